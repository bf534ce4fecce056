"""Edge-preserving filling, for maps of grains, regions or labels: a pixel joins one side, and never blends two.

In a plane a classifier picks the region, from how the boundaries run nearby and from a guide. Deeper in a hole, in a
volume, and where there is hardly a boundary to learn from, the medoid under kriging weights does.
"""

import numpy as np

from ... import tuning
from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter, divide
from . import classifier, medoid, regions

_SHALLOW = 2
"""Up to this depth the classifier needs no help."""


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    found, everyone = regions.survey(problem), np.arange(len(problem.targets))
    is_continuous = found.same > 0 and found.boundary_share <= tuning.GRAINY and not problem.manifold.grain_angle
    if problem.grid.extended_axes != 2 or (is_continuous and not problem.guides):
        return Estimate(medoid.choose(problem, everyone, found.same, meter))
    chooser = regions.Chooser(problem, found, _guide(problem))
    deep = everyone[(chooser.gaps[problem.targets] >= _SHALLOW) & (problem.depth[problem.targets] > 1)]
    kriging, choosing = divide(meter, [len(deep), len(everyone)])
    suggested = np.full((len(everyone), problem.manifold.width), np.nan)
    if len(deep) and problem.hole_radius > _SHALLOW:
        suggested[deep] = medoid.choose(problem, deep, found.same, kriging)
    return Estimate(chooser.fill(suggested, choosing))


def _guide(problem: Problem) -> np.ndarray | None:
    """The one column of the guides whose steps follow the image's best."""
    if not problem.guides:
        return None
    known = np.flatnonzero(problem.known)
    known = known[:: 1 + len(known) // 20_011]
    rows, others, _ = problem.topology.neighbors(known, problem.known)
    values = np.hstack([guide.values for guide in problem.guides]).astype(float)
    steps = problem.manifold.distance(problem.points[known[rows]], problem.points[others])
    sizes = np.nan_to_num(abs(values[known[rows]] - values[others]))
    sizes -= sizes.sum(axis=0) / max(len(rows), 1)
    best = (steps @ sizes / (np.linalg.norm(sizes, axis=0) + 1e-300)).argmax()
    return classifier.guide_in_steps(values[:, best].reshape(problem.grid.solid_shape[1:])).ravel()


METHOD = Method(fill, tuning.COSTS["edges"], supports=on_grids, uses_guides=always, copies_values=True)
