"""No method takes values across the outside of the domain, even where a long way leads round it."""

import numpy as np
import pytest
from core_samples import geometry, problem_of, settings
from fields import noise
from scipy import sparse

from manifold_inpaint import catalog, methods
from manifold_inpaint.problem import Problem
from manifold_inpaint.topology import Graph

ROW, COLUMN = np.indices((72, 48))
NAMES = [name for name in catalog.METHODS | catalog.VARIANTS if name != "auto"]
DAMS = {"straight": (COLUMN == 24, COLUMN > 24), "diagonal": (COLUMN == ROW + 4, COLUMN > ROW + 4)}


def beside_a_dam(dam, step, both_sides):
    """The gap touches a dam one pixel thick, which ends far from it. Beyond the dam the values are `step` higher."""
    wall, is_beyond = DAMS[dam]
    truth = 0.02 * ROW + noise(ROW.shape, 0.1) + step * is_beyond
    missing = (np.hypot(ROW - 19, COLUMN - 23) < 8) & (both_sides | ~is_beyond)
    problem = problem_of(geometry("line"), truth, missing, ~(wall & (ROW < 40)))
    return problem, truth.flat[problem.targets]


ON_A_GRID = [name for name in NAMES if methods.named(name).supports(beside_a_dam("straight", 0, False)[0])]


@pytest.mark.parametrize(("dam", "both_sides"), [("straight", False), ("diagonal", True)])
@pytest.mark.parametrize("name", ON_A_GRID)
def test_a_gap_beside_a_dam_is_filled_from_its_own_side(name, dam, both_sides):
    problem, truth = beside_a_dam(dam, 100, both_sides)
    assert abs(methods.run(problem, name, settings()).points[:, 0] - truth).max() < 1


@pytest.mark.parametrize("name", ["kriging", "kriging-moving"])
def test_two_sheets_of_sites_that_no_edge_joins_stay_apart(name):
    count = 60
    places = np.column_stack([np.tile(np.arange(count), 2), np.repeat([0, 0.5], count)])
    path = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(count, count))
    graph = Graph.of_matrix(sparse.block_diag([path, path]), 2 * count, places)
    truth = np.repeat([0.0, 100.0], count) + noise(2 * count, 0.1)
    missing = abs(np.arange(2 * count) - 30) < 8
    problem = Problem(geometry("line"), graph, np.where(missing, 0, truth)[:, None], ~missing, missing)
    assert abs(methods.run(problem, name, settings()).points).max() < 1
