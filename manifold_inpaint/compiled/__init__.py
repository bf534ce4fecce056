"""Compiling, vector arithmetic and threads: what every kernel is built from."""
