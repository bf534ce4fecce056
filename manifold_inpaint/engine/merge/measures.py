"""What is measured on an image's settled estimates: their errors, and the residues of a phase."""

import numpy as np

from ...manifolds import Quantity
from ...topology import Grid
from ...topology.grid import Box
from ..blocks.boxes import box_at, corner_of, overlap, shape_of
from ..classify import PixelClasses
from .store import TileStore

_MEDIAN_SAMPLE = 2**21


def error_of(classes: PixelClasses, store: TileStore) -> dict[str, float] | None:
    """The distances from the stored estimates to the truth; None if that has no valid point at any of them.

    The median is that of an even sample, if there are millions.
    """
    count = 0
    wrong_phase = 0
    has_labels = False
    total = 0.0
    largest = 0.0
    sample = np.empty(0)
    stride = 1
    for block in classes.reader.partition.blocks():
        if (records := store.settled(block)) is None:
            continue
        distances, wrong = _distances(classes, block, records)
        has_labels = wrong is not None
        wrong_phase += wrong or 0
        sample = np.append(sample, distances[-count % stride :: stride])
        count += len(distances)
        total += float(distances.sum())
        largest = max(largest, float(distances.max(initial=0)))
        while count > _MEDIAN_SAMPLE * stride:
            sample = sample[::2].copy()
            stride *= 2
    if not count:
        return None
    error = {"mean": total / count, "median": float(np.median(sample)), "max": largest, "pixels": count}
    return error | ({"wrong_phase": wrong_phase} if has_labels and (len(classes.phases) > 1 or wrong_phase) else {})


def mean_of_layer(classes: PixelClasses, store: TileStore, name: str) -> tuple[float | None, int]:
    """The mean over the estimates that have a value in this layer, and the number of those that have none."""
    total = 0.0
    count = 0
    lacking = 0
    for block in classes.reader.partition.blocks():
        if (records := store.settled(block)) is not None:
            values = records[name][~np.isnan(records[name])]
            total += float(values.sum(dtype=float))
            count += len(values)
            lacking += len(records) - len(values)
    return total / count if count else None, lacking


def count_residues(classes: PixelClasses, store: TileStore) -> int | None:
    """Loops of four estimated pixels round which the phase gains a turn; None unless these are angles in a plane."""
    reader = classes.reader
    partition = reader.partition
    if classes.manifold.quantity is not Quantity.ANGLE or not isinstance(partition.topology, Grid) or reader.axes != 2:
        return None
    width = next(length for length in reversed(partition.shape) if length > 1)
    total = 0
    for block in partition.blocks():
        if (own := store.settled(block)) is None:
            continue
        # A block counts the loops whose first corner it has.
        box = overlap(box_at(corner_of(block), [length + 1 for length in shape_of(block)]), partition.whole)
        records = own if box == block else np.concatenate([each for _, each in store.within(box)])
        order = np.argsort(records["pixel"], kind="stable")
        pixels = records["pixel"][order]
        first = own["pixel"][own["pixel"] % width < width - 1]
        corners = first[:, None] + np.array([0, 1, width + 1, width], np.int32)
        positions = np.searchsorted(pixels, corners.T).clip(max=len(pixels) - 1)
        loops = order[positions[:, (pixels[positions] == corners.T).all(axis=0)]]  # (4, loops)
        turns = reader.decoder.points(records["row"])[loops, 0] / (2 * np.pi)
        total += int(abs(np.rint(turns - np.roll(turns, 1, axis=0)).sum(axis=0)).sum())
    return total


def _distances(classes: PixelClasses, block: Box, records: np.ndarray) -> tuple[np.ndarray, int | None]:
    """Those where the truth has a point of the same phase; and how many have another, if the truth has phases."""
    reader = classes.reader
    where = np.zeros(shape_of(block), bool)
    where[reader.partition.places(records["pixel"], block)] = True
    truth, true_labels = reader.truth(block, where)
    points = reader.decoder.points(records["row"])
    usable = ~np.isnan(truth[:, 0])
    if "incomplete" in (records.dtype.names or ()):
        usable &= ~records["incomplete"]
    if not classes.phases:
        return classes.manifold.distance(points[usable], truth[usable]), None
    wrong = None
    if true_labels is not None:
        is_wrong = usable & (records["label"] != true_labels)  # no distance joins two phases
        wrong = int(np.count_nonzero(is_wrong))
        usable &= ~is_wrong
    by_phase = [(phase, usable & (records["label"] == label)) for label, phase in classes.phases.items()]
    return np.concatenate([phase.distance(points[own], truth[own]) for phase, own in by_phase]), wrong
