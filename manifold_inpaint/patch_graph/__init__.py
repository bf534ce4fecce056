"""Layers, patch search and weights: the graph that the operator works on."""
