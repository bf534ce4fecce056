"""Random images with a known truth."""

import numpy as np
from scipy import ndimage


def wrap(phase):
    return (phase + np.pi) % (2 * np.pi) - np.pi


def smooth_field(shape, width, seed=0):
    """With a standard deviation of 1. It wraps round along every axis."""
    values = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width, mode="wrap")
    return values / values.std()


def noise(shape, size=1.0, seed=99):
    return np.random.default_rng(seed).normal(0, size, shape)


def ball(shape, centre, radius):
    return np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1) - centre, axis=-1) < radius


def holes_in_rows(shape, period=24, radius=5):
    return np.linalg.norm(np.indices(shape) % period - period // 2, axis=0) < radius


def residues(phase):
    """Round each square of four pixels, as the textbooks count them."""
    corners = phase[:-1, :-1], phase[:-1, 1:], phase[1:, 1:], phase[1:, :-1]
    return np.rint(sum(wrap(corners[i] - corners[i - 1]) for i in range(4)) / (2 * np.pi))
