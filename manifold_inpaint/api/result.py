"""The classes of a result, under the path that pickled ones name."""

from ..engine.result import Counts, Result

__all__ = ["Counts", "Result"]
