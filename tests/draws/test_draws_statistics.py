"""Draws of Gaussian fields, against the exact posterior from dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from core_samples import geometry, problem_of
from scipy import linalg, sparse
from scipy.spatial import Delaunay, distance

from manifold_inpaint import draws
from manifold_inpaint.draws.variogram import IGNORED, Variogram
from manifold_inpaint.problem import Estimate
from manifold_inpaint.topology import Graph, Grid

LINE = geometry("line")


def rough(lags):
    return np.exp(-lags / 12)


def smooth(lags):
    return (1 + lags / 4) * np.exp(-lags / 4)


def noisy(lags):
    return smooth(lags) + 0.1 * (lags == 0)


class Posterior:
    """A field at these places, seen where it is not `missing` through noise of this deviation."""

    def __init__(self, places, missing, covariance, noise=0.0):
        rng = np.random.default_rng(1)
        prior = covariance(distance.cdist(places, places)) + 1e-9 * np.eye(len(places))
        self.seen = np.linalg.cholesky(prior) @ rng.standard_normal(len(places)) + rng.normal(0, noise, len(places))
        targets = np.ones_like(missing) if noise else missing
        cross = prior[~missing][:, targets]
        weights = linalg.solve(prior[~missing][:, ~missing] + noise**2 * np.eye(len(cross)), cross, assume_a="pos")
        self.covariance = prior[targets][:, targets] - cross.T @ weights
        uncertainty = np.sqrt(2 / np.pi * np.diag(self.covariance))
        self.estimate = Estimate((self.seen[~missing] @ weights)[:, None], layers={"uncertainty": uncertainty})
        self.lags = distance.cdist(places[targets], places[targets])

    def ratios(self, problem):
        """The draws' deviations over the exact ones: of pixels, of the steps to the nearest, and of local means."""
        sampler = draws.fit(problem, self.estimate)
        errors = np.hstack([sampler.draw(np.random.default_rng(n)) - self.estimate.points for n in range(60)])
        pixels = np.eye(len(errors))
        steps = pixels - pixels[np.argsort(self.lags, axis=1)[:, 1]]
        means = 1.0 * (self.lags <= 3)
        return [
            np.sqrt(np.mean((rows @ errors) ** 2) / np.mean(np.sum(rows @ self.covariance * rows, axis=1)))
            for rows in (pixels, steps, means)
        ]


def on_grid(missing, covariance, noise=0.0, **grid):
    posterior = Posterior(
        Grid(missing.shape, **grid).places(np.arange(missing.size)), missing.ravel(), covariance, noise
    )
    problem = problem_of(LINE, posterior.seen, missing, **grid)
    return posterior, replace(problem, denoising=noise > 0)


def ball(shape, radius):
    return radius >= np.linalg.norm(np.indices(shape).T - np.array(shape) // 2, axis=-1).T


MASKS = {
    "hole": ball((32, 32), 7),
    "sparse": np.random.default_rng(0).random((32, 32)) < 0.8,
    "rows": np.indices((32, 32))[0] % 3 > 0,
    "volume": ball((10, 10, 10), 3),
    "signal": np.arange(900) % 90 > 75,
}


@pytest.mark.parametrize("covariance", [rough, smooth, noisy])
@pytest.mark.parametrize("mask", MASKS)
def test_draws_have_the_posteriors_covariance(mask, covariance):
    posterior, problem = on_grid(MASKS[mask], covariance)
    # So small a volume tells its variogram poorly.
    assert posterior.ratios(problem) == pytest.approx([1, 1, 1], rel=0.35 if mask == "volume" else 0.25)


@pytest.mark.parametrize("grid", [{"hexagonal": True}, {"spacing": (2.0, 1.0)}], ids=str)
def test_places_follow_the_grid(grid):
    posterior, problem = on_grid(MASKS["hole"], rough, **grid)
    assert posterior.ratios(problem) == pytest.approx([1, 1, 1], rel=0.25)


@pytest.mark.parametrize("has_places", [True, False])
def test_draws_on_a_graph(has_places):
    places = 30 * np.random.default_rng(0).random((900, 2))
    starts, ends = Delaunay(places).vertex_neighbor_vertices
    lengths = np.linalg.norm(places[np.repeat(np.arange(900), np.diff(starts))] - places[ends], axis=1)
    graph = Graph(sparse.csr_array((lengths**-2.0, ends, starts)).sorted_indices(), places if has_places else None)
    missing = np.linalg.norm(places - 15, axis=1) < 7
    posterior = Posterior(places, missing, rough)
    problem = replace(problem_of(LINE, posterior.seen, missing), topology=graph)
    assert posterior.ratios(problem) == pytest.approx([1, 1, 1], rel=0.3)


@pytest.mark.parametrize(("covariance", "noise"), [(rough, 0.1), (smooth, 0.5)])
@pytest.mark.parametrize("radius", [-1, 6])
def test_denoised_draws_are_of_the_clean_image(covariance, noise, radius):
    posterior, problem = on_grid(ball((32, 32), radius), covariance, noise)
    assert posterior.ratios(problem) == pytest.approx([1, 1, 1], rel=0.3)


@pytest.mark.parametrize("covariance", [rough, smooth, noisy])
def test_without_an_uncertainty_the_variogram_gives_the_size(covariance):
    posterior, problem = on_grid(MASKS["hole"], covariance)
    posterior.estimate.uncertainty[:] = np.nan
    assert posterior.ratios(problem) == pytest.approx([1, 1, 1], rel=0.4)


def test_kriging_solves_the_textbook_system():
    variogram = Variogram(1.3, 2.0, 0.2)
    offsets = np.random.default_rng(0).normal(0, 3, (7, 3))
    errors = np.array([0, 0, 0.5, 0, 0, 0, IGNORED])
    used = offsets[:-1]
    between = variogram(distance.cdist(used, used)) * (1 - np.eye(6)) - np.diag(errors[:-1])
    right = np.append(variogram(np.linalg.norm(used, axis=1)), 1)
    exact = np.linalg.solve(np.block([[between, np.ones((6, 1))], [np.ones(6), 0]]), right)
    weights, deviations = variogram.krige(offsets[None], errors[None])
    assert weights[0] == pytest.approx([*exact[:-1], 0], abs=1e-7)
    assert deviations[0] ** 2 == pytest.approx(exact @ right)
