"""The order in which targets are simulated, and the sites that each depends on."""

import numpy as np
import pytest
from core_samples import geometry, problem_of
from scipy.spatial import distance

from manifold_inpaint.draws.sequential import NEIGHBORS, path_through
from manifold_inpaint.draws.sites import sites_of


@pytest.mark.parametrize(
    ("shape", "grid"),
    [
        ((600,), {}),
        ((30, 25), {}),
        ((30, 25), {"hexagonal": True}),
        ((9, 1, 40), {}),
        ((8, 9, 10), {"spacing": (3, 1, 1)}),
    ],
)
@pytest.mark.parametrize("share", [0.3, 0.97])
def test_each_target_depends_on_the_nearest_earlier_sites(shape, grid, share):
    missing = np.random.default_rng(0).random(shape) < share
    sites = sites_of(problem_of(geometry("line"), np.zeros(shape), missing, **grid))
    path = path_through(sites)
    assert sorted(path.order) == list(range(sites.known, len(sites)))

    turns = np.full(len(sites), -1)
    turns[path.order] = np.arange(sites.targets)
    is_earlier = turns < turns[path.order, None]  # (targets, sites)
    is_used = path.neighbors != path.order[:, None]
    assert np.take_along_axis(is_earlier, path.neighbors, 1)[is_used].all()

    lags = np.where(is_earlier, distance.cdist(sites.places[path.order], sites.places), np.inf)
    found = np.sort(np.take_along_axis(lags, path.neighbors, 1), axis=1)
    exact = np.sort(lags, axis=1)[:, :NEIGHBORS]
    assert np.allclose(found[:, : NEIGHBORS // 3], exact[:, : NEIGHBORS // 3])
    assert np.isclose(found, exact).mean() > 0.95
