"""How close the patch search comes to what one core can do."""

import numba
import numpy as np
from timing import best_of

from manifold_inpaint import manifolds
from manifold_inpaint.compiled import threads
from manifold_inpaint.compiled.blocks import allocate, as_block
from manifold_inpaint.compiled.lanes import LANES
from manifold_inpaint.options import ManifoldOptions
from manifold_inpaint.patch_graph import search
from manifold_inpaint.patch_graph.planes import cells_of, planes_of
from manifold_inpaint.patch_graph.window import lay_out
from manifold_inpaint.topology.grid import Grid

_CHAINS = 6
_ROUNDS = 10**7


@numba.njit
def _multiply_adds(memory: np.ndarray, factor: float) -> None:
    """Independent chains of fused multiply-adds in registers: the most that the core can do."""
    rows = as_block(memory)
    a, b, c, d, e, f = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    for _ in range(_ROUNDS):
        a, b, c = a * factor + factor, b * factor + factor, c * factor + factor
        d, e, f = d * factor + factor, e * factor + factor, f * factor + factor
    rows[0] = a + b + c + d + e + f


def report() -> None:
    """Search for every pixel of a random image on the sphere, and compare with the core's peak."""
    memory = allocate(_CHAINS)
    memory[:] = 1
    peak = _CHAINS * _ROUNDS * LANES / best_of(3, lambda: _multiply_adds(memory, 0.5))

    sphere = manifolds.create(ManifoldOptions(name="sphere"), (3,))
    grid = Grid((128, 128))
    points = sphere.project(np.random.default_rng(0).standard_normal((grid.size, 3)))
    window = lay_out(grid, 2, 31, True, 0.0)
    pixels = np.arange(grid.size)
    planes = planes_of(window, points, np.ones(grid.size, bool), search.NO_FEATURES.values)
    with threads.limit(1):
        seconds = best_of(
            3, lambda: search.PatchSearch(sphere, window, 8, "rms").find(planes, cells_of(window, pixels))
        )
    pairs = grid.size * len(window.offsets) / seconds
    print(
        f"patch search on one core: {pairs / 1e6:.0f} million patch distances a second; the core's peak is "
        f"{peak / 1e9:.0f} billion multiply-adds a second, or {peak / pairs:.0f} for each distance"
    )
