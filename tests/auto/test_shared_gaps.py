"""Trials hide what the real gaps hide, in the guides too."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from core_samples import geometry, problem_of, settings
from fields import holes_in_rows, noise, smooth_field

from manifold_inpaint import auto, methods
from manifold_inpaint.auto.trials import Trials
from manifold_inpaint.problem import Guide
from manifold_inpaint.progress import unmetered

SHAPE = (72, 72)
HOLES = holes_in_rows(SHAPE)
TRUTH = smooth_field(SHAPE, 3) + 0.2 * smooth_field(SHAPE, 1, seed=1)
RIGHT_THIRD = np.indices(SHAPE)[1] >= 48


def with_partners(*gaps):
    """Each partner shows nearly the image itself, outside its own gaps."""
    columns = [np.where(each, np.nan, TRUTH + noise(SHAPE, 0.01, seed)).ravel() for seed, each in enumerate(gaps)]
    return problem_of(geometry("line"), TRUTH, HOLES).guided_by([Guide("stack", np.column_stack(columns))])


def errors(problem, method):
    estimate = methods.run(problem, method, settings())
    return abs(estimate.points[:, 0] - TRUTH[HOLES]), estimate


def test_each_partner_is_absent_from_as_many_hidden_pixels_as_real_ones():
    problem = with_partners(HOLES, HOLES & ~RIGHT_THIRD, noise(SHAPE) > 1)
    absent = [np.isnan(t.problem.guides[0].values[t.problem.targets[t.hidden]]) for t in Trials(problem, seed=0)]
    np.testing.assert_allclose(np.vstack(absent).mean(axis=0), [1, 2 / 3, 0.16], atol=0.1)


def test_partners_with_the_very_same_gaps_change_nothing():
    problem = with_partners(HOLES, HOLES)
    np.testing.assert_array_equal(errors(problem, "smooth")[0], errors(problem.guided_by(()), "smooth")[0])


@pytest.mark.parametrize("method", ["smooth", "auto"])
def test_a_lake_among_other_gaps_is_filled_as_well_as_without_partners(method):
    problem = with_partners(HOLES & RIGHT_THIRD)
    in_lake = RIGHT_THIRD[HOLES]
    joint, estimate = errors(problem, method)
    alone = errors(problem.guided_by(()), "smooth")[0]
    assert joint[in_lake].mean() < 1.15 * alone[in_lake].mean()
    assert joint[~in_lake].mean() < 0.2 * alone[~in_lake].mean()
    if method == "auto":
        for part in (in_lake, ~in_lake):
            assert 0.4 < estimate.uncertainty[part].mean() / joint[part].mean() < 2.5


def test_a_calibration_gives_the_same_fill_after_pickling():
    small = np.s_[:40, :40]
    problem = problem_of(geometry("line"), TRUTH[small], noise(SHAPE)[small] > 1)
    calibration = auto.METHOD.calibrate(problem, settings(), unmetered, (), 1)
    first, second = (
        methods.run(problem, "auto", replace(settings(), calibration=each))
        for each in (calibration, pickle.loads(pickle.dumps(calibration)))
    )
    np.testing.assert_array_equal(first.points, second.points)
    np.testing.assert_array_equal(first.uncertainty, second.uncertainty)
