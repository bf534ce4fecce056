"""What a job's files tell its figure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import figures
from ..encodings import NormalMap
from ..engine.classify import PixelClasses
from ..engine.decoding import decode_alike
from ..engine.plan.samples import shown_box
from ..formats import PointSource, Sites, Source
from ..manifolds import Quantity
from ..manifolds.appearance.base import Units
from ..topology import Grid, Records, Topology
from ..topology.grid import Box
from .inputs import Inputs
from .overview import subsampled
from .results import BoxReader, ResultReader

_COMPARED = 10_000  # known pixels
_ROUNDING = 0.01  # of the spread of the points


def subject_of(inputs: Inputs, result: ResultReader, with_overview: bool = True) -> figures.Subject:
    """That of a `result`. It reads the `inputs`, which must stay open until it is drawn.

    Of an image that is divided, it is a window round the largest gaps. `with_overview`, a plane also gets a
    subsampled copy of the whole, which takes a pass over it.
    """
    reader = result.classes.reader
    partition = reader.partition
    box = partition.whole if partition.is_single else shown_box(result.classes)
    subject = _subject_in(inputs, result, box)
    if inputs.grid:
        subject = replace(subject, sites=figures.GriddedSites(*inputs.grid.measured(reader.index)))
    if partition.is_single:
        return subject
    if with_overview and len(box) == 2 and min(partition.shape) > 1:
        overview = subsampled(subject, partition.shape, lambda part: _subject_in(inputs, result, part))
        return replace(subject, overview=overview)
    figure = inputs.config.output.figure
    if figure and figure.title is not None:
        return subject
    return replace(subject, title=f"{subject.title} [{', '.join(f'{part.start}:{part.stop}' for part in box)}]")


def is_same_result(subject: figures.Subject, saved: figures.Subject) -> bool:
    """Whether `saved` has the points of `subject`, but for rounding. Another job may have written the file."""
    pixels = np.flatnonzero(subject.known | subject.filled)
    pixels = np.union1d(pixels[:: len(pixels) // _COMPARED + 1], np.flatnonzero(subject.filled))
    own = subject.points[pixels]
    other = saved.points[pixels]
    if not len(pixels) or np.isnan(other).any():
        return not len(pixels)
    distance = subject.manifold.distance
    return bool(distance(own, other).max() <= _ROUNDING * distance(own, own[0]).max())


def _subject_in(inputs: Inputs, result: ResultReader, box: Box) -> figures.Subject:
    classes = result.classes
    reader = classes.reader
    source = inputs.source
    figure = inputs.config.output.figure
    known = classes.known[box]
    filled = classes.filled[box]
    truth = inputs.truth(reader.index, None if reader.partition.is_single else box) if inputs.has_truth else None
    guides = [spec.name for spec in reader.metadata.guides if spec.mirror is None]
    names = source.crystal.names if source.crystal else {}
    on_surface = source.sites is not None and source.sites.coordinates.shape[1] == 3 and not source.timeline
    is_normal_map = isinstance(reader.decoder.encoding, NormalMap)

    def decoded(values: BoxReader, name: str) -> _Decoded:
        return _Decoded(classes, box, values(box), name)

    return figures.Subject(
        classes.manifold,
        _support(inputs, reader.partition.topology_of(known.shape), result.series),
        decoded(result.values, "The result"),
        known,
        filled,
        domain=known | filled | classes.unfilled[box],
        measured=_Measured(classes, box),
        is_denoised=inputs.filling.request.is_denoising,
        truth=None if truth is None else _Decoded(classes, box, truth.values, "The truth"),
        uncertainty=result.uncertainty(box) if result.uncertainty else None,
        draw=decoded(result.draw, "The first draw") if result.draw else None,
        guides=[(name, _Picked(values)) for name, values in zip(guides, reader.guides(box), strict=True)],
        labels=result.labels if source.crystal else None,
        truth_labels=None if truth is None else truth.labels,
        phases={label: figures.CrystalPhase(names.get(label, ""), own) for label, own in classes.phases.items()},
        coordinates=figures.GridCoordinates() if reader.metadata.graph else _coordinates(inputs, classes, box),
        units=_units(inputs, classes),
        picture=source.picture or is_normal_map or (on_surface and classes.manifold.quantity is Quantity.DIRECTION),
        caption=result.method,
        title=_title(inputs, reader.index),
        width_mm=figure.width_mm if figure else None,
        panels=figure.panels if figure else None,
    )


@dataclass(frozen=True)
class _Decoded:
    """The points of a box of a result or a truth, which are decoded only where they are drawn."""

    classes: PixelClasses
    box: Box
    values: np.ndarray
    name: str

    def __getitem__(self, pixels: np.ndarray) -> np.ndarray:
        reader = self.classes.reader
        model = reader.read(self.box)
        where, order = _as_mask(pixels, model.layout.shape)
        with reader.dataset.blaming(reader.index):
            return decode_alike(self.values, where, model, reader.decoder, reader.geometry, self.name)[order]


@dataclass(frozen=True)
class _Measured:
    """The points of a box of the input, with NaN for each coordinate that is not known."""

    classes: PixelClasses
    box: Box

    def __getitem__(self, pixels: np.ndarray) -> np.ndarray:
        decoder = self.classes.reader.decoder
        image = self.classes.reader.read(self.box)
        where, order = _as_mask(pixels, image.layout.shape)
        known = where & self.classes.known[self.box]
        partial = where & self.classes.partial[self.box]
        points = np.full((len(pixels), decoder.manifold.width), np.nan)
        points[known[where]] = decoder.points(decoder.rows(image, known))
        if partial.any():
            points[partial[where]] = decoder.partial_points(image, partial)
        return points[order]


def _as_mask(pixels: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A mask of distinct flat indices, and the place of each among the pixels that the mask chooses."""
    ascending, order = np.unique(pixels, return_inverse=True)
    mask = np.zeros(shape, bool)
    mask.flat[ascending] = True
    return mask, order


