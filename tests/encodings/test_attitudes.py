"""Two angles as a direction, against the vectors that a compass would show."""

import numpy as np
import pandas
import pytest
import yaml

from manifold_inpaint import InputError, encodings, inpaint
from manifold_inpaint.options import EncodingOptions, ManifoldOptions

HALF = np.sqrt(0.5)


def encoding(angles, manifold="axis"):
    return encodings.create(ManifoldOptions(name=manifold), (2,), np.dtype(float), EncodingOptions(angles=angles))


@pytest.mark.parametrize(
    "angles, pair, vector",
    [
        ("strike-dip", [0, 45], [HALF, 0, HALF]),  # it dips to the east, so its upper side faces east
        ("dipdir-dip", [180, 45], [0, -HALF, HALF]),
        ("trend-plunge", [90, 45], [HALF, 0, -HALF]),
        ("declination-inclination", [0, -45], [0, HALF, HALF]),
    ],
)
def test_conventions(angles, pair, vector):
    own = encoding(angles, "sphere")
    assert own.decode(np.array([pair], float))[0] == pytest.approx(vector)
    pairs = np.random.default_rng(0).uniform([0, 0], [360, 90], (50, 2))
    assert own.encode(own.decode(pairs)) == pytest.approx(pairs)
    assert encoding(angles).encode(-own.decode(pairs)) == pytest.approx(pairs)


def test_a_plane_passes_the_vertical_and_a_pole_the_horizon():
    steep = inpaint([[10, 80], [np.nan] * 2, [190, 86]], manifold="axis", angles="strike-dip")
    assert steep.values[1] == pytest.approx([10, 87])
    field = inpaint([[-10, 20], [np.nan] * 2, [-10, -40]], manifold="sphere", angles="declination-inclination")
    assert field.values[1] == pytest.approx([-10, -10])


def test_swapped_columns_and_other_manifolds_are_refused():
    with pytest.raises(InputError, match="the dip the second"):
        inpaint([[20, 200], [np.nan] * 2, [25, 210]], manifold="axis", angles="strike-dip")
    with pytest.raises(InputError, match="only for `axis` and `sphere`"):
        inpaint([[20, 20], [25, 21]], manifold="R2", angles="strike-dip")


def test_init_knows_them_by_name(mfinpaint):
    x, y = np.random.default_rng(0).random((2, 20))
    pandas.DataFrame({"x": x, "y": y, "Dip": 30 * x, "Dip Direction": 90 * y, "n": x}).to_csv("in.csv", index=False)
    config = yaml.safe_load(mfinpaint("init in.csv").stdout)
    assert (config["input"]["columns"], config["input"]["angles"]) == (["Dip Direction", "Dip"], "dipdir-dip")
    assert config["manifold"] == "axis"
