"""The gaps of records that last longer than `max_gap`."""

import numpy as np

from ...errors import InputError
from ...topology import Records
from ..blocks.bitmask import BitMask
from ..reader import Reader


def too_long(
    reader: Reader, known: BitMask, partial: BitMask, max_gap: str | float | None
) -> tuple[BitMask, np.ndarray | None]:
    """The pixels of which nothing is to be filled; and (*shape, width), a mask of such columns in the others, if any.

    Each band or factor has outages of its own: a vane may be iced up for days while the anemometer misses a row.
    """
    found = BitMask(reader.partition)
    timeline = reader.metadata.timeline
    if max_gap is None:
        return found, None
    if timeline is None:
        raise InputError("`max_gap` needs `input.time`. For an image, set `max_area` or `max_distance`.")
    longest = timeline.in_units(max_gap, "max_gap") * (1 + 1e-6)
    records = reader.partition.topology
    if not isinstance(records, Records):  # a stack of maps, in which only whole images are outages
        return found, None

    whole = reader.partition.whole
    decoder = reader.decoder
    is_measured = np.repeat(known[whole][..., None], decoder.manifold.width, axis=-1)
    if partial:
        is_measured[partial[whole]] = ~np.isnan(decoder.partial_points(reader.read(whole), partial[whole]))
    is_long = np.empty(is_measured.shape, bool)
    for columns in decoder.factor_columns if partial else [slice(0, None)]:
        lengths = records.outages(is_measured[..., columns.start].ravel())
        is_long[..., columns] = lengths.reshape(*reader.partition.shape, 1) > longest
    is_left = is_long.any(axis=-1) & (is_long | is_measured).all(axis=-1)
    found[whole] = is_left
    return found, is_long if is_long[~is_left].any() else None
