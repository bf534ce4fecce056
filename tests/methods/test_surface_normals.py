"""Normals on a noisy scan, beside the faces' own normals at their best smoothing."""

import numpy as np
import pytest
from core_samples import geometry, settings
from scipy import spatial

from manifold_inpaint import methods
from manifold_inpaint.problem import Problem
from manifold_inpaint.topology.sites import graph_of


def normals_of(places, faces):
    corners = places[faces]
    sums = np.zeros_like(places)
    np.add.at(sums, faces, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)


@pytest.mark.parametrize(("name", "signs"), [("sphere", [1]), ("sphere", [-1]), ("axis", [1, -1])])
def test_it_beats_smoothing_the_faces_normals(name, signs):
    rng = np.random.default_rng(0)
    plane = np.indices((45, 45)).reshape(2, -1).T + rng.uniform(-0.2, 0.2, (2025, 2))
    faces = spatial.Delaunay(plane).simplices
    places = np.column_stack([plane, 0.4 * np.sin(plane @ rng.normal(0, 0.5, (2, 12))).sum(axis=1)])
    truth = normals_of(places, faces)
    places += rng.normal(0, 0.2, places.shape)
    missing = np.linalg.norm(plane % 15 - 7, axis=1) < 3.5
    graph = graph_of(places, faces, False)[0]
    manifold = geometry(name)
    stored = np.where(missing[:, None], manifold.origin, truth * rng.choice(signs, (len(truth), 1)))
    filled = methods.run(Problem(manifold, graph, stored, ~missing, missing), "surface-normals", settings()).points

    adjacency = graph.weights.sign()
    normals = normals_of(places, faces)
    errors = []
    for _ in range(6):
        errors.append(geometry("sphere").distance(geometry("sphere").clean(normals), truth)[missing].mean())
        normals = 0.4 * normals + 0.6 * (adjacency @ normals) / adjacency.sum(axis=1)[:, None]
    assert manifold.distance(filled, signs[0] * truth[missing]).mean() < 0.9 * min(errors)
