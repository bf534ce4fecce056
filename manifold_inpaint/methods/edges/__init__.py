"""Edge-preserving filling, for maps of grains, regions or labels: a pixel joins one side, and never blends two.

In a plane a classifier picks the region, from how the boundaries run nearby and from a guide. Deeper in a hole, in a
volume, and where there is hardly a boundary to learn from, the medoid under kriging weights does.
"""

import numpy as np

from ...problem import Estimate, Method, Problem, Settings, always, on_grids
from ...progress import Meter, divide
from ...tuning import Cost
from ..sampling import at_most
from . import classifier, medoid, regions, specks
from .windows import Chooser

SHALLOW = 2
"""Up to this depth the classifier needs no help from the medoid."""


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    found = regions.survey(problem)
    if problem.grid.extended_axes != 2 or (found.is_continuous and not problem.guides):
        points = medoid.choose(problem, np.arange(len(problem.targets)), found.same, meter)
    else:
        points = _classified(problem, found, meter)
    return Estimate(specks.removed(problem, points) if regions.must_copy(problem) else points)


def _classified(problem: Problem, found: regions.Regions, meter: Meter) -> np.ndarray:
    chooser = Chooser(problem, found, _guide(problem))
    targets = problem.targets
    deep = np.flatnonzero((chooser.distances[targets] >= SHALLOW) & (problem.depth[targets] > 1))
    kriging, choosing = divide(meter, [len(deep), len(targets)])
    suggested = np.full((len(targets), problem.manifold.width), np.nan)
    if len(deep) and problem.hole_radius > SHALLOW:
        suggested[deep] = medoid.choose(problem, deep, found.same, kriging)
    return chooser.fill(suggested, choosing)


def _guide(problem: Problem) -> np.ndarray | None:
    """(pixels,): the one column of the guides whose steps correlate best with the image's."""
    if not problem.guides:
        return None
    known = at_most(20_011, np.flatnonzero(problem.known))
    rows, others, _ = problem.topology.neighbors(known, problem.known)
    values = np.hstack([guide.values for guide in problem.guides]).astype(float)
    image_steps = problem.manifold.distance(problem.points[known[rows]], problem.points[others])
    guide_steps = np.nan_to_num(abs(values[known[rows]] - values[others]))
    guide_steps -= guide_steps.sum(axis=0) / max(len(rows), 1)
    best = (image_steps @ guide_steps / (np.linalg.norm(guide_steps, axis=0) + 1e-300)).argmax()
    return classifier.guide_in_steps(values[:, best].reshape(problem.grid.solid_shape[1:])).ravel()


METHOD = Method(fill, Cost(per_target=10), supports=on_grids, uses_guides=always, copies_values=True)
