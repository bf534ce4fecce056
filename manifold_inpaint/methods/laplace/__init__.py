"""The graph ∞-Laplace method of Bergmann and Tenbrinck (2017), which solves Δ∞ f = 0 at the missing pixels.

    Δ∞ f(u) = (√w(u, a) log_f(u) f(a) + √w(u, b) log_f(u) f(b)) / (√w(u, a) + √w(u, b))

Here a and b are the two neighbours of u whose weighted logarithms lie farthest apart. A graph brings its own weights w;
on a grid they come from comparing patches.
"""

from ... import tuning
from ...problem import Estimate, Method, Problem, Settings, on_grids
from ...progress import Meter
from . import graphs, images


def resolved(problem: Problem, settings: Settings) -> Settings:
    """With every default filled in for this problem."""
    return (images if on_grids(problem) else graphs).resolved(problem, settings)


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    return (images if on_grids(problem) else graphs).fill(problem, resolved(problem, settings), meter)


def _promises(problem: Problem) -> bool:
    """Between pixels that lie far apart, patches have too little to compare."""
    return on_grids(problem) and not (problem.is_sparse and problem.hole_radius > 3)


METHOD = Method(fill, tuning.COSTS["infinity-laplace"], promises=_promises, uses_guides=True, copies_values=True)
