"""Recognise pixels that are vectors, tensors or rotations, by trying each geometry on a sample."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import encodings, manifolds
from ..engine.dataset import Image
from ..engine.decoding import Decoder, detect
from ..errors import InputError
from ..formats import Role, Source
from ..manifolds import Quantity
from ..options import EncodingOptions, ManifoldOptions
from . import frames
from .draft import Draft
from .sample import sample, share

_PAIRS = 5000
_LONGEST_VECTOR = 16
_MOSTLY = 0.6  # noise makes some points invalid; a wrong reading makes nearly all so
_NEARLY_ALL = 0.9
_EIGENVECTORS = ManifoldOptions(name="rotation", symmetry="mmm")


@dataclass(frozen=True)
class _Trial:
    geometry: ManifoldOptions
    keys: dict[str, Any]  # of `input`, with which it was read
    axes: range  # of the stored array, that hold a point
    valid: float  # the share of the pixels that hold anything
    pairs: np.ndarray  # (pairs, 2, *point) of neighbouring pixels

    @property
    def quantity(self) -> Quantity:
        return manifolds.kind(self.geometry).quantity

    @property
    def point(self) -> tuple[int, ...]:
        return self.pairs.shape[2:]


def guess_points(
    draft: Draft, source: Source, given: ManifoldOptions | None, masked: np.ndarray | None
) -> range | None:
    """Set the manifold and return the axes of a point; None if no geometry but the Euclidean fits.

    The user may have `given` the manifold. The pixels that are `masked` count for nothing.
    """
    trials = sorted(_trials(source, given, masked), key=_rank, reverse=True)
    best = next((trial for trial in trials if given or _is_likely(trial, source)), None)
    if best is None:
        return None
    first = best.axes.start == 0 and len(source.shape) > len(best.axes)
    if first or source.description.components.place == "first":
        draft.set("input.point_axes", "first" if first else "last", "Where the axes of one pixel's numbers lie.")
    if best.geometry.dimension and given is None:
        draft.set("manifold", {"name": best.geometry.name, "dimension": best.geometry.dimension}, "The header says so.")
    elif best.quantity is Quantity.ORIENTATION:
        _describe_rotations(draft, best, given is not None)
    elif given is None:
        _name(draft, best, source)
    if best.quantity is Quantity.DIRECTION and best.valid < _NEARLY_ALL:
        doubt = (
            f"only {best.valid:.0%} of the vectors have unit length, so each is taken for its direction, and filled "
            "ones have length 1. To replace the others, use `invalid: fill` here instead."
        )
        draft.guess("input.normalize", True, doubt)
    return best.axes


def refuse_hermitian(source: Source) -> None:
    """Filled entry by entry, as phases, such matrices would be neither Hermitian nor positive definite."""
    for axes in (axes for axes in _point_axes(source, any_length=False) if len(axes) == 2):
        matrices = np.moveaxis(sample(source, axes), axes, (-2, -1)).reshape(-1, *[source.shape[axes[0]]] * 2)
        sizes = np.abs(matrices).max(axis=(1, 2))
        mismatch = np.abs(matrices - matrices.conj().swapaxes(1, 2)).max(axis=(1, 2))
        if share((mismatch < 1e-3 * sizes)[sizes > 0]) > _MOSTLY:
            raise InputError(
                f"{source.path} holds complex Hermitian matrices, and `spd` takes only real ones. Save each A + iB as "
                "the real matrix [[A, -B], [B, A]], or give --manifold circle to fill each entry's phase on its own."
            )


def _rank(trial: _Trial) -> tuple[float, int]:
    """Where nothing is valid, as with directions of any length, the shortest axis is likeliest to hold them."""
    return round(trial.valid, 1), -trial.pairs.shape[-1] * (trial.valid < 0.05)


def _trials(source: Source, given: ManifoldOptions | None, masked: np.ndarray | None) -> Iterator[_Trial]:
    for axes in _point_axes(source, any_length=given is not None):
        image = np.moveaxis(sample(source, axes), axes, range(-len(axes), 0))
        pixels = image.reshape(-1, *image.shape[-len(axes) :])
        numbers = pixels.reshape(len(pixels), -1)
        used = (numbers != 0).any(axis=1) & ~np.isnan(numbers).any(axis=1)
        if source.dtype.kind == "u":
            used &= (numbers != np.iinfo(source.dtype).max).any(axis=1)
        if source.nodata:
            used &= (numbers != source.nodata).all(axis=1)
        if masked is not None and masked.shape == image.shape[: -len(axes)] and (used & ~masked.ravel()).any():
            used &= ~masked.ravel()  # unless it covers all the data, and so is an outline or inverted
        places = np.flatnonzero(used)[:: np.count_nonzero(used) // _PAIRS + 1]
        following = np.minimum(places + 1, len(pixels) - 1)
        pairs = pixels[np.stack([places, np.where(used[following], following, places)], axis=1)]
        for geometry, keys in _readings(pairs[:, 0], source, given):
            if (valid := _valid_share(pairs[:, 0], geometry, keys, source)) is not None:
                yield _Trial(geometry, keys, axes, valid, pairs)


def _point_axes(source: Source, any_length: bool) -> Iterator[range]:
    shape = source.shape
    stated = source.axes
    places = (
        [source.description.components.place]
        if source.description.spatial_axes
        else ["first"]
        if source.raster
        else ["last", "first"]
    )
    for count in (2, 1):
        for place in places if len(shape) - count >= (source.description.spatial_axes or 1) else ():
            axes = range(count) if place == "first" else range(len(shape) - count, len(shape))
            lengths = {shape[axis] for axis in axes}
            is_free = all(stated[axis].role in (Role.UNSTATED, Role.COMPONENT) for axis in axes)
            longest = 1024 if any_length and count == 1 else _LONGEST_VECTOR
            if is_free and len(lengths) == 1 and 2 <= min(lengths) <= longest:
                yield axes


def _readings(
    points: np.ndarray, source: Source, given: ManifoldOptions | None
) -> Iterator[tuple[ManifoldOptions, dict[str, Any]]]:
    """Each geometry that the shape allows, the more particular first, with the keys that it may need."""
    geometries = [given] if given else _geometries(points)
    if source.description.components.tensor_size == 2 and (
        given is None or manifolds.kind(given).quantity is Quantity.TENSOR
    ):
        geometries = [ManifoldOptions(name="spd", dimension=2)]
    yield from ((geometry, {}) for geometry in geometries)
    if given and manifolds.kind(given).quantity is not Quantity.ORIENTATION:
        return
    if points.shape[1:] in ((9,), (3, 3)):
        yield given or _EIGENVECTORS, {}
        yield from ((given or _EIGENVECTORS, {"normalize": True, "frame_axes": axes}) for axes in ("columns", "rows"))
    elif points.shape[1:] == (3,) and (unit := frames.euler_unit(points, source, given is not None)):
        yield given or ManifoldOptions(name="rotation"), {"euler": unit}


def _geometries(points: np.ndarray) -> list[ManifoldOptions]:
    names = ["rotation", "spd"] if points.ndim == 3 else ["sphere"]
    if points.dtype.kind != "f":
        names = ["sphere"] if points.shape[1:] in ((3,), (4,)) else []
    elif points.shape[1:] == (4,):
        names.insert(0, "rotation")
    elif points.shape[1:] == (6,):
        names.append("spd")
    elif points.shape[1:] == (9,):
        names[:0] = ["rotation", "spd"]
    if points.ndim == 2 and points.dtype.kind == "f" and (points[:, -1] > 1.001).any():
        names.insert(0, "hyperbolic")
    return [ManifoldOptions.model_validate(name) for name in names]


def _valid_share(points: np.ndarray, geometry: ManifoldOptions, keys: dict[str, Any], source: Source) -> float | None:
    """None if the geometry has no points of this shape and type."""
    options = EncodingOptions(nodata=source.nodata, invalid="fill", **keys)
    try:
        layout = encodings.find_layout(points.shape, geometry, None, (len(points),), 1, options)
        layout.check("The sample", (len(points),))
        decoder = Decoder(encodings.create(geometry, layout.point, points.dtype.newbyteorder("="), options))
        pixels = decoder.sort(Image(layout, points))
        detect(decoder, pixels)
    except InputError:
        return None
    return np.count_nonzero(decoder.are_valid(pixels.rows)) / max(len(pixels.rows), 1)


def _is_likely(trial: _Trial, source: Source) -> bool:
    if source.dtype.kind != "f":
        return trial.valid >= _NEARLY_ALL  # many colours happen to lie near the unit sphere
    if trial.quantity is not Quantity.DIRECTION or trial.valid >= _MOSTLY:
        return trial.valid >= _MOSTLY
    lengths = np.linalg.norm(trial.pairs[:, 0].astype(float), axis=1)
    cosines = _cosines(trial)
    exactly_unit = share(np.abs(lengths - 1) < 1e-5) > 0.25  # which is no accident
    # Eigenvectors that are scaled, as by their anisotropy: neighbours lie along one line, but either way.
    flip_signs = trial.point in ((2,), (3,)) and share(cosines < -0.8) > 0.1 and share(np.abs(cosines) > 0.8) > _MOSTLY
    return exactly_unit or flip_signs


def _cosines(trial: _Trial) -> np.ndarray:
    """Between neighbouring vectors."""
    units = trial.pairs / np.linalg.norm(trial.pairs.astype(float), axis=2, keepdims=True)
    return (units[:, 0] * units[:, 1]).sum(axis=1)


def _name(draft: Draft, trial: _Trial, source: Source) -> None:
    name = trial.geometry.name
    point = trial.point
    most = f"{trial.valid:.0%} of the pixels"
    if trial.quantity is Quantity.DIRECTION:
        _name_direction(draft, trial, source, most)
    elif trial.quantity is Quantity.TENSOR:
        form = f"{point[0]} components of" if len(point) == 1 else f"{point[0]}×{point[0]} and form"
        draft.set("manifold", name, f"{most} that are not zero are {form} a positive definite tensor.")
    else:
        draft.set("manifold", name, f"{most} lie on the hyperboloid, with the time-like coordinate last.")


def _describe_rotations(draft: Draft, trial: _Trial, given: bool) -> None:
    form = "unit quaternions, read as w, x, y, z" if trial.point == (4,) else "rotation matrices"
    if unit := trial.keys.get("euler"):
        form = "three Euler angles"
        draft.guess("input.euler", unit, "the numbers are taken for Bunge's φ1, Φ and φ2, in this unit.")
    elif trial.point != (4,):
        matrices = trial.pairs.reshape(-1, 2, 3, 3)
        scaled_along = trial.keys.get("frame_axes")
        if frames.describe_frames(draft, matrices, len(trial.point) == 1, scaled_along, given):
            return
    if not given:
        other = " For directions in four dimensions, use sphere." if trial.point == (4,) else ""
        other += " For plain numbers, use euclidean and remove `euler`." if unit else ""
        doubt = f"{trial.valid:.0%} of the pixels are {form}. For crystals, give the Laue group: "
        draft.guess("manifold", "rotation", f"{doubt}{{name: rotation, symmetry: m-3m}}.{other}")


def _name_direction(draft: Draft, trial: _Trial, source: Source, most: str) -> None:
    if source.dtype.kind != "f":
        draft.set(
            "manifold", "sphere", f"A normal map: {most} of the object are unit vectors, black to white being -1 to 1."
        )
        return
    cosines = _cosines(trial)
    vectors = "unit vectors" if trial.valid >= _MOSTLY else "vectors"
    opposite = share(cosines < -0.8)
    across = share((cosines > -0.7) & (cosines < -0.3))
    if opposite > max(0.03, across):
        doubt = f"{vectors}, and {opposite:.0%} of neighbours point opposite ways. If their sign matters, use sphere."
        draft.guess("manifold", "axis", doubt)
    elif source.volume:
        draft.guess("manifold", "axis", f"{vectors}, taken for fibres. If their sign matters, use sphere.")
    else:
        draft.guess("manifold", "sphere", f"{vectors}. If a vector and its opposite mean the same, use axis.")
