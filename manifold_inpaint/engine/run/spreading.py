"""Fill what a pixel holds beside its point, from the rim on: an amplitude, a phase's label, a quaternion's sign."""

import numpy as np

from ...manifolds import Manifold
from ...topology import Topology


def spread_means(topology: Topology, depth: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`values` (pixels,), with the mean of its earlier neighbours' at each pixel whose `depth` is above 0."""
    values = values.copy()
    for layer, (positions, others, _) in topology.inward(depth):
        shares = values[others] / np.bincount(positions)[positions]  # divided first, lest the sum overflow
        values[layer] = np.bincount(positions, shares, len(layer))
    return values


def spread_labels(topology: Topology, depth: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """`labels`, with the commonest of its earlier neighbours' at each pixel whose `depth` is above 0.

    So every filled pixel is joined to a known pixel of its own label. The neighbours' neighbours break ties.
    """
    result = labels.flatten()
    depth = depth.ravel()
    names = np.unique(result[depth == 0])
    for layer, (positions, others, _) in topology.inward(depth):
        votes = np.zeros((len(layer), len(names)))
        np.add.at(votes, (positions, np.searchsorted(names, result[others])), 1)
        through, farther, _ = topology.neighbors(others)
        earlier = (depth[farther] >= 0) & (depth[farther] < depth[layer[0]])
        support = np.zeros_like(votes)
        np.add.at(support, (positions[through[earlier]], np.searchsorted(names, result[farther[earlier]])), 1)
        result[layer] = names[np.argmax(votes + support / (1 + support.sum(axis=1, keepdims=True)), axis=1)]
    return result.reshape(labels.shape)


def signed_columns(manifold: Manifold) -> list[slice]:
    """The columns of each factor in which v and -v are one point: quaternions and axes."""
    columns = []
    start = 0
    for factor in getattr(manifold, "factors", [manifold]):
        if factor.is_bounded and factor.origin.any() and factor.distance(factor.origin, -factor.origin) < 1e-9:
            columns.append(slice(start, start + factor.width))
        start += factor.width
    return columns


def spread_signs(topology: Topology, depth: np.ndarray, vectors: np.ndarray) -> None:
    """Negate, in place, the `vectors` (pixels, n) of the gaps that point away from their most alike earlier neighbour.

    Those neighbours form trees whose roots are known. Pointer jumping multiplies the signs along each path, in a number
    of steps that grows with the logarithm of the depth.
    """
    gaps = np.flatnonzero(depth > 0)
    rows, others, _ = topology.neighbors(gaps, depth >= 0)
    is_earlier = depth[others] < depth[gaps[rows]]
    rows = rows[is_earlier]
    others = others[is_earlier]
    if not len(rows):
        return
    products = np.einsum("ij,ij->i", vectors.take(gaps[rows], axis=0), vectors.take(others, axis=0))
    sizes = np.nan_to_num(abs(products))
    is_best = sizes == np.maximum.reduceat(sizes, np.flatnonzero(np.diff(rows, prepend=-1)))[rows]

    parents = np.arange(len(vectors))
    signs = np.ones(len(vectors), np.int8)
    parents[gaps[rows[is_best]]] = others[is_best]
    signs[gaps[rows[is_best]]] = np.where(products[is_best] < 0, -1, 1)
    while (depth[parents[gaps]] > 0).any():
        signs[gaps] *= signs[parents[gaps]]
        parents[gaps] = parents[parents[gaps]]
    vectors[gaps] *= signs[gaps, None]
