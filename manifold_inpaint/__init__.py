"""Fill gaps in images whose pixels lie on a manifold."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:
    from .api.functions import infinity_laplacian, inpaint, inpaint_graph
    from .engine.result import Result

__version__ = "0.3.0"
__all__ = ["InputError", "Result", "infinity_laplacian", "inpaint", "inpaint_graph"]


def __getattr__(name: str) -> object:
    # NumPy and Numba load on first use, so that `mfinpaint --help` need not wait for them.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".engine.result" if name == "Result" else ".api.functions", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
