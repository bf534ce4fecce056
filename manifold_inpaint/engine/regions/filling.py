"""Fill a large image piece by piece."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from ... import methods, tuning
from ...compiled import threads
from ...methods import laplace
from ...options import FillOptions
from ...problem import Settings
from ...progress import Progress, silent
from ...topology import Grid
from .. import filling
from ..result import Result
from ..solving import Lessons
from . import accounts, samples, sizes, views
from .census import Census
from .coarse import CoarseFill
from .ledger import Ledger, record_type
from .merging import merged
from .mosaics import FilledPiece, Piece, fill_piece, read_mosaic
from .parts import Part, batches, part_for, teaching_parts

Mapper = Callable[[Callable[[Piece], FilledPiece], Iterator[Piece]], Iterator[FilledPiece]]
"""Like `map`, but results may come in any order."""


@dataclass
class Syllabus:
    """What `auto` has learnt for each kind of gap. The images of a stack share one."""

    images: int = 1
    lessons: dict[tuning.Regime, Lessons] = field(default_factory=dict)


def fill_large(
    census: Census,
    options: FillOptions,
    uncertainty: bool,
    scratch: IO[bytes],
    tell: Progress = silent,
    mapper: Mapper | None = None,
    syllabus: Syllabus | None = None,
) -> tuple[Result, int]:
    """A result whose arrays are read from the input and `scratch` when they are indexed; and the threads of a piece."""
    start, large = time.perf_counter(), census.large
    options, blends = _with_radii(census, options), _blends(census, options.method)
    idle = samples.rehearse(census, options, uncertainty)
    coarse = CoarseFill(census, options, uncertainty, blends, tell) if census.deep else None
    plan = list(_plan(census, options, uncertainty, syllabus or Syllabus()))
    pieces = (
        Piece(number, read_mosaic(census, parts), options, uncertainty, lessons)
        for number, (parts, lessons) in enumerate(plan)
    )
    ledger = Ledger(large.tiling, record_type(census.encoding.dtype, large.layout.width), scratch)
    by_number, thread_count = {}, threads.count()
    tell("regions", 0, len(plan))
    for piece in mapper(fill_piece, pieces) if mapper else (fill_piece(each, silent, thread_count) for each in pieces):
        ledger.draft(piece.number, piece.records)
        by_number[piece.number], thread_count = piece.account, piece.thread_count
        tell("regions", len(by_number), len(plan))
    results = [by_number[number] for number in sorted(by_number)] + ([coarse.account] if coarse else [])

    errors, expected, told = accounts.Errors(), 0.0, 0
    for block in census.filled.blocks():
        records = merged(census, block, ledger.drafts(block), coarse, options.method, blends)
        if len(records) != np.count_nonzero(census.filled[block]):
            raise RuntimeError(f"a part of the image has not been filled, in {block}")
        ledger.settle(block, records)
        is_told = ~np.isnan(records["uncertainty"])
        expected, told = expected + float(records["uncertainty"][is_told].sum(dtype=float)), told + int(is_told.sum())
        if large.truth:
            errors.add(accounts.distances_to_truth(census, block, records))

    warnings = census.warnings + accounts.joint_warnings([idle, *results], census.counts.filled)
    if large.truth and census.counts.filled and errors.summary() is None:
        warnings.append("The truth has no valid point at any filled pixel, so the error is not known.")
    details = accounts.count_residues(census, ledger) | accounts.joint_details(results)
    details["regions"] = {"boxes": len(census.clusters), "pieces": len(plan), "coarse": census.deep.count()}
    arrays: list[Any] = [views.Values(census, ledger), views.Filled(census), views.Uncertainty(census, ledger)]
    result = Result(
        arrays[0], arrays[1], census.counts, warnings, census.seconds + time.perf_counter() - start,
        max([idle, *results], key=lambda each: each.counts.filled).settings, details, errors.summary(),
        expected / told if told else None, arrays[2] if uncertainty or options.method == "auto" else None,
    )  # fmt: skip
    return result, thread_count


def _with_radii(census: Census, options: FillOptions) -> FillOptions:
    """The ∞-Laplacian's default radii go by the holes of the whole image, and not by those of a piece."""
    if options.method != "infinity-laplace" or not census.counts.filled:
        return options
    given = Settings(options.graph, options.solver)
    settings = laplace.resolve(given, census.encoding.manifold, Grid(census.large.layout.shape), census.hole_radius)
    return options.model_copy(update={"graph": settings.graph})


def _blends(census: Census, method: str) -> bool:
    """Whether a mean of two fills is as good as they are. It is not of labels, nor of grains."""
    copies = methods.named(method).copies_values
    return not (copies or census.encoding.manifold.grain_angle)


def _plan(
    census: Census, options: FillOptions, uncertainty: bool, syllabus: Syllabus
) -> Iterator[tuple[list[Part], Lessons]]:
    """The parts of each piece, which are gaps of one kind, and what has been learnt for them."""
    pixels = sizes.block_pixels(census.large.layout.shape, census.large.columns)
    for regime, clusters in samples.by_regime(census).items():
        if (uncertainty or options.method == "auto") and regime not in syllabus.lessons:
            found = read_mosaic(census, teaching_parts(census, clusters, options.graph)).survey()
            repeats = syllabus.images * sum(cluster.targets for cluster in clusters) / max(found.counts.filled, 1)
            syllabus.lessons[regime] = filling.teach(found, options, uncertainty, max(1, repeats))
        lessons = syllabus.lessons.get(regime, Lessons())
        for parts in batches([part_for(census, cluster, options.graph) for cluster in clusters], pixels):
            yield parts, lessons
