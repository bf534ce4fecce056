"""Estimate the values of sites on a grid.

A lattice of the grid's cells joins the sites as further, missing ones, and any method for graphs fills those. The
lattice has every cell, unless those lie much closer than the sites do; the others are then interpolated between its
nodes.
"""

import functools
import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from ..encodings import Layout
from ..formats.lazy import Array
from ..progress import Progress, silent
from ..topology import Graph, sites
from ..topology.grid import Box
from .blocks.bitmask import BitMask
from .classify import PixelClasses, classify, findings
from .dataset import Dataset, Image, Truth
from .filling import Filling, Mapper
from .image import ImageFill
from .merge.collector import Collector
from .merge.filled import FilledImage, filled_image
from .reader import Reader
from .request import Request
from .run.assembly import structured
from .run.task import TileEstimate

_FEW_CELLS = 2**16
"""So many all become nodes."""
_MOST_NODES = 2**18
"""Or four times as many with a guide, whose detail they carry; or `_NODES_A_SITE` for each site."""
_NODES_A_SITE = 8
_NODES_BETWEEN_SITES = 3
"""From a site to its nearest, typically. Interpolating between them then adds little to a method's own error."""

Positions = Callable[[Sequence[np.ndarray]], np.ndarray]
"""From some rows and some columns to the coordinates (rows, columns, 2) of those cells."""


@dataclass(frozen=True)
class Survey:
    """Sites and their readings, in the coordinates of a grid."""

    places: np.ndarray
    """(sites, 2)"""
    cells: np.ndarray
    """(sites, 2): their fractional rows and columns, which may lie beyond the grid."""
    on_globe: bool
    positions: Positions
    read: Callable[[int | None], Image]
    """One image's sites along a first axis: floats with NaN at the gaps, and masks."""
    dataset: Dataset
    """The sites' own, for its metadata and confidence."""


