"""Decode an image and find what can be filled, without solving anything."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .. import encodings, manifolds
from ..encodings import Encoding, Gaps, Layout
from ..encodings.layout import doubts
from ..errors import InputError
from ..manifolds import Manifold
from ..options import EncodingOptions, ManifoldOptions
from ..topology import Graph, Grid, Topology, WrappedGrid, sites
from ..topology.layers import OUTSIDE, UNREACHABLE
from . import findings, masking, wild
from .image import Image
from .reading import Reading, detect, read, read_alike
from .regions.tiling import occupied
from .result import Counts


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
        return self._read_alike(values, inside.reshape(self.layout.shape), name).decode_only(inside, np.nan)

    def _read_alike(self, values: np.ndarray, inside: np.ndarray, name: str) -> Reading:
        return read_alike(values, inside, name, self.image, self.layout, self.geometry, self.encoding)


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
    mask_warnings = findings.judge_mask(image, _count(reading.masked), _count(reading.domain))
    if (grown := masking.grown(image, reading, background, topology)) is not None:
        reading = read(replace(image, missing=grown), geometry, options, encoding)
    detect(reading)
    points, known = reading.decode(encoding.manifold.origin)
    phases = {label: manifolds.create(phase, (encoding.manifold.width,)) for label, phase in image.phases.items()}

    domain, invalid = reading.domain & ~background, reading.candidates & ~known
    outliers = masking.remove_outliers(image, topology, encoding.manifold, phases, points, known, domain)
    missing = domain & ~known
    warnings = list(encoding.warnings)
    if invalid.any():
        warnings += findings.judge_invalid(encoding, _count(invalid), len(reading.rows), _first(invalid))
    warnings += mask_warnings
    if background.any():
        warnings += findings.judge_background(known.shape, occupied(known), known, background)
    if image.missing is None and image.domain is None and image.spatial_axes is None and not image.is_on_graph:
        warnings += doubts(layout, geometry)
    if known.any():
        depth = topology.depth(known, missing)
    elif allow_empty:
        depth = np.where(missing, np.int32(UNREACHABLE), np.int32(OUTSIDE))
    else:
        raise InputError(findings.why_nothing_is_known(image, _count(reading.masked), _count(reading.domain)))

    reachable = _count(depth > 0)
    if max_distance is not None:
        depth[depth > max_distance] = OUTSIDE
    if max_area is not None:
        holes = topology.holes(missing)[0]
        depth[(np.bincount(holes.ravel()) > max_area)[holes] & (depth > 0)] = OUTSIDE
    counts = replace(_tally(depth, missing, invalid, reachable, image.padding), outliers=outliers)
    wild_pixels = wild.find(topology, encoding.manifold, points, known) if counts.filled else None
    warnings += [] if wild_pixels is None else findings.judge_wild(_count(wild_pixels), _first(wild_pixels))
    warnings += findings.judge_unfilled(counts, reading.gaps)
    geometry = encoding.manifold.resolved(geometry)
    seconds = time.perf_counter() - start
    return Survey(
        image, geometry, layout, encoding, reading.gaps, topology, phases, points, depth, missing, max_distance, counts,
        warnings, seconds, wild_pixels, details,
    )  # fmt: skip


def survey_as_given(image: Image, geometry: ManifoldOptions, encoding: Encoding, wild: np.ndarray | None) -> Survey:
    """Of pixels that have been judged as part of a larger image, so that nothing is detected and nothing refused."""
    reading = read(image, geometry, encoding.options, encoding)
    topology, (points, known) = _topology(image, reading)[0], reading.decode(encoding.manifold.origin)
    missing = reading.domain & ~known
    depth = topology.depth(known, missing)
    counts = _tally(depth, missing, np.empty(0), _count(depth > 0), 0)
    return Survey(
        image, geometry, reading.layout, encoding, reading.gaps, topology, {}, points, depth, missing, None, counts,
        [], 0.0, wild,
    )  # fmt: skip


def _topology(image: Image, reading: Reading) -> tuple[Topology, dict[str, object]]:
    """The topology, and what the report says of it."""
    shape, spacing = reading.layout.shape, image.spacing
    if image.weights is not None:
        coordinates = None if image.sites is None else image.sites.coordinates
        return Graph.of_matrix(image.weights, shape[0], coordinates), {}
    if image.sites is not None:
        graph, counts = sites.graph_of(image.sites.coordinates, image.sites.faces, image.sites.on_globe, reading.domain)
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


def _first(flags: np.ndarray) -> tuple[int, ...]:
    return tuple(int(index) for index in np.unravel_index(np.argmax(flags), flags.shape))
