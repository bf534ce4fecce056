"""Fill what a pixel holds beside its point, a layer at a time: a complex amplitude, or a phase label."""

import numpy as np

from ..topology import Topology


def spread_means(topology: Topology, depth: np.ndarray, values: np.ndarray) -> None:
    """Give each pixel of the layers the mean of its earlier neighbours' finite values, in place in flat `values`."""
    for layer, (positions, others, _) in topology.inward(depth):
        shares = values[others] / np.bincount(positions)[positions]  # divided first, lest the sum overflow
        values[layer] = np.bincount(positions, shares, len(layer))


def spread_labels(topology: Topology, depth: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Give each pixel of the layers the commonest label of its earlier neighbours.

    So every filled pixel is joined to a known pixel of its own label. The neighbours' neighbours break ties.
    """
    result, depth = labels.flatten(), depth.ravel()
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
