"""The steps between known neighbours, which those of a draw should equal."""

from typing import NamedTuple

import numpy as np

from ..manifolds import Manifold
from .sites import Sites, nearest_in, tree_of

_MOST_FILLED, _MOST_KNOWN = 3000, 60_000
"""Samples of so many edges give a mean step to about 2%."""
_AVERAGED = 12
"""Known edges for each filled one."""
_LEAST_SCATTER, _SCATTER_OF_ONE = 0.04, 0.3
"""Of very many gaps, and of one as wide as the holes are deep. With less, chance would be copied into the draws."""


class Steps(NamedTuple):
    ends: np.ndarray
    """(2, edges): the sites of some edges that touch a target."""
    mean: float
    """How long they should be on average."""
    scatter: float
    """By about this share the truth differs from that, by chance."""


def expected_steps(sites: Sites, manifold: Manifold, points: np.ndarray, jump: float) -> Steps | None:
    """Each edge is compared with the nearest known ones of its direction. None if there are none, as in a lattice.

    `points` (sites, width) has the fill at the targets. Edges longer than `jump` do not count.
    """
    rng = np.random.default_rng(0)
    edges = np.stack(sites.edges)

    def sample(mask: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ends, lengths and directions of some of these edges."""
        chosen = np.flatnonzero(mask)
        ends = edges[:, np.sort(rng.choice(chosen, min(most, len(chosen)), replace=False))]
        lengths = manifold.distance(*points[ends])
        ends = ends[:, lengths <= jump]
        return ends, lengths[lengths <= jump], np.ptp(sites.pixels[ends], axis=0) * bool(sites.grid)

    known, lengths, known_directions = sample(edges[1] < sites.known, _MOST_KNOWN)
    filled, _, directions = sample(edges[1] >= sites.known, _MOST_FILLED)
    expected = np.full(len(directions), np.nan)
    for direction in np.unique(directions):
        alike = known_directions == direction
        if alike.sum() >= 2 * _AVERAGED:
            tree = tree_of(sites.places[known[:, alike]].mean(axis=0))
            middles = sites.places[filled[:, directions == direction]].mean(axis=0)
            expected[directions == direction] = lengths[alike][nearest_in(tree, middles, _AVERAGED)[1]].mean(axis=1)
    told = np.isfinite(expected)
    if not expected[told].any():
        return None
    independent = sites.targets / sites.hole_radius**sites.dimension
    scatter = np.hypot(_LEAST_SCATTER, _SCATTER_OF_ONE / np.sqrt(independent))
    return Steps(filled[:, told], float(expected[told].mean()), float(scatter))
