"""Decode an image and find what can be filled, without solving anything."""

import itertools
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .. import encodings, manifolds
from ..encodings import Encoding, Gaps, Layout
from ..encodings.layout import doubts
from ..errors import InputError
from ..formats import Status
from ..manifolds import Manifold
from ..options import EncodingOptions, ManifoldOptions
from ..topology import Graph, Grid, Topology, WrappedGrid, sites
from ..topology.layers import OUTSIDE, UNREACHABLE
from . import masking, wild
from .image import Image
from .reading import Reading, detect, layout_of, read, unmasked
from .result import Counts

_DROPPED_SLICES = 3  # in a row; a wider break may well part two objects


@dataclass(frozen=True)
class Survey:
    """An image that is ready to be filled. Its masks and `depth` have the grid's shape."""

    image: Image
    geometry: ManifoldOptions  # with a Euclidean dimension resolved
    layout: Layout
    encoding: Encoding  # its `options` hold what was detected
    gaps: Gaps
    topology: Topology
    phases: Mapping[int, Manifold]
    points: np.ndarray  # (grid.size, width); the manifold's origin where not known
    depth: np.ndarray  # 0 where known, the layer where to be filled, and negative elsewhere
    missing: np.ndarray  # filled or not
    max_distance: int | None
    counts: Counts
    warnings: list[str]
    seconds: float
    wild: np.ndarray | None = None  # known pixels whose values are wildly far from all others, if there are any
    details: Mapping[str, object] = field(default_factory=dict)  # for the report

    @property
    def manifold(self) -> Manifold:
        return self.encoding.manifold

    @property
    def known(self) -> np.ndarray:
        return self.depth == 0

    @property
    def domain(self) -> np.ndarray:
        """Without the background."""
        return self.known | self.missing

    def decode(self, values: np.ndarray, where: np.ndarray | None = None, name: str = "The truth") -> np.ndarray:
        """The points of a result or a truth, a row for each pixel; NaN where there is none, or outside `where`."""
        return self._read_alike(values, self.domain if where is None else where, name).decode(np.nan)[0]

    def decode_at(self, values: np.ndarray, pixels: np.ndarray, name: str = "The truth") -> np.ndarray:
        """Likewise with a row only for each of these flat indices, which are ascending and distinct."""
        inside = np.zeros(self.topology.size, bool)
        inside[pixels] = True
        reading = self._read_alike(values, inside.reshape(self.layout.shape), name)
        return replace(reading, candidates=reading.candidates.ravel()[pixels]).decode(np.nan)[0]

    def _read_alike(self, values: np.ndarray, inside: np.ndarray, name: str) -> Reading:
        """Read another image inside a mask.

        It is read as the input was, but may be of another type, hold whole tensors for packed ones, or quaternions
        for Euler angles. What a NumPy masked array masks is no point.
        """
        options, (values, status) = self.encoding.options, unmasked(values)
        if values.shape != self.image.values.shape:
            options = options.model_copy(update={"euler": None})
        elif self.image.status is not None:
            measured = self.image.status * (self.image.status == Status.MEASURED)
            status = measured if status is None else np.maximum(status, measured)
        image = Image(values, domain=inside, status=status, spatial_axes=len(self.layout.shape))
        try:
            point = layout_of(image, self.geometry, options).point
            alike = point == self.layout.point and _same_scale(values.dtype, self.encoding.dtype)
            lenient = options.model_copy(update={"invalid": "fill"})
            reading = read(image, self.geometry, lenient, self.encoding if alike else None)
        except InputError:
            reading = None
        if reading is None or reading.encoding.manifold.width != self.manifold.width:
            raise InputError(
                f"{name} has the shape {values.shape} and type {values.dtype.name}, but the input has "
                f"{self.image.values.shape} and {self.image.values.dtype.name}. Give it in the input's form."
            )
        if not alike:
            try:
                detect(reading)
            except InputError as error:
                raise InputError(f"{name} cannot be read as the input is. {error}") from None
        return reading