class Nodes(Dataset):
    """The sites, and after them the lattice in C order."""

    def __init__(self, survey: Survey, grid: Dataset) -> None:
        self._survey = survey
        self._grid = grid
        self.count = grid.count
        self.may_be_empty = grid.count is not None
        shape = grid.metadata.layout.shape
        stride = _stride(shape, survey.cells, bool(grid.metadata.guides))
        self.lattice = [np.unique(np.append(np.arange(0, length, stride), length - 1)) for length in shape]
        self.site_count = len(survey.places)
        places = np.vstack([survey.places, survey.positions(self.lattice).reshape(-1, 2)])
        own = survey.dataset.metadata
        self.metadata = replace(
            own,
            layout=Layout((len(places),), grid.metadata.layout.point),
            dtype=grid.metadata.dtype,
            encoding=own.encoding.model_copy(update={"point_axes": "last", "nodata": None}),
            graph=self._graph,
            timeline=None,
            image_times=None,
            bearings_at=places if survey.on_globe and own.bearings_at is not None else None,
            mask_is_settled=True,
            outline=False,
            guides=grid.metadata.guides,
            partners=0,
        )
        self._places = places
        self._last_graph: tuple[np.ndarray, Graph] | None = None

    def read(self, index: int | None, box: Box | None) -> Image:
        image = self._survey.read(index)
        return Image(
            self.metadata.layout,
            self._padded(image.values, np.nan),
            missing=None if image.missing is None else self._padded(image.missing, False),
            domain=None if image.domain is None else self._padded(image.domain, True),
            named=tuple(None if each is None else self._padded(each, False) for each in image.named),
        )

    def values(self, index: int | None) -> np.ndarray:
        return self.read(index, None).values

    def guides(self, index: int | None, box: Box | None) -> list[np.ndarray]:
        """Those of the grid, in the cell of each site and node. They are read a strip of rows at a time."""
        shape = self._grid.metadata.layout.shape
        nodes = np.stack(np.meshgrid(*self.lattice, indexing="ij"), axis=-1).reshape(-1, 2)
        cells = np.vstack([np.rint(self._survey.cells).clip(-1, max(shape)).astype(int), nodes])
        found = [np.full((len(cells), spec.channels), np.nan) for spec in self.metadata.guides]
        height = max(1, 2**22 // shape[1])
        for top in range(0, shape[0], height) if found else ():
            strip = slice(top, min(top + height, shape[0])), slice(0, shape[1])
            is_in = ((cells >= [top, 0]) & (cells < [strip[0].stop, shape[1]])).all(axis=1)
            for values, part in zip(found, self._grid.guides(index, strip), strict=True):
                values[is_in] = part[cells[is_in, 0] - top, cells[is_in, 1]]
        return found

    def confidence(self, index: int | None, box: Box | None) -> np.ndarray:
        return self._padded(self._survey.dataset.confidence(index, None), np.nan)

    def truth(self, index: int | None, box: Box | None) -> Truth:
        raise TypeError("the truth lies on the grid")

    def name(self, index: int | None) -> str:
        return self._grid.name(index)

    def _padded(self, array: np.ndarray, value: object) -> np.ndarray:
        nodes = np.full((len(self._places) - self.site_count, *array.shape[1:]), value, array.dtype)
        return np.concatenate([array, nodes])

    def _graph(self, domain: np.ndarray) -> tuple[Graph, dict[str, int]]:
        """The images of a stack mostly share one."""
        if self._last_graph is None or not np.array_equal(self._last_graph[0], domain):
            self._last_graph = domain, sites.graph_of(self._places, None, self._survey.on_globe, domain)[0]
        return self._last_graph[1], {"points": self.site_count, "nodes": len(self._places) - self.site_count}


class GridFilling(Filling):
    """Its dataset is the grid, in which nothing is known."""

    def __init__(
        self, grid: Dataset, survey: Survey, request: Request, scratch: Callable[[], IO[bytes]] = io.BytesIO
    ) -> None:
        super().__init__(grid, request, scratch)
        self.survey = survey
        self._nodes = Nodes(survey, grid)
        options = request.options.model_copy(update={"max_distance": None})
        self.of_nodes = Filling(self._nodes, replace(request, options=options, onto_grid=True), scratch)

    def classify(self, index: int | None, progress: Progress = silent, may_be_empty: bool = True) -> PixelClasses:
        return self._classes(self.of_nodes.classify(index, progress, may_be_empty))

    def prepare(self, index: int | None, progress: Progress = silent, for_any_method: bool = False) -> ImageFill:
        return self.of_nodes.prepare(index, progress, for_any_method)

    def images(
        self, progress: Progress = silent, mapper: Mapper | None = None, indices: Sequence[int | None] | None = None
    ) -> Iterator[FilledImage]:
        for image in self.of_nodes.images(progress, mapper, indices):
            self.warnings = self.of_nodes.warnings
            with image.file:
                gridded = self._gridded(image)
            yield gridded

    def measured(self, index: int | None) -> tuple[np.ndarray, np.ndarray]:
        """The fractional rows and columns (sites, 2) of one image's known sites, and their points."""
        classes = self.of_nodes.classify(index)
        whole = classes.reader.partition.whole
        known = classes.known[whole]
        return self.survey.cells[known[: self._nodes.site_count]], classes.reader.points(whole, known)[known]

    def _classes(self, nodes: PixelClasses) -> PixelClasses:
        """Of the grid. Cells are too far if more than `max_distance` steps from the nearest known site."""
        from scipy.spatial import KDTree

        options = self.request.options
        reader = Reader(self.dataset, nodes.reader.index, options, nodes.reader.decoder.encoding.options)
        empty = classify(reader, options, may_be_empty=True)
        partition = empty.reader.partition
        sources = (nodes.sources | nodes.partial)[nodes.reader.partition.whole][: self._nodes.site_count]
        filled = empty.unfilled if sources.any() else BitMask(partition)
        if (farthest := options.max_distance) is not None and filled:
            tree = KDTree(self._in_space(self.survey.places[sources]))
            filled = BitMask(partition)
            for block in empty.unfilled.blocks():
                cells = self.survey.positions([np.arange(part.start, part.stop) for part in block])
                distances = tree.query(self._in_space(cells), distance_upper_bound=(farthest + 0.5) * self._step)[0]
                filled[block] = empty.unfilled[block] & np.isfinite(distances)
        count = filled.count()
        unfilled = empty.counts.missing - count
        lost = 0 if sources.any() else unfilled
        counts = replace(empty.counts, filled=count, unfilled=unfilled, unreachable=lost, too_far=unfilled - lost)
        counts = replace(counts, invalid=nodes.counts.invalid, outliers=nodes.counts.outliers)
        notices = nodes.notices if sources.any() else [findings.unreachable(lost)]
        classes = replace(empty, filled=filled, unfilled=empty.unfilled - filled, counts=counts, notices=notices)
        return replace(classes, values=nodes.values, seconds=empty.seconds + nodes.seconds)

    def _in_space(self, places: np.ndarray) -> np.ndarray:
        if not self.survey.on_globe:
            return places
        return sites.in_space(places.reshape(-1, 2), True).reshape(*places.shape[:-1], 3)

    @functools.cached_property
    def _step(self) -> float:
        """The longer side of the middle cell."""
        shape = self.dataset.metadata.layout.shape
        corners = self._in_space(self.survey.positions([np.clip([n // 2 - 1, n // 2], 0, None) for n in shape]))
        return float(np.linalg.norm([corners[1, 0], corners[0, 1]] - corners[0, 0], axis=1).max()) or np.inf

    def _gridded(self, image: FilledImage) -> FilledImage:
        classes = self._classes(image.classes)
        file = self._scratch()
        collected = Collector(classes.reader, file, self.request.draws, blends=True)
        collected.add(TileEstimate(image.index, 0, image.summary.threads))
        lattice = _Lattice(self._nodes, image)
        layers = {name: lattice.on_nodes(layer[()]) for name, layer in image.layers.items()}
        for store, values in zip([collected.store, *collected.draw_stores], [image.values, *image.draws], strict=True):
            points = lattice.points(values)
            for number, block in enumerate(classes.filled.blocks()):
                cells = np.nonzero(classes.filled[block])
                pixels = classes.reader.partition.flat(cells, block)
                indices = [along + part.start for along, part in zip(cells, block, strict=True)]
                store.add_drafts(number, lattice.records(pixels, indices, points, layers))
            layers = {}
        collected.settle()
        own = image.summary
        settings = own.settings | self.request.options.model_dump(include={"max_distance"}, exclude_none=True)
        gridded = filled_image(classes, collected, list(image.layers), settings, file)
        details = {key: value for key, value in own.details.items() if key not in ("residues", "roughness")}
        warnings = list(dict.fromkeys(own.warnings * bool(classes.filled) + gridded.summary.warnings))
        return replace(
            gridded, summary=replace(gridded.summary, seconds=own.seconds, details=details, warnings=warnings)
        )


class _Lattice:
    """From the nodes of a filled image to the cells between them."""

    def __init__(self, nodes: Nodes, image: FilledImage) -> None:
        self._nodes = nodes
        self._classes = image.classes
        self._copies = image.classes.values.categorical or image.summary.settings["method"] == "nearest"

    def on_nodes(self, array: np.ndarray) -> np.ndarray:
        """(rows, columns, ...) of the lattice, from an array with a row for each site and node."""
        return array[self._nodes.site_count :].reshape(*map(len, self._nodes.lattice), *array.shape[1:])

    def points(self, values: Array) -> np.ndarray:
        """NaN at a node that has none."""
        reader = self._classes.reader
        layout = reader.metadata.layout
        return self.on_nodes(reader.decoder.points_or_nan(Image(layout, values[()]), np.ones(layout.shape, bool)))

    def records(
        self, pixels: np.ndarray, indices: Sequence[np.ndarray], points: np.ndarray, layers: dict[str, np.ndarray]
    ) -> np.ndarray:
        """As `Assembly.records` gives them, for the cells with these flat `pixels`, and these rows and columns."""
        (rows, row_weights), (columns, column_weights) = map(_between, self._nodes.lattice, indices)
        corners = rows[:, [0, 0, 1, 1]], columns[:, [0, 1, 0, 1]]
        weights = row_weights[:, [0, 0, 1, 1]] * column_weights[:, [0, 1, 0, 1]]
        around = points[corners]
        is_reached = ~np.isnan(around).any(axis=(1, 2))
        around = around[is_reached]
        weights = weights[is_reached]
        manifold = self._classes.manifold
        found = around[np.arange(len(around)), weights.argmax(axis=1)]
        if not (self._copies or manifold.grain_angle or (weights.max(axis=1) == 1).all()):
            found = manifold.mean(found, around, weights)
        fields = {
            "pixel": pixels[is_reached].astype(np.int32),
            "share": np.ones(len(found), np.float32),
            "point": found,
        }
        for name, layer in layers.items():
            fields[name] = (weights * layer[corners][is_reached]).sum(axis=1, dtype=np.float32)
        return structured(fields)


def _between(nodes: np.ndarray, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays (indices, 2): the nodes on either side along one axis, and their weights."""
    position = np.interp(indices, nodes, np.arange(len(nodes)))
    before = position.astype(int)
    share = position - before
    return np.column_stack([before, np.minimum(before + 1, len(nodes) - 1)]), np.column_stack([1 - share, share])


def _stride(shape: tuple[int, ...], cells: np.ndarray, is_guided: bool) -> int:
    """In cells, from one node to the next. `cells` (sites, 2) says where the sites lie."""
    from scipy.spatial import KDTree

    size = math.prod(shape)
    most = max(_MOST_NODES * (4 if is_guided else 1), _NODES_A_SITE * len(cells))
    distinct = np.unique(cells, axis=0)
    if is_guided or len(distinct) < 2:
        return math.ceil(math.sqrt(size / most))
    spacing = np.median(KDTree(distinct).query(distinct[:: 1 + len(distinct) // 2000], 2)[0][:, 1])
    enough = min(int(spacing / _NODES_BETWEEN_SITES), math.ceil(math.sqrt(size / _FEW_CELLS)))
    return max(math.ceil(math.sqrt(size / most)), enough)
