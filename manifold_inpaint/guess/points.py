"""Recognise pixels that are vectors, tensors or rotations, by trying each geometry on a sample."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..engine import reading
from ..engine.image import Image
from ..errors import InputError
from ..formats import Source
from ..options import EncodingOptions, ManifoldOptions
from .draft import Draft
from .sample import sample, share

_PAIRS = 5000
_LONGEST_VECTOR = 16
_MOSTLY = 0.6  # noise makes some points invalid; a wrong reading makes nearly all so
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class _Trial:
    geometry: ManifoldOptions
    axes: range  # of the stored array, that hold a point
    valid: float  # the share of the pixels that hold anything
    pairs: np.ndarray  # (pairs, 2, *point) of neighbouring pixels


def guess_points(
    draft: Draft, source: Source, given: ManifoldOptions | None, masked: np.ndarray | None
) -> range | None:
    """Set the manifold and return the axes of a point; None if no geometry but the Euclidean fits."""
    best = max(_trials(source, given, masked), key=_merit, default=None)
    if best is None or (given is None and not _convinces(best, source)):
        return None
    first = best.axes.start == 0 and len(source.shape) > len(best.axes)
    if first or source.point_axes == "first":
        draft.set("input.point_axes", "first" if first else "last", "Where the axes of one pixel's numbers lie.")
    if given is None:
        _name(draft, best, source)
    if best.geometry.name in ("sphere", "axis") and best.valid < _NEARLY_ALL:
        doubt = (
            f"only {best.valid:.0%} of the vectors have unit length, so each is taken for its direction. "
            "To replace the others, use `invalid: fill` here instead."
        )
        draft.guess("input.normalize", True, doubt)
    return best.axes


def _merit(trial: _Trial) -> tuple[float, int]:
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
        if masked is not None and masked.shape == image.shape[: -len(axes)] and (used & ~masked.ravel()).any():
            used &= ~masked.ravel()  # unless it covers all the data, and so is an outline or inverted
        places = np.flatnonzero(used)[:: np.count_nonzero(used) // _PAIRS + 1]
        following = np.minimum(places + 1, len(pixels) - 1)
        pairs = pixels[np.stack([places, np.where(used[following], following, places)], axis=1)]
        for geometry in [given] if given else _geometries(pairs[:, 0]):
            if (valid := _valid_share(pairs[:, 0], geometry, source)) is not None:
                yield _Trial(geometry, axes, valid, pairs)


def _point_axes(source: Source, any_length: bool) -> Iterator[range]:
    shape, fewest = source.shape, 3 if source.volume else 2 if source.picture else 1
    places = ["last"] if source.volume or source.picture else ["first"] if source.raster else ["last", "first"]
    for count in (2, 1):
        for place in places if len(shape) - count >= fewest else ():
            axes = range(count) if place == "first" else range(len(shape) - count, len(shape))
            lengths = {shape[axis] for axis in axes}
            if len(lengths) == 1 and 2 <= min(lengths) <= (1024 if any_length and count == 1 else _LONGEST_VECTOR):
                yield axes


def _geometries(points: np.ndarray) -> list[ManifoldOptions]:
    """Those that the shape allows, the more particular first."""
    names = ["rotation", "spd"] if points.ndim == 3 else ["sphere"]
    if points.dtype.kind != "f":
        names = ["sphere"] if points.shape[1:] in ((3,), (4,)) else []
    elif points.shape[1:] == (4,):
        names.insert(0, "rotation")
    elif points.shape[1:] == (6,):
        names.append("spd")
    if points.ndim == 2 and points.dtype.kind == "f" and (points[:, -1] > 1.001).any():
        names.insert(0, "hyperbolic")
    return [ManifoldOptions.model_validate(name) for name in names]


def _valid_share(points: np.ndarray, geometry: ManifoldOptions, source: Source) -> float | None:
    """None if the geometry has no points of this shape and type."""
    options = EncodingOptions(nodata=source.nodata, invalid="fill")
    try:
        found = reading.read(Image(points, np.zeros(len(points), bool), spatial_axes=1), geometry, options)
        if len(found.layout.shape) > 1:
            return None
        reading.detect(found)
    except InputError:
        return None
    return np.count_nonzero(found.decode(0.0)[1]) / max(len(found.rows), 1)


def _convinces(trial: _Trial, source: Source) -> bool:
    if source.dtype.kind != "f":
        return trial.valid >= _NEARLY_ALL  # many colours happen to lie near the unit sphere
    if trial.geometry.name == "sphere" and trial.valid < _MOSTLY:
        with np.errstate(all="ignore"):
            lengths = np.linalg.norm(trial.pairs[:, 0].astype(float), axis=1)
        return share(np.abs(lengths - 1) < 1e-5) > 0.25  # exactly unit, which is no accident
    return trial.valid >= _MOSTLY


def _name(draft: Draft, trial: _Trial, source: Source) -> None:
    name, point, most = trial.geometry.name, trial.pairs.shape[2:], f"{trial.valid:.0%} of the pixels"
    if name == "sphere":
        _name_direction(draft, trial, source, most)
    elif name == "spd":
        form = "six components of" if point == (6,) else f"{point[0]}×{point[0]} and form"
        draft.set("manifold", name, f"{most} that are not zero are {form} a positive definite tensor.")
    elif name == "hyperbolic":
        draft.set("manifold", name, f"{most} lie on the hyperboloid, with the time-like coordinate last.")
    else:
        form = "unit quaternions, read as w, x, y, z" if point == (4,) else "rotation matrices"
        doubt = f"{most} are {form}. For crystals, give the Laue group: {{name: rotation, symmetry: m-3m}}."
        draft.guess("manifold", name, doubt + " For directions in four dimensions, use sphere." * (point == (4,)))


def _name_direction(draft: Draft, trial: _Trial, source: Source, most: str) -> None:
    if source.dtype.kind != "f":
        draft.set(
            "manifold", "sphere", f"A normal map: {most} of the object are unit vectors, black to white being -1 to 1."
        )
        return
    with np.errstate(all="ignore"):
        products = (trial.pairs[:, 0].astype(float) * trial.pairs[:, 1]).sum(axis=1)
    opposite, across = share(products < -0.8), share((products > -0.7) & (products < -0.3))
    if opposite > max(0.03, across):
        doubt = (
            f"unit vectors, and {opposite:.0%} of neighbours point opposite ways. If their sign matters, use sphere."
        )
        draft.guess("manifold", "axis", doubt)
    elif source.volume:
        draft.guess("manifold", "axis", "unit vectors, taken for fibres. If their sign matters, use sphere.")
    else:
        draft.guess("manifold", "sphere", "unit vectors. If a vector and its opposite mean the same, use axis.")
