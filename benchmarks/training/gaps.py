"""Generated gaps and domains, and the spline that the network starts from.

Each generator takes a NumPy `rng` and the image's `side`, and returns a mask (side, side) of the missing pixels.
"""

import numpy as np
from images import coordinates, direction, fractal, log_uniform
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

TENSION = 0.25  # as in the method `smooth`


def holes(rng, side):
    rows, columns = coordinates(rng, side, 0.3)
    radius = log_uniform(rng, side / 24, side / 4)
    missing = np.zeros((side, side), bool)
    for _ in range(int(np.clip(rng.uniform(0.03, 0.1) * (side / radius) ** 2, 1, 40))):
        down = abs(rows - rng.uniform(0.1, 0.9) * side)
        across = abs(columns - rng.uniform(0.1, 0.9) * side)
        across *= log_uniform(rng, 0.7, 1.4)
        missing |= (np.hypot(down, across) if rng.random() < 0.7 else np.maximum(down, across) * 1.1) < radius
    return missing


def scattered(rng, side):
    return rng.random((side, side)) < (rng.uniform(0.1, 0.7) if rng.random() < 0.5 else 1 - log_uniform(rng, 0.02, 0.3))


def lattice(rng, side):
    step = rng.choice([2, 2, 2, 3, 3, 3, 4, 4, 5, 6, 8])
    steps = [(step, step), (step, step), (step, 1), (1, step)][rng.integers(4)]
    missing = np.ones((side, side), bool)
    missing[tuple(slice(rng.integers(each), None, each) for each in steps)] = False
    return missing


def clouds(rng, side):
    field = ndimage.gaussian_filter(fractal(rng, side, rng.uniform(1.5, 3))[0], rng.uniform(0, 1.5))
    return field > np.quantile(field, rng.uniform(0.45, 0.9))


def bands(rng, side):
    """Scratches, rivers, or all but a few tracks."""
    rows, columns = coordinates(rng, side, 0.5)
    width = log_uniform(rng, 0.5, side / 8)
    chosen = np.zeros((side, side), bool)
    for _ in range(int(np.clip(side / width / 8, 1, 14))):
        cosine, sine = direction(rng)
        chosen |= abs(cosine * (rows - rng.uniform(0, side)) + sine * (columns - rng.uniform(0, side))) < width
    return ~chosen if width < 1.5 and rng.random() < 0.3 else chosen


def draw(rng, side):
    """Which pixels are known, and which are missing. The others are outside."""
    while True:
        inside = np.ones((side, side), bool)
        if has_outline := rng.random() < 0.2:
            field = fractal(rng, side, rng.uniform(4, 7))[0]
            inside = field > np.quantile(field, rng.uniform(0.1, 0.4))
        chances = [0.3, 0.2, 0.28, 0.12, 0.1] if side <= 64 else [0.75, 0.03, 0.02, 0.08, 0.12]
        missing = rng.choice([holes, scattered, lattice, clouds, bands], p=chances)(rng, side)
        if has_outline and rng.random() < 0.4:
            missing = ~ndimage.binary_erosion(inside, iterations=rng.integers(2, 9), border_value=1)
        if rng.random() < 0.15:
            missing |= rng.choice([holes, clouds])(rng, side)
        pieces, _ = ndimage.label(inside)
        known = inside & ~missing
        missing = missing & np.isin(pieces, np.unique(pieces[known]))
        if known.sum() > 30 and missing.sum() > 60:
            return known, missing


class Spline:
    """Fills images that share their gaps."""

    def __init__(self, known, missing):
        self.known = known
        self.missing = missing
        inside = (known | missing).ravel()
        index = np.arange(known.size).reshape(known.shape)
        first = np.append(index[1:], index[:, 1:])
        second = np.append(index[:-1], index[:, :-1])
        edges = sparse.coo_array((1.0 * (inside[first] & inside[second]), (first, second)), (known.size,) * 2)
        laplacian = sparse.csgraph.laplacian(edges + edges.T).tocsr()
        rows = (TENSION * laplacian + (1 - TENSION) * laplacian @ laplacian).tocsr()[missing.ravel()]
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        self.solve = splu(rows[:, missing.ravel()].tocsc(), **options).solve
        self.coupling = rows[:, known.ravel()]

    def fill(self, image):
        """`image` is (channels, side, side), and is read only where known."""
        result = image * self.known
        result[:, self.missing] = self.solve(-(self.coupling @ image[:, self.known].T)).T
        return result
