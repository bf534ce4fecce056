"""The simple fills that a user could script in a few lines. Each gives a scene's image with its gaps filled.

The gallery shows whichever does best against the truth, which a user could not know.
"""

from dataclasses import replace

import numpy as np
from scenes import Scene
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from skimage.restoration import inpaint_biharmonic
from skimage.segmentation import watershed

Fills = dict[str, np.ndarray]


def unguided(scene: Scene) -> Fills:
    """Those that suit any image."""
    return {"nearest pixel": nearest(scene), "harmonic": harmonic(scene), "biharmonic": scene.biharmonic()}


def nearest(scene: Scene) -> np.ndarray:
    return scene.truth[_nearest_known(scene.missing)]


def harmonic(scene: Scene) -> np.ndarray:
    return _projected(scene, _harmonic_channels(_channels(scene), scene.missing))


def by_regression(scene: Scene, guides: np.ndarray) -> Fills:
    """A linear fit to the `guides` (..., columns), plus a fill of what it leaves."""
    channels = _channels(scene)
    design = np.concatenate([guides, np.ones((*scene.missing.shape, 1))], axis=-1)
    trend = design @ np.linalg.lstsq(design[~scene.missing], channels[~scene.missing], rcond=None)[0]
    rests = {
        "regression": 0,
        "regression + harmonic": _harmonic_channels(channels - trend, scene.missing),
        "regression + biharmonic": inpaint_biharmonic(channels - trend, scene.missing, channel_axis=-1),
    }
    return {name: _projected(scene, trend + rest) for name, rest in rests.items()}


def without_terrain(scene: Scene, height: np.ndarray) -> Fills:
    """Wrapped phase, less the multiple of the `height` that fits its steps best."""
    known = ~scene.missing[:, 1:] & ~scene.missing[:, :-1]
    rises = np.diff(height)[known]
    steps = np.angle(np.exp(1j * np.diff(scene.truth)))[known]
    terrain = height * (rises @ steps) / (rises @ rises)
    flattened = unguided(replace(scene, truth=scene.truth - terrain))
    return {f"terrain removed + {name}": np.angle(np.exp(1j * (fill + terrain))) for name, fill in flattened.items()}


def low_rank(images: np.ndarray, missing: np.ndarray, rank: int) -> np.ndarray:
    """A stack (images, ...), by an iterated truncated SVD as in DINEOF."""
    table = images.reshape(len(images), -1).copy()
    gaps = missing.reshape(table.shape)
    table[gaps] = table[~gaps].mean()
    for _ in range(100):
        modes = np.linalg.eigh(table @ table.T)[1][:, -rank:]
        table[gaps] = (modes @ (modes.T @ table))[gaps]
    return table.reshape(images.shape)


def grown_grains(scene: Scene, grains: np.ndarray, contrast: np.ndarray) -> tuple[Fills, Fills]:
    """Without and with the band `contrast`. `grains` labels the known points, as a perfect segmentation would."""
    labels = np.where(scene.missing, 0, grains + 1)
    votes = {
        width: np.argmax(
            [ndimage.gaussian_filter(1.0 * (labels == each), width) for each in range(1, labels.max() + 1)], 0
        )
        for width in (1, 2, 3)
    }
    alone = {f"majority vote, σ = {width}": _of_grains(scene, labels, vote + 1) for width, vote in votes.items()}
    return alone, {"watershed of the contrast": _of_grains(scene, labels, watershed(-contrast, labels))}


def on_mesh(scene: Scene, faces: np.ndarray, face_normals: np.ndarray) -> Fills:
    """Normals by the graph's Laplacian, or the vertices' `face_normals` after some passes of smoothing."""
    missing = scene.missing
    edges = sparse.coo_array((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, 1).ravel())), (len(missing),) * 2)
    laplacian = sparse.csr_array(sparse.csgraph.laplacian(edges.maximum(edges.T)))
    fills = {"harmonic": _solved(laplacian, scene.truth, missing)}
    fills["biharmonic"] = _solved(laplacian @ laplacian, scene.truth, missing)
    for passes in range(5):
        fills["faces' normals" + (f", smoothed {passes}×" if passes else "")] = face_normals
        face_normals = face_normals - 0.6 * (laplacian @ face_normals) / laplacian.diagonal()[:, None]
    return {name: _projected(scene, fill) for name, fill in fills.items()}


def _channels(scene: Scene) -> np.ndarray:
    return scene.geometry.embed(scene.truth.reshape(*scene.missing.shape, -1))


def _projected(scene: Scene, channels: np.ndarray) -> np.ndarray:
    """The scene's image, with the points nearest to the `channels` in its gaps."""
    values = scene.truth.copy()
    points = scene.geometry.project(channels[scene.missing])
    values[scene.missing] = points.reshape(-1, *scene.truth.shape[scene.missing.ndim :])
    return values


def _nearest_known(missing: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))


def _harmonic_channels(channels: np.ndarray, missing: np.ndarray) -> np.ndarray:
    laplacian = sparse.csr_array((1, 1))
    for length in missing.shape:
        path = sparse.csgraph.laplacian(sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(length, length)))
        laplacian = sparse.kronsum(path, laplacian, format="csr")
    return _solved(laplacian, channels.reshape(missing.size, -1), missing.ravel()).reshape(channels.shape)


def _solved(matrix: sparse.csr_array, values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """`values` (pixels, channels), with those in the gaps for which `matrix` times them is 0 there."""
    rows = matrix[missing]
    filled = values.copy()
    filled[missing] = spsolve(rows[:, missing].tocsc(), -rows[:, ~missing] @ values[~missing]).reshape(
        missing.sum(), -1
    )
    return filled


def _of_grains(scene: Scene, labels: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Each gap gets the nearest known point of the grain that is `chosen` for it."""
    values = scene.truth.copy()
    for grain in np.unique(chosen[scene.missing]):
        own = scene.missing & (chosen == grain)
        values[own] = scene.truth[_nearest_known(labels != grain)][own]
    return values
