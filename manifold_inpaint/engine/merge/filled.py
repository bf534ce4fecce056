"""A filled image: its arrays, and what is reported of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from ...formats.lazy import Array
from ...notices import Notice, added_up
from ..classify import PixelClasses, findings
from ..summary import Summary, combined_details, roughness_of
from . import measures, views
from .collector import Collector


@dataclass(frozen=True)
class FilledImage:
    """The arrays are read from the input and a scratch file when they are indexed."""

    index: int | None
    classes: PixelClasses
    summary: Summary
    values: Array
    filled: Array
    layers: dict[str, Array]
    draws: Sequence[Array]
    labels: np.ndarray | None
    """Each pixel's phase, in a map that has phases."""
    file: IO[bytes]
    """The scratch file, to be closed when the arrays are no longer needed."""


def filled_image(
    classes: PixelClasses, collected: Collector, layers: Sequence[str], settings: dict[str, Any], file: IO[bytes]
) -> FilledImage:
    """An image whose estimates are all settled. The summary's seconds are left at 0.

    Args:
        classes: The image.
        collected: Its estimates.
        layers: The names of their further layers.
        settings: For the summary.
        file: That of the estimates.
    """
    classes = _without_lost(classes, collected)
    store = collected.store
    return FilledImage(
        classes.reader.index,
        classes,
        _summary(classes, collected, "uncertainty" in layers, settings),
        views.Values(classes, store),
        views.Mask(classes.filled),
        {name: views.Layer(classes, store, name) for name in layers},
        [views.Values(classes, each) for each in collected.draw_stores],
        _labels(classes, collected),
        file,
    )


def _without_lost(classes: PixelClasses, collected: Collector) -> PixelClasses:
    """With the gaps as unreachable that have got no estimate, or none in some band."""
    lost = classes.filled - (collected.settled - collected.incomplete)
    if not lost:
        return classes
    count = lost.count()
    counts = classes.counts
    return replace(
        classes,
        filled=classes.filled - lost,
        unfilled=classes.unfilled | lost,
        partial=classes.partial | collected.incomplete,
        counts=replace(
            counts,
            filled=counts.filled - count,
            unfilled=counts.unfilled + count,
            unreachable=counts.unreachable + count,
        ),
        notices=[*classes.notices, findings.unreachable(count)],
    )


def _labels(classes: PixelClasses, collected: Collector) -> np.ndarray | None:
    if not classes.phases:
        return None
    whole = classes.reader.partition.whole
    labels = classes.reader.labels(whole)
    labels[classes.unfilled[whole]] = 0
    for places, records in collected.store.within(whole):
        labels[places] = records["label"]
    return labels


def _summary(classes: PixelClasses, collected: Collector, has_uncertainty: bool, settings: dict[str, Any]) -> Summary:
    estimates = collected.estimates
    notices = classes.notices + [notice for estimate in estimates for notice in estimate.notices]
    error = None
    if classes.reader.dataset.has_truth:
        error = measures.error_of(classes, collected.store)
        if error is None and collected.settled:
            notices.append(Notice("The truth has no valid point at any filled pixel, so the error is not known."))
    expected_error = None
    if has_uncertainty:
        expected_error, lacking = measures.mean_of_layer(classes, collected.store, "uncertainty")
        if lacking:
            notices.append(Notice("Too few pixels are known to estimate the error of every filled one."))

    details = _details(classes, collected)
    if "denoise" not in settings:  # a denoiser has filled only the gaps
        details.pop("noise", None)
    warnings = [str(notice) for notice in added_up(notices)]
    threads = max(estimate.threads for estimate in estimates)
    return Summary(classes.counts, warnings, 0, threads, settings, details, error, expected_error)


def _details(classes: PixelClasses, collected: Collector) -> dict[str, Any]:
    estimates = collected.estimates
    details: dict[str, Any] = {"sites": classes.reader.graph_counts} if classes.reader.graph_counts else {}
    if (residues := measures.count_residues(classes, collected.store)) is not None:
        details["residues"] = residues
    details |= combined_details([(estimate.targets, estimate.details) for estimate in estimates])

    filled, known = np.sum([estimate.steps for estimate in estimates], axis=0).tolist()
    drawn, drawn_known = np.sum([estimate.draw_steps for estimate in estimates], axis=0).tolist()
    if known > 0:
        details["roughness"] = roughness_of(filled / known, drawn / drawn_known if drawn_known else None)
    return details
