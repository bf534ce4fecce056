"""Meshes, point clouds and tables of sites. A result is its input's bytes, with only the filled numbers replaced."""
