"""Known values that lie wildly far from all others, such as a mark for gaps that no header declares."""

import numpy as np

from ..compiled import threads
from ..manifolds import Manifold
from ..topology import Topology

_SAMPLE, _CENTRES = 4001, 15
_CHUNK = 2**16


WILD_DISTANCE, WILD_JUMP, WILD_PATCH = 6, 0.8, 100
"""A wild patch lies so many times as far out as 95% of the pixels do, gets this share of the way there in one step,
and has at most so many pixels."""


def bulk_of(manifold: Manifold, sample: np.ndarray) -> tuple[np.ndarray, float] | None:
    """A point amid these, and the distance from it beyond which one is far out. None if none can be."""
    if manifold.is_bounded or not len(sample):
        return None
    few = sample[:: 1 + len(sample) // _CENTRES]
    centre = few[np.median(manifold.distance(few[:, None], few), axis=1).argmin()]
    radius = float(np.quantile(manifold.distance(centre, sample), 0.95, method="lower"))
    is_constant = radius <= manifold.resolution(centre[None])  # on such a background, anything is far out
    return None if is_constant else (centre, WILD_DISTANCE * radius)


def find(
    topology: Topology,
    manifold: Manifold,
    points: np.ndarray,
    known: np.ndarray,
    bulk: tuple[np.ndarray, float] | None = None,
) -> np.ndarray | None:
    """A mask of the small patches that lie far beyond the `bulk` and get there in one jump; None if there is none.

    A real peak is as far out, but is reached by steps.
    """
    if manifold.is_bounded:
        return None
    pixels = np.flatnonzero(known)
    if (bulk := bulk or bulk_of(manifold, points[pixels[:: 1 + len(pixels) // _SAMPLE]])) is None:
        return None
    centre, reach = bulk
    far = np.zeros(topology.size, bool)
    for span in threads.spans(len(pixels), _CHUNK):
        far[pixels[span]] = manifold.distance(centre, points.take(pixels[span], axis=0)) > reach
    if not far.any():
        return None

    patches, count = topology.holes(far)
    suspects = np.flatnonzero(far)
    rows, others, _ = topology.neighbors(suspects, known.ravel() & ~far)
    jumps = manifold.distance(points[suspects[rows]], points[others])
    heights = manifold.distance(centre, points[suspects])
    peaks = np.zeros(count + 1)
    np.maximum.at(peaks, patches[suspects], heights)
    is_gentle = jumps < WILD_JUMP * peaks[patches[suspects[rows]]]
    gentle, sides = (np.bincount(patches[suspects[rows]], each, count + 1) for each in (is_gentle, None))
    is_wild = (2 * gentle <= sides) & (np.bincount(patches, minlength=count + 1) <= WILD_PATCH)
    wild = far & is_wild[patches]
    return wild.reshape(known.shape) if wild.any() else None