def survey(
    image: Image,
    geometry: ManifoldOptions,
    options: EncodingOptions,
    max_distance: int | None = None,
    allow_empty: bool = False,
    max_area: int | None = None,
) -> Survey:
    """With `allow_empty`, as in a stack, an image with no known pixel is unreachable instead of an error."""
    start = time.perf_counter()
    reading = read(image, geometry, options)
    encoding, layout = reading.encoding, reading.layout
    encodings.check_keys(encoding)
    topology, details = _topology(image, reading)
    background = _background(image, reading, topology)
    mask_warnings = _judge_mask(image, reading)
    if (grown := masking.grown(image, reading, background, topology)) is not None:
        reading = read(replace(image, missing=grown), geometry, options, encoding)
    detect(reading)
    points, known = reading.decode(encoding.manifold.origin)
    phases = {label: manifolds.create(phase, (encoding.manifold.width,)) for label, phase in image.phases.items()}

    domain, invalid = reading.domain & ~background, reading.candidates & ~known
    outliers = masking.remove_outliers(image, topology, encoding.manifold, phases, points, known, domain)
    missing = domain & ~known
    warnings = [*encoding.warnings, *_judge_invalid(reading, invalid), *mask_warnings]
    warnings += _judge_background(known, background)
    if image.missing is None and image.domain is None and image.spatial_axes is None and not image.is_on_graph:
        warnings += doubts(layout, geometry)
    if known.any():
        depth = topology.depth(known, missing)
    elif allow_empty:
        depth = np.where(missing, np.int32(UNREACHABLE), np.int32(OUTSIDE))
    else:
        raise InputError(_why_nothing_is_known(image, reading))

    reachable = _count(depth > 0)
    if max_distance is not None:
        depth[depth > max_distance] = OUTSIDE
    if max_area is not None:
        holes = topology.holes(missing)[0]
        depth[(np.bincount(holes.ravel()) > max_area)[holes] & (depth > 0)] = OUTSIDE
    counts = replace(_tally(depth, missing, invalid, reachable, image.padding), outliers=outliers)
    wild_pixels = wild.find(topology, encoding.manifold, points, known) if counts.filled else None
    warnings += wild.judge(wild_pixels)
    warnings += _judge_unfilled(counts, reading.gaps)
    geometry = encoding.manifold.resolved(geometry)
    seconds = time.perf_counter() - start
    return Survey(
        image, geometry, layout, encoding, reading.gaps, topology, phases, points, depth, missing, max_distance, counts,
        warnings, seconds, wild_pixels, details,
    )  # fmt: skip


def _same_scale(one: np.dtype, other: np.dtype) -> bool:
    """Whether the same numbers mean the same points in both types."""
    return one.kind == other.kind and (one.kind in "fc" or one.itemsize == other.itemsize)


def _topology(image: Image, reading: Reading) -> tuple[Topology, dict[str, object]]:
    """The topology, and what the report says of it."""
    shape, spacing = reading.layout.shape, image.spacing
    if image.weights is not None:
        coordinates = None if image.sites is None else image.sites.coordinates
        return Graph.of_matrix(image.weights, shape[0], coordinates), {}
    if image.sites is not None:
        graph, counts = sites.graph_of(image.sites.coordinates, image.sites.faces, image.sites.on_globe)
        return graph, {"sites": counts}
    if spacing is not None and len(spacing) != len(shape):
        raise InputError(
            f"`spacing` has {len(spacing)} numbers, but the pixels have the shape {shape}. Give one an axis."
        )
    if not image.periodic:
        return Grid(shape, spacing, image.hexagonal), {}
    if image.hexagonal:
        raise InputError("A hexagonal map cannot wrap round. Remove `input.periodic`.")
    return WrappedGrid(shape, spacing, periodic=image.periodic), {}


def _background(image: Image, reading: Reading, topology: Topology) -> np.ndarray:
    """The pixels that hold nothing, and are outside though no domain says so."""
    if image.outline:
        return topology.joined_to_border(~reading.candidates & ~reading.masked) & reading.domain
    if image.domain is None and reading.blank.any():
        return topology.joined_to_border(reading.blank)
    return np.zeros_like(reading.domain)


def _count(flags: np.ndarray) -> int:
    return int(np.count_nonzero(flags))


