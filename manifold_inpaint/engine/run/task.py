"""The work on one tile, which threads and Dask workers share out."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...compiled import blas, threads
from ...notices import Notice, added_up
from ...problem import Estimate
from ...progress import Meter, unmetered
from ..dataset import blaming
from ..summary import combined_details
from .assembly import Assembly
from .parts import labels_of
from .roughness import Roughness
from .solver import Piece, Solver
from .tile import Tile


@dataclass(frozen=True)
class Task:
    index: int | None
    """The image's, in its stack."""
    number: int
    """The tile's, in its image."""
    name: str
    """The image's, for messages."""
    tile: Tile | None
    """None if the image has nothing to estimate."""
    solver: Solver
    layers: tuple[str, ...] = ()
    """Those of the estimate that are wanted."""
    keeps_pieces: bool = False
    """Whether draws will be made from them."""


@dataclass(frozen=True)
class TileEstimate:
    index: int | None
    number: int
    threads: int
    seconds: float = 0
    records: np.ndarray | None = None
    """As `Assembly.records` gives them."""
    targets: int = 0
    details: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    steps: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """As `Roughness.steps` gives them."""
    draw_steps: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """The sum of those over the draws, once they are made."""
    assembly: Assembly | None = None


def run(task: Task, meter: Meter = unmetered, thread_count: int | None = None) -> TileEstimate:
    """Estimate a task's tile, on so many threads or on as many as are allowed here."""
    thread_count = thread_count or threads.count()
    tile = task.tile
    if tile is None:
        return TileEstimate(task.index, task.number, thread_count)
    task.solver.load()
    start = time.perf_counter()
    with threads.limit(thread_count), blaming(task.name):
        labels = labels_of(tile)
        pieces = task.solver.pieces(tile, labels, meter)
        assembly = Assembly(tile, pieces, labels)
        records = assembly.records([piece.estimate for piece in pieces], task.layers)
        steps = sum((Roughness(piece.problem).steps(piece.estimate.points) for piece in pieces), np.zeros(2))
    return TileEstimate(
        task.index,
        task.number,
        thread_count,
        seconds=time.perf_counter() - start,
        records=records,
        targets=int(np.count_nonzero(tile.outlet.in_core)),
        details=_details(tile, pieces),
        notices=_notices(tile, pieces),
        steps=steps,
        assembly=assembly if task.keeps_pieces else None,
    )


def draw(estimate: TileEstimate, count: int, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The records and the `Roughness.steps` of each random draw of a tile. Only a few are in memory at a time."""
    from ... import draws

    assembly = estimate.assembly
    assert assembly is not None
    with blas.single_threaded():
        samplers = [draws.fit(piece.problem, piece.estimate) for piece in assembly.pieces]
    gauges = [Roughness(piece.problem) for piece in assembly.pieces]

    def one(number: int) -> tuple[np.ndarray, np.ndarray]:
        key = [seed, number, estimate.index or 0, estimate.number]
        points = [sampler.draw(np.random.default_rng([*key, piece])) for piece, sampler in enumerate(samplers)]
        steps = sum((gauge.steps(own) for gauge, own in zip(gauges, points, strict=True)), np.zeros(2))
        return assembly.records([Estimate(own) for own in points]), steps

    with blas.single_threaded():  # entering it takes as long as a small draw
        for span in threads.spans(count, threads.count()):
            yield from threads.each(one, range(span.start, span.stop))


def _details(tile: Tile, pieces: list[Piece]) -> dict[str, Any]:
    def combined(chosen: list[Piece]) -> dict[str, Any]:
        return combined_details([(len(piece.positions), piece.estimate.details) for piece in chosen])

    details = combined(pieces)
    if len(tile.phases) > 1 and pieces:
        by_phase = {key: [piece for piece in pieces if piece.key == key] for key in sorted({p.key for p in pieces})}
        details["phases"] = {
            str(key[0]): {"filled": sum(len(piece.problem.gaps) for piece in own), **combined(own)}
            for key, own in by_phase.items()
        }
    return details


def _notices(tile: Tile, pieces: list[Piece]) -> list[Notice]:
    """Each counts only the pixels of the windows' cores, so that tiles which overlap add up."""
    counts_here = np.zeros(tile.problem.topology.size, bool)
    counts_here[tile.outlet.positions[tile.outlet.in_core]] = True
    notices = []
    for piece in pieces:
        for notice in piece.welded.restore(piece.estimate).notices:
            if notice.where is None:
                notices.append(notice)
            elif count := int(np.count_nonzero(counts_here[piece.positions[notice.where]])):
                notices.append(replace(notice, count=count, where=None))
    return added_up(notices)
