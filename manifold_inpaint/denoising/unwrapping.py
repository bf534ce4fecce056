"""Wrap and unwrap a phase. Unwrapped, it is a plain number to the filters, which stop where it jumps."""

import numpy as np

from ..compiled.jit import kernel
from .links import Links


def wrapped(angles: np.ndarray) -> np.ndarray:
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))


def unwrapped(links: Links, phase: np.ndarray) -> np.ndarray:
    """`phase` (pixels,) plus whole turns, so that no step is over π in the spanning tree of the smallest steps.

    Larger steps remain between residues, and there they follow the phase's own steepest places.
    """
    order = np.argsort(_coarse_steps(links, phase), kind="stable")
    turns = np.zeros(len(phase), np.int32)
    parents = np.arange(len(phase), dtype=np.int32)
    _join(links.first, links.second, order, np.ascontiguousarray(phase), parents, np.ones_like(parents), turns)
    return phase + 2 * np.pi * turns


def _coarse_steps(links: Links, phase: np.ndarray) -> np.ndarray:
    """(links,) uint8, which sort in linear time."""
    single = wrapped(phase).astype(np.float32)
    return (abs(wrapped(single[links.second] - single[links.first])) * 81).astype(np.uint8)


@kernel
def _join(
    first: np.ndarray,
    second: np.ndarray,
    order: np.ndarray,
    phase: np.ndarray,
    parents: np.ndarray,
    sizes: np.ndarray,
    turns: np.ndarray,
) -> None:
    """Kruskal's algorithm, on the links in this `order`. Until the end, `turns` count from each pixel's parent."""
    for index in range(len(order)):
        one = first[order[index]]
        other = second[order[index]]
        # The turns that the root of `other` needs over the root of `one`.
        gap = int(np.rint((phase[one] - phase[other]) / (2 * np.pi)))
        while parents[one] != one:
            gap += turns[one]
            one = parents[one]
        while parents[other] != other:
            gap -= turns[other]
            other = parents[other]
        if one != other:
            if sizes[one] < sizes[other]:
                one, other = other, one
                gap = -gap
            parents[other] = one
            turns[other] = gap
            sizes[one] += sizes[other]
    for pixel in range(len(parents)):
        while parents[parents[pixel]] != parents[pixel]:
            turns[pixel] += turns[parents[pixel]]
            parents[pixel] = parents[parents[pixel]]
