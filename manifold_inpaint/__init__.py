"""Fill gaps in images whose pixels lie on a manifold."""

__version__ = "0.1.0"
