"""What both kinds of dataset make of a timeline."""

from collections.abc import Callable

import numpy as np

from ..encodings import find_layout
from ..errors import InputError
from ..formats import Timeline
from ..formats.dates import DAY
from ..options import EncodingOptions, ManifoldOptions
from ..topology import Graph, Records, sites
from .dataset import GraphBuilder


def holds_maps(shape: tuple[int, ...], geometry: ManifoldOptions, stated: EncodingOptions) -> bool:
    """Whether the pixels of an array, one of whose axes is time, have two more. With one, that counts series."""
    try:
        return len(find_layout(shape, geometry, stated.point_axes, stated=stated).shape) > 2
    except InputError:
        return len(shape) > 2


def records_builder(timeline: Timeline, axis: int, is_joint: bool, measured: Callable[[], np.ndarray]) -> GraphBuilder:
    """For an image of records.

    Args:
        timeline: Its times and series.
        axis: The one of its pixels' axes along which the timeline's rows lie.
        is_joint: Whether one series may tell of another.
        measured: Gives a mask of the pixels that hold anything. It is called only if the series have places.
    """

    def build(domain: np.ndarray) -> tuple[Graph, dict[str, int]]:
        times, series = timeline.pixels(domain.shape, axis)
        day = DAY / timeline.seconds if timeline.seconds else None
        places = timeline.places
        if places is not None and len(places.coordinates) != series.max() + 1:
            raise InputError(f"There are coordinates for {len(places.coordinates):,} of {series.max() + 1:,} series.")
        stations = None if places is None else sites.in_space(places.coordinates, places.on_globe)
        records = Records.of(times, series, domain.ravel(), day, stations, is_joint)
        if stations is not None:
            records = records.with_silent_stations(measured().ravel(), domain.ravel())
        return records, {"points": domain.size, "series": int(series.max()) + 1}

    return build
