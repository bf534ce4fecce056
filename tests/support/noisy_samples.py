"""Noisy problems for the denoisers' tests."""

import numpy as np
from core_samples import geometry

from manifold_inpaint import denoising
from manifold_inpaint.problem import Problem, Settings
from manifold_inpaint.progress import unmetered
from manifold_inpaint.topology import Grid


def noise(shape, deviation=1.0, seed=0):
    return deviation * np.random.default_rng(seed).standard_normal(shape)


def problem_of(name, points, topology, missing=False, outside=False, **fields):
    """`topology` may be a grid's shape. What is not known holds the origin, as the engine has it."""
    manifold = geometry(name)
    topology = Grid(topology) if isinstance(topology, tuple) else topology
    inside = np.ones(topology.size, bool) & ~np.ravel(outside)
    missing = inside & np.ravel(missing)
    known = inside & ~missing
    points = np.where(known[:, None], manifold.clean(np.reshape(points, (topology.size, -1))), manifold.origin)
    return Problem(manifold, topology, points, known, missing, **{"denoising": True} | fields)


def denoise(problem, method=denoising.AUTO, level=None):
    return method.fill(problem, None, Settings(noise=level), unmetered)


def waves(name, places, deviation):
    """A smooth field at `places` (pixels, axes), and the same with noise."""
    manifold = geometry(name)
    slopes = np.random.default_rng(1).uniform(0.05, 0.2, (places.shape[1], manifold.tangent_width))
    truth = manifold.exp(manifold.origin, 0.3 + 0.3 * np.sin(places @ slopes))
    steps = noise((len(places), manifold.tangent_width), deviation)
    return truth, manifold.exp(truth, manifold.log(truth, manifold.exp(truth, 1e-6 * steps)) * 1e6)


def places_of(shape):
    return np.indices(shape).reshape(len(shape), -1).T
