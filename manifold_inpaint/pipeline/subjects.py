"""What a job's files tell its figure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import figures
from ..encodings import NormalMap
from ..engine.classify import PixelClasses
from ..engine.decoding import decode_alike
from ..engine.plan.samples import shown_box
from ..formats import Source
from ..manifolds import Quantity
from ..manifolds.appearance.base import Units
from ..topology import Grid
from ..topology.grid import Box
from .inputs import Inputs
from .overview import thinned

_COMPARED = 10_000  # known pixels
_ROUNDING = 0.01  # of the spread of the points


@dataclass(frozen=True)
class Shown:
    """One image's result, in memory or on disk. Each function reads a box of it."""

    classes: PixelClasses
    method: str
    values: Callable[[Box], np.ndarray]
    labels: np.ndarray | None = None
    uncertainty: Callable[[Box], np.ndarray] | None = None
    draw: Callable[[Box], np.ndarray] | None = None


def subject_of(inputs: Inputs, shown: Shown) -> figures.Subject:
    """It reads the inputs, which must stay open until it is drawn.

    Of an image that is divided, it is a window round the largest gaps; in a plane, with a thinned copy of the whole.
    """
    partition = shown.classes.reader.partition
    if partition.is_single:
        return _subject_in(inputs, shown, partition.whole)
    box = shown_box(shown.classes)
    subject = _subject_in(inputs, shown, box)
    if len(box) == 2 and min(partition.shape) > 1:
        return replace(subject, whole=thinned(subject, partition.shape, lambda part: _subject_in(inputs, shown, part)))
    figure = inputs.config.output.figure
    if figure and figure.title is not None:
        return subject
    return replace(subject, title=f"{subject.title} [{', '.join(f'{part.start}:{part.stop}' for part in box)}]")


def is_same_result(subject: figures.Subject, saved: figures.Subject) -> bool:
    """But for rounding. Another job may have put its own result into the file meanwhile."""
    pixels = np.flatnonzero(subject.known | subject.filled)
    pixels = np.union1d(pixels[:: len(pixels) // _COMPARED + 1], np.flatnonzero(subject.filled))
    own = subject.points[pixels]
    distance = subject.manifold.distance
    return not len(own) or bool(distance(own, saved.points[pixels]).max() <= _ROUNDING * distance(own, own[0]).max())


def _subject_in(inputs: Inputs, shown: Shown, box: Box) -> figures.Subject:
    classes = shown.classes
    reader = classes.reader
    source = inputs.source
    figure = inputs.config.output.figure
    known = classes.known[box]
    filled = classes.filled[box]
    support = source.sites or reader.partition.topology_of(known.shape)
    assert isinstance(support, Grid) or support is source.sites
    truth = inputs.truth(reader.index, None if reader.partition.is_single else box) if inputs.has_truth else None
    guides = [spec.name for spec in reader.metadata.guides if spec.mirror is None]
    names = source.crystal.names if source.crystal else {}
    on_surface = source.sites is not None and source.sites.coordinates.shape[1] == 3
    title = source.path.name + ("" if reader.index is None else f", image {reader.index}")
    return figures.Subject(
        classes.manifold,
        support,
        _Decoded(classes, box, shown.values(box), "The result"),
        known,
        filled,
        known | filled | classes.unfilled[box],
        None if truth is None else _Decoded(classes, box, truth.values, "The truth"),
        shown.uncertainty(box) if shown.uncertainty else None,
        guides=[(name, _Picked(values)) for name, values in zip(guides, reader.guides(box), strict=True)],
        labels=shown.labels if source.crystal else None,
        truth_labels=None if truth is None else truth.labels,
        materials={label: figures.Material(names.get(label, ""), own) for label, own in classes.phases.items()},
        bearings=figures.Bearings() if source.sites else _bearings(inputs, classes, box),
        units=_units(inputs, classes),
        picture=source.picture
        or isinstance(reader.decoder.encoding, NormalMap)
        or (on_surface and classes.manifold.quantity is Quantity.DIRECTION),
        caption=shown.method,
        title=figure.title if figure and figure.title is not None else title,
        width_mm=figure.width_mm if figure else None,
        panels=figure.panels if figure else None,
    )


@dataclass(frozen=True)
class _Decoded:
    """The points of a box of a result or a truth, which are decoded only where they are drawn."""

    classes: PixelClasses
    box: Box
    values: np.ndarray
    what: str

    def __getitem__(self, pixels: np.ndarray) -> np.ndarray:
        reader = self.classes.reader
        model = reader.read(self.box)
        ascending, places = np.unique(pixels, return_inverse=True)
        where = np.zeros(model.layout.shape, bool)
        where.flat[ascending] = True
        with reader.dataset.blaming(reader.index):
            return decode_alike(self.values, where, model, reader.decoder, reader.geometry, self.what)[places]


@dataclass(frozen=True)
class _Picked:
    """Rows of an array (*pixels, channels) that need not be contiguous."""

    values: np.ndarray

    def __getitem__(self, pixels: np.ndarray) -> np.ndarray:
        return self.values[np.unravel_index(pixels, self.values.shape[:-1])]


def _units(inputs: Inputs, classes: PixelClasses) -> Units:
    source = inputs.source
    turn = classes.reader.decoder.encoding.options.range
    is_stated = source.is_unpacked or not source.is_packed
    quantity = source.description.measurand.title.replace("_", " ") or ", ".join(inputs.config.input.columns or ())
    unit = (source.description.measurand.unit or "") if is_stated else ""
    return Units(quantity, unit, turn if isinstance(turn, tuple) else None)


def _bearings(inputs: Inputs, classes: PixelClasses, box: Box) -> figures.Bearings:
    source = inputs.source
    spacing = inputs.config.input.spacing
    axes = [source.axes[axis] for axis in inputs.frame.spatial_axes]
    if spacing and not _are_proportional(spacing, [axis.step or np.nan for axis in axes]):
        axes = [replace(axis, step=None) for axis in axes]  # the user has overruled the file
    bearings = figures.Bearings(axes, start=tuple(part.start for part in box))
    placement = source.placement
    placed = [number for number, axis in enumerate(axes) if axis.toward]
    if placement is None or tuple(inputs.layout.shape[axis] for axis in placed) != placement.shape:
        return bearings
    if bearings.is_map:
        return replace(bearings, geography=figures.Geography.of(placement, (placed[0], placed[1])))
    if bearings.is_body and placement.affine is not None and placement.affine.shape == (3, 4):
        order = classes.reader.decoder.encoding.options.tensor_order
        return replace(bearings, components=_components(placement.affine[:, :3], source, order))
    return bearings


def _are_proportional(one: Sequence[float], other: Sequence[float]) -> bool:
    return len(one) == len(other) and bool(np.allclose(np.divide(one, other), one[0] / other[0], rtol=0.01, atol=0))


def _components(steps: np.ndarray, source: Source, order: str | None) -> np.ndarray | None:
    """From the frame in which a volume's vectors or tensors are stored to its array's axes."""
    frame = source.description.components.frame
    if frame is None and order == "mrtrix":  # MRtrix uses the scanner's axes
        frame = np.eye(3)
    if frame is not None and frame.shape == (3, 3):
        return (steps / np.linalg.norm(steps, axis=0)).T @ frame
    # FSL uses the array's axes, but takes the first for reversed where they are right-handed.
    return np.diag([-1.0, 1.0, 1.0]) if order == "fsl" and np.linalg.det(steps) > 0 else None
