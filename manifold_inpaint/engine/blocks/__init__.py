"""Masks of images that need not fit in memory, and how their pixels are connected."""
