"""The methods that need no grid."""

import numpy as np
import pytest
from scipy import sparse, spatial
from scipy.interpolate import RBFInterpolator

from manifold_inpaint import InputError, inpaint_graph

PLACES = np.random.default_rng(0).random((1500, 2))
TRUTH = np.sin(7 * PLACES[:, 0]) * np.cos(5 * PLACES[:, 1])
MISSING = np.linalg.norm(PLACES % 0.5 - 0.25, axis=1) < 0.08
_NEAR = spatial.KDTree(PLACES).query(PLACES, 8)[1][:, 1:]
WEIGHTS = sparse.csr_array((np.ones(_NEAR.size), _NEAR.ravel(), np.arange(len(PLACES) + 1) * 7))
WEIGHTS = WEIGHTS.maximum(WEIGHTS.T)


def fill(method, truth=TRUTH, **keywords):
    return inpaint_graph(truth, MISSING, WEIGHTS, "euclidean", method=method, truth=truth, **keywords)


def test_kriging_from_coordinates_is_as_good_as_a_thin_plate():
    plate = RBFInterpolator(PLACES[~MISSING], TRUTH[~MISSING], neighbors=60)(PLACES[MISSING])
    assert fill("kriging", coordinates=PLACES).error["mean"] < abs(plate - TRUTH[MISSING]).mean()


def test_kriging_from_the_edges_alone_suits_its_tension_to_the_data():
    assert fill("kriging").error["mean"] < fill("nearest").error["mean"]
    rough = np.random.default_rng(1).standard_normal(len(PLACES))
    assert fill("kriging", rough).error["mean"] < fill("smooth", rough).error["mean"]


@pytest.mark.parametrize("coordinates", [None, PLACES], ids=["edges", "coordinates"])
def test_auto_is_about_as_good_as_the_best_and_knows_its_error(coordinates):
    result = fill("auto", coordinates=coordinates)
    best = min(fill(name, coordinates=coordinates).error["mean"] for name in ("smooth", "kriging", "infinity-laplace"))
    assert result.error["mean"] < 1.2 * best
    assert 1 / 3 < result.expected_error / result.error["mean"] < 3


def test_a_guide_helps():
    rough = TRUTH + np.random.default_rng(1).standard_normal(len(PLACES))
    assert fill("auto", rough, guide=5 - 2 * rough).error["mean"] < 0.1 * fill("auto", rough).error["mean"]


@pytest.mark.parametrize("coordinates", [PLACES[1:], np.full(PLACES.shape, np.nan), np.ones((1500, 4))])
def test_bad_coordinates_are_refused(coordinates):
    with pytest.raises(InputError, match="coordinates"):
        fill("kriging", coordinates=coordinates)
