"""A linear solve either succeeds or says that it did not."""

import numpy as np
import pytest
from scipy import sparse

from manifold_inpaint.solvers import linear, multigrid, poisson


def system(side):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    matrix = sparse.block_diag([sparse.kronsum(line, line), line], format="csr")
    return matrix, np.random.default_rng(0).standard_normal((matrix.shape[0], 3))


@pytest.mark.parametrize("widest_band", [400, 0], ids=["direct", "multigrid"])
def test_separate_blocks_in_any_order(monkeypatch, widest_band):
    monkeypatch.setattr(linear, "_WIDEST_BAND", widest_band)
    matrix, expected = system(40)
    order = np.random.default_rng(1).permutation(len(expected))
    matrix = matrix[order][:, order]
    solution = linear.solve(matrix, matrix @ expected)
    np.testing.assert_allclose(solution.values, expected, atol=1e-2)
    assert not solution.notices


def test_a_solve_that_does_not_converge_is_done_directly_or_says_so(monkeypatch):
    matrix, expected = system(30)
    monkeypatch.setattr(linear, "_WIDEST_BAND", 0)
    monkeypatch.setattr(multigrid, "_MOST_ITERATIONS", 1)
    direct = linear.solve(matrix, matrix @ expected)
    np.testing.assert_allclose(direct.values, expected, atol=1e-8)
    assert not direct.notices
    monkeypatch.setattr(linear, "_MOST_UNKNOWNS_FOR_LU", 0)
    assert "did not converge" in str(*linear.solve(matrix, matrix @ expected).notices)


@pytest.mark.parametrize("shape", [(9,), (8, 11), (5, 6, 7)])
def test_integrating_a_functions_steps_gives_it_back(shape):
    values = np.random.default_rng(0).standard_normal(shape)
    found = poisson.integrate([np.diff(values, axis=axis) for axis in range(len(shape))])
    np.testing.assert_allclose(found - found.mean(), values - values.mean(), atol=1e-5)
