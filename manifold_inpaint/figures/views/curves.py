"""Views of a signal: all of it, and if it is long, a detail round its widest gap."""

import math
from dataclasses import replace

import numpy as np
from matplotlib import dates

from ...formats import Sites
from ..coordinates import GridCoordinates
from ..subject import TimeSeries
from .base import Signal, View, are_sparse, centred, deepest

MOST_SAMPLES = 4000
_DETAIL_FROM = 720  # samples
_SHORTEST_DETAIL = 128
_MOST_SERIES = 3


def of_grid(coordinates: GridCoordinates, domain: np.ndarray, holes: np.ndarray, is_denoised: bool) -> list[View]:
    """For a grid with one long axis: along that axis's `coordinates` if the file lists them, else along the index.

    The masks `domain` and `holes` have the grid's shape. A signal that `is_denoised` gets a detail even with no gap.
    """
    number = int(np.argmax(domain.shape))
    inside = np.flatnonzero(domain)
    pixels = np.arange(inside[0], inside[-1] + 1) if inside.size else np.arange(domain.size)
    indices = pixels + np.broadcast_to(coordinates.start, domain.ndim)[number]
    axis = coordinates.axes[number] if coordinates.axes else None
    if axis is None or axis.coordinates is None:
        return _along(pixels, indices, "", holes.ravel(), is_denoised)
    return _along(pixels, axis.coordinates[indices], axis.name or "x", holes.ravel(), is_denoised)


def of_sites(sites: Sites, domain: np.ndarray, holes: np.ndarray, is_denoised: bool) -> list[View]:
    """For `sites` with one coordinate. The other arguments are as for `of_grid`."""
    pixels = np.flatnonzero(domain) if domain.any() else np.arange(domain.size)
    return _along(pixels, sites.coordinates[pixels, 0], (*sites.names, "x")[0], holes, is_denoised)


def of_series(record: TimeSeries, domain: np.ndarray, holes: np.ndarray, is_denoised: bool) -> list[View]:
    """For the series of a `record` that have the most gaps, and a detail of the first. Both masks are flat."""
    sizes = np.bincount(record.series, domain)
    gaps = np.bincount(record.series, holes)
    # A series with no reading at all comes last: there is nothing to compare its fill with.
    ranking = np.lexsort((-gaps, gaps == sizes, sizes == 0))[: max(np.count_nonzero(sizes), 1)]
    views: list[View] = []
    for number in ranking[:_MOST_SERIES] if record.chosen is None else [record.chosen]:
        pixels = np.flatnonzero((record.series == number) & (domain | (sizes[number] == 0)))
        own = _along(pixels, record.times[pixels], record.axis_name, holes, is_denoised)
        name = record.names[number] if record.names else f"series {number}" if len(sizes) > 1 else ""
        views += [replace(view, name=name) for view in (own[:1] if views else own)]
    return views


def _along(pixels: np.ndarray, places: np.ndarray, name: str, holes: np.ndarray, is_denoised: bool) -> list[View]:
    """`pixels` (n,) lie at `places` (n,), which are numbers or dates in any order, on an axis with this `name`."""
    has_dates = places.dtype.kind == "M"
    places = dates.date2num(places) if has_dates else places.astype(float)
    order = np.argsort(places, kind="stable")[: np.count_nonzero(~np.isnan(places))]
    pixels = pixels[order]
    places = places[order]
    is_missing = holes[pixels]

    def view(part: slice) -> Signal:
        chosen = part.start + _subsample(is_missing[part])
        first = places[part.start]
        last = places[part.stop - 1]
        margin = 0.5 * ((last - first) / max(part.stop - part.start - 1, 1) or max(1.0, 1e-9 * abs(first)))
        box = (first - margin, last + margin, 0.0, 1.0)
        return Signal(pixels=pixels[chosen], places=places[chosen], box=box, axis_name=name, has_dates=has_dates)

    everything = slice(0, len(pixels))
    whole = view(everything)
    if len(pixels) <= _DETAIL_FROM or not (is_missing.any() or is_denoised):
        return [whole]
    (centre,), width = deepest(is_missing) if is_missing.any() else ((len(pixels) // 2,), 0.0)
    part = centred(everything, centre, max(2.5 * width, _SHORTEST_DETAIL))
    detail = replace(view(part), is_detail=True)
    return [whole, detail] if whole.extent[0] >= 2 * detail.extent[0] else [whole]


def _subsample(is_missing: np.ndarray) -> np.ndarray:
    """One position from each run of samples: its first, or a missing one, so that no gap is lost."""
    stride = math.ceil(len(is_missing) / MOST_SAMPLES)
    runs = np.pad(is_missing, (0, -len(is_missing) % stride)).reshape(-1, stride)
    starts = stride * np.arange(len(runs))
    return starts + runs.argmax(axis=1) if are_sparse(runs.max(axis=1), runs[:, 0]) else starts
