"""The paper's method written out pixel by pixel, as an oracle. It shares only the geometry with the package."""

import itertools

import numpy as np


def neighbors_of(problem, points, known, place, graph):
    """Flat indices and patch distances of the k most similar known pixels."""
    shape, periodic = np.array(known.shape), graph.boundary == "periodic"
    p, r = graph.patch_radius, graph.search_radius
    ranges = [range(-(n // 2), n - n // 2) if periodic and 2 * r + 1 > n else range(-r, r + 1) for n in shape]
    offsets = np.array(sorted(itertools.product(*ranges), key=lambda offset: np.dot(offset, offset))[1:])
    patch = np.array(list(itertools.product(*(range(-p, p + 1) if n > 1 else [0] for n in shape))))

    def look(places):
        flat = np.ravel_multi_index(tuple(np.moveaxis(places, -1, 0)), shape, mode="wrap")
        return flat, known.ravel()[flat] & (periodic | ((places >= 0) & (places < shape)).all(axis=-1))

    (own, own_known), (other, other_known) = look(place + patch), look(place + offsets[:, None] + patch)
    centres, usable = look(place + offsets)
    both = own_known & other_known
    overlap = both.sum(axis=1)
    total = (both * problem.manifold.distance(points[own], points[other]) ** 2).sum(axis=1)
    usable &= overlap > 0
    if graph.patch_distance == "guarded":
        usable &= overlap >= own_known.sum() / 2
        total *= 1 + 0.1 * np.linalg.norm(offsets, axis=1)
    distances = np.sqrt(total[usable] / overlap[usable] ** (2 if graph.patch_distance == "paper" else 1))
    best = np.argsort(distances, kind="stable")[: graph.neighbors]
    return centres[usable][best], distances[best]


def operator(manifold, point, neighbors, root_weights):
    logs = manifold.log(point, neighbors) * root_weights[:, None]
    spread = np.linalg.norm(logs[:, None] - logs, axis=2)
    first, second = np.unravel_index(spread.argmax(), spread.shape)
    return (logs[first] + logs[second]) / (root_weights[first] + root_weights[second])


def fill(problem, graph, solver):
    """The explicit scheme, for a fixed number of steps."""
    manifold, depth, points = problem.manifold, problem.depth.reshape(problem.grid.shape), problem.points.copy()
    for layer in range(1, depth.max() + 1):
        active = (depth > 0) & (depth <= layer) if solver.layers == "grow" else depth == layer
        rows = {}
        for vertex, place in zip(np.flatnonzero(active), np.argwhere(active), strict=True):
            indices, d = neighbors_of(problem, points, (depth >= 0) & (depth < layer), place, graph)
            sigma = d[-1] if graph.sigma == "auto" else getattr(graph.sigma, "nearest", 0) * d[0] or graph.sigma
            rows[vertex] = indices, np.exp(-(d**2 - d[0] ** 2) / (2 * sigma**2))
        for vertex, (indices, _) in rows.items():
            if depth.flat[vertex] == layer:
                points[vertex] = points[indices[0]]
        for _ in range(solver.max_iterations):
            moves = [operator(manifold, points[u], points[indices], roots) for u, (indices, roots) in rows.items()]
            points[list(rows)] = manifold.exp(points[list(rows)], solver.step * np.array(moves))
    return points[problem.targets]
