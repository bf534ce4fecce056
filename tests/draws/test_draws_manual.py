"""Run the recipe of docs/draws.md as it is written."""

import re

import numpy as np
from scipy import ndimage


def test_interval_holds_the_true_slope_which_the_fill_misses(repository):
    truth = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((60, 60)), 1)
    gaps = (np.indices(truth.shape) % 20 >= 10).all(axis=0)
    names = {"heights": np.where(gaps, np.nan, truth)}
    exec(re.search(r"```python\n(.*?)```", (repository / "docs/draws.md").read_text("utf-8"), re.DOTALL)[1], names)

    fill = names["inpaint"](names["heights"], manifold="euclidean", method="smooth").values
    true_slope, fills_slope = (np.hypot(*np.gradient(each)).mean() for each in (truth, fill))
    assert abs(names["estimate"] - true_slope) < names["half_width"] < true_slope - fills_slope
