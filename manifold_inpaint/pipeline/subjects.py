"""What a job's files tell its figure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import figures
from ..encodings import NormalMap
from ..engine.surveying import Survey
from ..formats import Source
from ..manifolds import Quantity
from ..manifolds.appearance.base import Units
from ..topology import Grid
from .inputs import Inputs, blaming

_COMPARED = 10_000  # known pixels
_ROUNDING = 0.01  # of the spread of the points


def subject_of(
    inputs: Inputs,
    index: int | None,
    found: Survey,
    values: np.ndarray,
    labels: np.ndarray | None,
    uncertainty: np.ndarray | None,
) -> figures.Subject:
    """For the stored `values` of one image's result. It reads the inputs, which must stay open until it is drawn."""
    source, figure = inputs.source, inputs.config.output.figure
    (truth, truth_labels), name, sites = inputs.truth(index), inputs.name(index), source.sites
    support = sites or found.topology
    assert isinstance(support, Grid) or support is sites
    title = source.path.name + ("" if index is None else f", image {index}")
    if inputs.box and found.known.shape != inputs.layout.shape and not has_overview(inputs):
        title += " [" + ", ".join(f"{part.start}:{part.stop}" for part in inputs.box) + "]"
    on_surface = sites is not None and sites.coordinates.shape[1] == 3
    return figures.Subject(
        found.manifold,
        support,
        _Decoded(found, values, "The result", name),
        found.known,
        found.depth > 0,
        found.domain,
        None if truth is None else _Decoded(found, truth, "The truth", name),
        uncertainty,
        guides=[(each.name, _Picked(each.values)) for each in found.image.guides if each.values is not None],
        labels=labels if source.crystal else None,
        truth_labels=truth_labels,
        materials={
            label: figures.Material(source.crystal.names.get(label, ""), manifold)
            for label, manifold in found.phases.items()
            if source.crystal
        },
        bearings=figures.Bearings() if sites else _bearings(inputs, found),
        units=_units(inputs, found),
        picture=source.picture
        or isinstance(found.encoding, NormalMap)
        or (on_surface and found.manifold.quantity is Quantity.DIRECTION),
        caption=inputs.config.method,
        title=figure.title if figure and figure.title is not None else title,
        width_mm=figure.width_mm if figure else None,
        panels=figure.panels if figure else None,
    )


def has_overview(inputs: Inputs) -> bool:
    """Whether these are the inputs of a part of an image with two axes, which its figure shows as the detail."""
    shape = tuple(part.stop - part.start for part in inputs.box or ())
    return len(shape) == 2 and min(shape) > 1 and shape != inputs.layout.shape


def is_same_result(subject: figures.Subject, saved: figures.Subject) -> bool:
    """But for rounding. Another job may have put its own result into the file meanwhile."""
    pixels = np.flatnonzero(subject.known | subject.filled)
    pixels = np.union1d(pixels[:: len(pixels) // _COMPARED + 1], np.flatnonzero(subject.filled))
    own, distance = subject.points[pixels], subject.manifold.distance
    return not len(own) or bool(distance(own, saved.points[pixels]).max() <= _ROUNDING * distance(own, own[0]).max())


@dataclass(frozen=True)
class _Decoded:
    """The points of a result or a truth, which are decoded only where they are drawn."""

    survey: Survey
    values: np.ndarray
    what: str
    file: str

    def __getitem__(self, pixels: np.ndarray) -> np.ndarray:
        ascending, places = np.unique(pixels, return_inverse=True)
        with blaming(self.file):
            return self.survey.decode_at(self.values, ascending, self.what)[places]


@dataclass(frozen=True)
class _Picked:
    """Rows of an array (*pixels, channels) that need not be contiguous."""

    values: np.ndarray

    def __getitem__(self, pixels: np.ndarray) -> np.ndarray:
        return self.values[np.unravel_index(pixels, self.values.shape[:-1])]


def _units(inputs: Inputs, found: Survey) -> Units:
    source, turn = inputs.source, found.encoding.options.range
    is_stated = source.is_unpacked or not source.is_packed
    quantity = source.description.measurand.title.replace("_", " ") or ", ".join(inputs.config.input.columns or ())
    unit = (source.description.measurand.unit or "") if is_stated else ""
    return Units(quantity, unit, turn if isinstance(turn, tuple) else None)


def _bearings(inputs: Inputs, found: Survey) -> figures.Bearings:
    source, spacing = inputs.source, inputs.config.input.spacing
    axes = [source.axes[axis] for axis in inputs.spatial_axes]
    if spacing and not _are_proportional(spacing, [axis.step or np.nan for axis in axes]):
        axes = [replace(axis, step=None) for axis in axes]  # the user has overruled the file
    start = tuple(part.start for part in inputs.box) if inputs.box else 0
    bearings, placement = figures.Bearings(axes, start=start), source.placement
    placed = [number for number, axis in enumerate(axes) if axis.toward]
    if placement is None or tuple(inputs.layout.shape[axis] for axis in placed) != placement.shape:
        return bearings
    if bearings.is_map:
        return replace(bearings, geography=figures.Geography.of(placement, (placed[0], placed[1])))
    if bearings.is_body and placement.affine is not None and placement.affine.shape == (3, 4):
        return replace(bearings, components=_components(placement.affine[:, :3], source, found))
    return bearings


def _are_proportional(one: Sequence[float], other: Sequence[float]) -> bool:
    return len(one) == len(other) and bool(np.allclose(np.divide(one, other), one[0] / other[0], rtol=0.01, atol=0))


def _components(steps: np.ndarray, source: Source, found: Survey) -> np.ndarray | None:
    """From the frame in which a volume's vectors or tensors are stored to its array's axes."""
    order, frame = found.encoding.options.tensor_order, source.description.components.frame
    if frame is None and order == "mrtrix":  # MRtrix uses the scanner's axes
        frame = np.eye(3)
    if frame is not None and frame.shape == (3, 3):
        return (steps / np.linalg.norm(steps, axis=0)).T @ frame
    # FSL uses the array's axes, but takes the first for reversed where they are right-handed.
    return np.diag([-1.0, 1.0, 1.0]) if order == "fsl" and np.linalg.det(steps) > 0 else None
