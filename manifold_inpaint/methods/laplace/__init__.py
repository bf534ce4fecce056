"""The graph ∞-Laplace method of Bergmann and Tenbrinck (2017), which solves Δ∞ f = 0 at the missing pixels.

    Δ∞ f(u) = (√w(u, a) log_f(u) f(a) + √w(u, b) log_f(u) f(b)) / (√w(u, a) + √w(u, b))

Here a and b are the two neighbours of u whose weighted logarithms lie farthest apart. A graph brings its own weights w;
on a grid they come from comparing patches.
"""

from ... import tuning
from ...manifolds import Manifold
from ...problem import Estimate, Method, Problem, Settings, on_grids
from ...progress import Meter
from ...topology import Grid, Topology
from . import graphs, images


def resolve(settings: Settings, manifold: Manifold, topology: Topology, hole_radius: int) -> Settings:
    """The `settings` with the defaults for this image, whose holes are `hole_radius` deep. Refuses any past a limit."""
    if not isinstance(topology, Grid):
        return graphs.resolved(settings)
    images.check(topology, manifold, settings.graph)
    return images.resolved(settings, topology.extended_axes, hole_radius)


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    settings = resolve(settings, problem.manifold, problem.topology, problem.hole_radius)
    return (images if on_grids(problem) else graphs).fill(problem, settings, meter)


def _worth_trying(problem: Problem) -> bool:
    """Between pixels that lie far apart, patches have too little to compare."""
    return on_grids(problem) and not (problem.is_sparse and problem.hole_radius > 3)


METHOD = Method(fill, tuning.Cost(per_target=7), worth_trying=_worth_trying, uses_guides=on_grids, resolve=resolve)
