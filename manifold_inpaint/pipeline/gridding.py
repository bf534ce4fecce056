"""`output.grid`: a job on sites as one on an empty map, which those sites fill."""

import math
from dataclasses import replace

import numpy as np

from ..config import Config
from ..config.schema import Input, OutputGrid
from ..engine.dataset import Dataset, Image
from ..engine.gridding import Survey
from ..errors import InputError
from ..formats import Axis, Placement, Role, SeveralArrays, Sites, Source, Timeline, World, crs, grids
from ..options import EncodingOptions
from .files import OpenFiles
from .frame import Frame

_MARGIN = 1
"""Of the grid's size. With no site so near it, the sites are in other coordinates."""


def for_sites(config: Config) -> Config:
    """Without what lies on the grid: the guides, the truth, and a domain that is a file."""
    domain = config.domain if config.domain and config.domain.column is not None else None
    output = config.output.model_copy(update={"grid": None})
    return config.model_copy(update={"domain": domain, "guide": None, "truth": None, "output": output})


def for_cells(config: Config, grid: Source, stated: EncodingOptions) -> Config:
    """Without what lies on the sites, whose numbers mean what is `stated`."""
    stack = tuple(range(grid.axes_of(Role.SPACE)[0]))
    keys = stated.model_dump(exclude={"nodata", "point_axes"}, exclude_none=True)
    given = Input.model_construct(path=config.input.path, stack=stack or "none", periodic=(), joint=False, **keys)
    domain = config.domain if config.domain and config.domain.path else None
    return config.model_copy(update={"input": given, "mask": (), "confidence": None, "domain": domain})


def lay_out(given: OutputGrid, files: OpenFiles, dataset: Dataset, frame: Frame) -> tuple[Source, Survey]:
    """The empty map, and the sites of the `dataset` on it. Records, and a stack of sites, give a stack of maps."""
    source = frame.source
    timeline = source.timeline if frame.stack is None else None
    sites = timeline.places if timeline else source.sites
    if sites is None or sites.coordinates.shape[1] != 2:
        raise InputError(
            f"`output.grid` needs sites with two coordinates, which {source.path} has not. "
            "For a table, set `input.coordinates` to x and y, or to longitude and latitude."
        )
    if timeline and dataset.metadata.has_confidence:
        raise InputError("`confidence` does not go with both `output.grid` and `input.time`. Remove it.")
    if given.like is None:
        assert given.step is not None
        placement = grids.around(sites, given.step, given.crs, given.bounds)
    else:
        placement = _placement_of(given, files)
    places, cells = _on_grid(sites, placement)

    def whole(index: int | None) -> Image:
        numbers = frame.layout.pixels(frame.read(source, index, None, "numbers"))
        return replace(dataset.read(index, None), values=numbers, status=None)

    read = whole
    stack = [source.axes[axis] for axis in frame.stack_axes]
    lengths = frame.stack.lengths if frame.stack else ()
    if timeline:
        snapshots = _Snapshots(timeline, frame.spatial_axis("input.time", timeline.axis), whole(None))
        read = snapshots.read
        timeline = replace(timeline, axis=0, times=snapshots.times, series=None, names=(), places=None)
        stack = [Axis(Role.SERIES, "time", coordinates=timeline.times)]
        lengths = (len(timeline.times),)
    grid = grids.EmptyGrid(source, placement, stack, (*lengths, *placement.shape, *frame.layout.point), timeline)
    return grid, Survey(places, cells, placement.world is World.GEOGRAPHIC, placement.positions, read, dataset)


class _Snapshots:
    """Records as a map of their stations for each time."""

    def __init__(self, timeline: Timeline, axis: int, image: Image) -> None:
        times, self._series = timeline.pixels(image.layout.shape, axis)
        self._image = image
        self._order = np.argsort(times, kind="stable")
        self.times, starts = np.unique(times[self._order], return_index=True)
        self._starts = np.append(starts, len(times))
        self._stations = self._series.max() + 1

    def read(self, index: int | None) -> Image:
        assert index is not None
        image = self._image
        pixels = self._order[self._starts[index] : self._starts[index + 1]]
        places = np.unravel_index(pixels, image.layout.shape)

        def by_station(array: np.ndarray, elsewhere: object) -> np.ndarray:
            rows = np.full((self._stations, *array.shape[len(places) :]), elsewhere, array.dtype)
            rows[self._series[pixels]] = array[places]
            return rows

        masks = [
            None if mask is None else by_station(mask, False) for mask in (image.missing, image.domain, *image.named)
        ]
        return Image(image.layout, by_station(image.values, np.nan), None, masks[0], masks[1], named=tuple(masks[2:]))


def _placement_of(given: OutputGrid, files: OpenFiles) -> Placement:
    """That of the file `like`; of its largest array, if it has several."""
    assert given.like is not None
    path = given.like.path
    try:
        placement = files.open("output.grid.like", given.like).placement
    except SeveralArrays as several:
        largest = max((math.prod(shape), name) for name, shape in several.shapes.items())[1]
        placement = files.open("output.grid.like", given.like.model_copy(update={"dataset": largest})).placement
    if placement is None or not placement.is_map or len(placement.shape) != 2:
        raise InputError(f"{path} does not say where on a map its pixels lie. Give another, or `output.grid.step`.")
    if given.crs is None:
        return placement
    system = crs.as_wkt(given.crs)
    if placement.crs or system is None:
        cause = f"{path} states its own" if placement.crs else "it names no coordinate system"
        raise InputError(f"`output.grid.crs` cannot be used: {cause}. Remove it.")
    return replace(placement, crs=system, world=World.GEOGRAPHIC if crs.is_geographic(system) else World.PROJECTED)


def _on_grid(sites: Sites, placement: Placement) -> tuple[np.ndarray, np.ndarray]:
    """The sites' coordinates, and their fractional rows and columns. Both are (sites, 2)."""
    from scipy.spatial import KDTree

    places = grids.places_on(sites, placement.world, placement.crs, placement.unit)
    shape = np.array(placement.shape)
    if placement.world is World.GEOGRAPHIC:
        middle = placement.positions([[length // 2] for length in shape])[0, 0, 0]
        places[:, 0] = (places[:, 0] - middle + 180) % 360 - 180 + middle if abs(places).max() <= 720 else np.inf
    if placement.affine is not None:
        with np.errstate(invalid="ignore"):
            cells = (places - placement.affine[:, 2]) @ np.linalg.pinv(placement.affine[:, :2]).T
    else:
        centres = placement.positions([np.arange(length) for length in shape])
        if not np.isfinite(centres).all():
            raise InputError("`output.grid.like` has cells without coordinates. Give another grid.")
        distances, nearest = KDTree(centres.reshape(-1, 2)).query(np.nan_to_num(places, posinf=1e9))
        widest = max(np.linalg.norm(np.diff(centres, axis=axis), axis=-1).max(initial=0) for axis in (0, 1))
        cells = np.column_stack(np.unravel_index(nearest, placement.shape)).astype(float)
        cells[distances > widest] = -distances[distances > widest, None] / widest
    if not (abs(cells - shape / 2) <= (0.5 + _MARGIN) * shape.max()).all(axis=1).any():
        raise InputError(
            f"No site lies on or near `output.grid`: the first is at ({sites.coordinates[0, 0]:g}, "
            f"{sites.coordinates[0, 1]:g}). Give `input.coordinates` as x and y in the grid's own system, or as "
            "longitude and latitude."
        )
    return places, cells