def _tally(depth: np.ndarray, missing: np.ndarray, invalid: np.ndarray, reachable: int, padding: int) -> Counts:
    known, gaps, filled = _count(depth == 0), _count(missing), _count(depth > 0)
    return Counts(
        known=known,
        missing=gaps,
        filled=filled,
        unfilled=gaps - filled,
        invalid=_count(invalid),
        unreachable=gaps - reachable,
        too_far=reachable - filled,
        outside=depth.size - padding - known - gaps,
    )


def _judge_invalid(reading: Reading, invalid: np.ndarray) -> list[str]:
    count, total, encoding = _count(invalid), len(reading.rows), reading.encoding
    if not count:
        return []
    first = tuple(int(index) for index in np.unravel_index(np.argmax(invalid), invalid.shape))
    finding = f"{count:,} of {total:,} points are not valid for `manifold: {encoding.manifold.name}`"
    if count > total / 2:
        raise InputError(f"{finding}, so the manifold or the layout is wrong. {encoding.advice}")
    if encoding.options.invalid == "error":
        raise InputError(f"{finding}, the first at {first}. Mask them, or set `input.invalid: fill` to replace them.")
    return [f"{finding}, the first at {first}. They count as missing; `input.invalid: error` refuses them instead."]


def _judge_mask(image: Image, reading: Reading) -> list[str]:
    share = _count(reading.masked) / max(_count(reading.domain), 1)
    if share <= 0.5 or share == 1 or image.mask_is_threshold or image.is_on_graph:
        return []
    return [
        f"The mask names {share:.0%} of the pixels, so it may be inverted: nonzero means fill. "
        "If zero marks the gaps, set `mask.invert: true`."
    ]


def _judge_background(known: np.ndarray, background: np.ndarray) -> list[str]:
    """A slice that was dropped from the object touches the background, and so counts as part of it."""
    for axis in range(known.ndim) if known.ndim > 1 and background.any() else ():
        slices, empty = np.moveaxis(known, axis, 0), np.moveaxis(background, axis, 0)
        held = np.flatnonzero(slices.any(axis=tuple(range(1, known.ndim))))
        for before, after in itertools.pairwise(held.tolist()):
            if 1 < after - before <= 1 + max(_DROPPED_SLICES, len(slices) // 10):
                lost = _count(slices[before] & slices[after] & empty[before + 1])
                if lost > max(_count(slices[before]), _count(slices[after])) / 2:
                    return [
                        f"The {'slice' if known.ndim == 3 else 'line'} at {before + 1} along axis {axis} is empty, and "
                        "cuts through the object. It is joined to the background, so it counts as outside. To fill "
                        "it, name it in `mask`, or give the object's shape as `domain`."
                    ]
    return []


def _judge_unfilled(counts: Counts, gaps: Gaps) -> list[str]:
    warnings = []
    if counts.unreachable:
        warnings.append(f"{counts.unreachable:,} missing pixels have no path to a known pixel, and stay unfilled.")
    if counts.unfilled and gaps.marker is None:
        warnings.append(
            f"{counts.unfilled:,} unfilled pixels keep their stored values, because integers have no NaN. "
            "Set `input.nodata` to mark them."
        )
    return warnings


def _why_nothing_is_known(image: Image, reading: Reading) -> str:
    if not reading.domain.any():
        return "No pixel is known: the domain is empty. Nonzero means inside; if zero does, set `domain.invert: true`."
    if not reading.masked.any():
        where = "" if image.domain is None else " inside the domain"
        advice = "`input.nodata`" if image.domain is None else "`input.nodata` and `domain.invert`"
        return f"No pixel is known: every one{where} is NaN, nodata or zero. Check the input, {advice}."
    everything = np.array_equal(reading.masked, reading.domain)
    cause = "the mask names every one" if everything else "all that the mask leaves are NaN, nodata or zero"
    if image.mask_is_threshold:
        return f"No pixel is known: {cause}. Check `mask.below` or `mask.above` against the quality map's scale."
    return f"No pixel is known: {cause}. Nonzero means fill; if zero marks the gaps, set `mask.invert: true`."
