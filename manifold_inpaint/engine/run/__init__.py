"""Estimate one tile. Nothing here reads a file, so a tile and its solver can be sent to a worker."""