@dataclass(frozen=True)
class _Picked:
    """Rows of an array (*pixels, channels) that need not be contiguous."""

    values: np.ndarray

    def __getitem__(self, pixels: np.ndarray) -> np.ndarray:
        rows = self.values[np.unravel_index(np.ravel(pixels), self.values.shape[:-1])]
        return rows.reshape(*np.shape(pixels), self.values.shape[-1])


def _support(inputs: Inputs, topology: Topology, series: int | None) -> Grid | Sites | figures.TimeSeries:
    """Where the pixels of a `topology` lie. Of a record, the one `series` is drawn if that is given."""
    timeline = inputs.source.timeline
    if isinstance(topology, Records) and timeline:
        times = _dates(topology.times) if timeline.is_dated else topology.times
        return figures.TimeSeries(times, topology.series, timeline.names, timeline.name, series)
    if inputs.source.sites:
        return inputs.source.sites
    assert isinstance(topology, Grid)
    return topology


def _dates(seconds: np.ndarray) -> np.ndarray:
    return np.rint(1e6 * seconds).astype("datetime64[us]")


def _title(inputs: Inputs, index: int | None) -> str:
    """The config's, or else the input's name, with the `index` of a stack's image and its date."""
    figure = inputs.config.output.figure
    if figure and figure.title is not None:
        return figure.title
    if index is None or inputs.stack is None:
        return inputs.source.path.name
    title = f"{inputs.source.path.name}, image {index}"
    timeline = inputs.source.timeline
    if timeline and timeline.is_dated:
        step = inputs.stack.place(index)[inputs.stack.axes.index(timeline.axis)]
        title += f", {np.datetime_as_string(_dates(timeline.times[step]), 'auto')}".replace("T", " ")
    return title


def _units(inputs: Inputs, classes: PixelClasses) -> Units:
    """Those of the file that was measured, which for a grid is that of its sites."""
    sites = inputs.grid.survey.dataset if inputs.grid else None
    source = sites.source if isinstance(sites, Inputs) else inputs.source
    measurand = source.description.measurand
    options = classes.reader.decoder.encoding.options
    width = classes.manifold.width
    if options.angles:
        return Units(
            "pole to the plane" if options.angles.endswith("-dip") else "direction", names=("east", "north", "up")
        )
    parts = source.chosen if isinstance(source, PointSource) else list(map(_array_name, source.parts))
    quantity = measurand.title.replace("_", " ") or _array_name(source) or ", ".join(parts)
    has_series_in_columns = source.timeline is not None and len(parts) > classes.reader.metadata.layout.width
    is_in_stated_unit = source.is_unpacked or not source.is_packed
    return Units(
        "" if has_series_in_columns else quantity,
        (measurand.unit or "") if is_in_stated_unit else "",
        options.range if isinstance(options.range, tuple) else None,
        parts if len(parts) == width else (),
        [unit or "" for unit in measurand.part_units[:width]],
    )


def _array_name(source: Source) -> str:
    """Without the groups that it lies in. Empty if it is made up of several."""
    return "" if source.parts else (source.dataset or "").rpartition("/")[2]


def _coordinates(inputs: Inputs, classes: PixelClasses, box: Box) -> figures.GridCoordinates:
    source = inputs.source
    spacing = inputs.config.input.spacing
    axes = [source.axes[axis] for axis in inputs.frame.spatial_axes]
    if spacing and not _are_proportional(spacing, [axis.step or np.nan for axis in axes]):
        axes = [replace(axis, step=None) for axis in axes]  # the user has overruled the file
    coordinates = figures.GridCoordinates(axes, start=tuple(part.start for part in box))
    placement = source.placement
    placed = [number for number, axis in enumerate(axes) if axis.toward]
    if placement is None or tuple(inputs.layout.shape[axis] for axis in placed) != placement.shape:
        return coordinates
    if coordinates.is_map:
        return replace(coordinates, geography=figures.Geography.of(placement, (placed[0], placed[1])))
    if coordinates.is_body and placement.affine is not None and placement.affine.shape == (3, 4):
        order = classes.reader.decoder.encoding.options.tensor_order
        return replace(coordinates, components=_components(placement.affine[:, :3], source, order))
    return coordinates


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
