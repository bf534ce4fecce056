"""A tile as the problems that a method can take: one for each phase, and for each set of bands with the same gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ... import manifolds
from ...manifolds import Manifold, Quantity
from ...options import ManifoldOptions
from ...problem import Guide, Problem
from .spreading import spread_labels
from .tile import Tile

OTHER_BANDS = "other bands"
_MOST_GUIDING_FACTORS = 12
_NUMBER = ManifoldOptions(name="euclidean", dimension=1)


@dataclass(frozen=True)
class Part:
    key: tuple[int, ...]
    """Parts with one key are alike in all the tiles of a job: a phase's label, or the numbers of the factors."""
    problem: Problem
    columns: np.ndarray
    """Those of the tile's points that it has."""


def labels_of(tile: Tile) -> np.ndarray | None:
    """The phase of each pixel, the gaps included."""
    return None if tile.labels is None else spread_labels(tile.problem.topology, tile.problem.depth, tile.labels)


def parts_of(tile: Tile, labels: np.ndarray | None, with_guides: bool) -> Iterator[Part]:
    """Those that have something to estimate. With guides, the bands that are measured guide those that are not."""
    problem = _with_mirrors(tile)
    every_column = np.arange(problem.manifold.width)
    parts: Iterator[Part] = iter([Part((), problem, every_column)])
    if labels is not None:
        parts = (
            Part((label,), _phase(problem, labels == label, own), every_column) for label, own in tile.phases.items()
        )
    elif tile.partial is not None:
        parts = _bands(tile, problem, with_guides)
    return (part for part in parts if part.problem.known.any() and len(part.problem.targets))


def _with_mirrors(tile: Tile) -> Problem:
    problem = tile.problem
    if not tile.mirrors or not problem.known.any():
        return problem
    from ...methods.guidance import mirror

    mirrored = [mirror.mirrored(problem, spec.mirror or 0, spec.name) for spec in tile.mirrors]
    return problem.guided_by([*problem.guides, *mirrored])


def _phase(problem: Problem, own: np.ndarray, manifold: Manifold) -> Problem:
    """The other phases are outside."""
    known = problem.known & own
    points = np.where(known[:, None], problem.points, manifold.origin)
    return replace(problem, manifold=manifold, points=points, known=known, missing=problem.missing & own)


def _bands(tile: Tile, problem: Problem, with_guides: bool) -> Iterator[Part]:
    assert tile.partial is not None
    inside = problem.known | problem.missing
    measured = np.where(problem.known[:, None], problem.points, tile.partial)
    is_measured = [~np.isnan(measured[:, columns.start]) for columns in tile.factor_columns]
    alike: dict[bytes, list[int]] = {}
    for number, flags in enumerate(is_measured):
        alike.setdefault(np.packbits(flags).tobytes(), []).append(number)
    leaves = _leaves(tile)

    def guide(numbers: list[int]) -> Guide:
        others = sorted(set(range(len(leaves))) - set(numbers), key=lambda other: abs(other - numbers[0]))
        channels = []
        for other in sorted(others[:_MOST_GUIDING_FACTORS]):
            factor = _manifold_of([leaves[other]])
            flags = is_measured[other][:, None]
            embedded = factor.embed(np.where(flags, measured[:, tile.factor_columns[other]], factor.origin))
            channels.append(np.where(flags, embedded, np.nan))
        return Guide(OTHER_BANDS, np.hstack(channels))

    for numbers in alike.values():
        known = is_measured[numbers[0]]
        if known[inside].all() and not problem.denoising:
            continue
        columns = np.r_[tuple(tile.factor_columns[number] for number in numbers)]
        manifold = _manifold_of([leaves[number] for number in numbers])
        points = np.where(known[:, None], measured[:, columns], manifold.origin)
        guides = (*problem.guides, guide(numbers)) if with_guides and len(alike) > 1 else problem.guides
        # Partners have the columns of a whole point, which this part lacks.
        guides = tuple(_as_plain(each) for each in guides)
        own = replace(problem, manifold=manifold, points=points, known=known, missing=inside & ~known, guides=guides)
        yield Part(tuple(numbers), own, columns)


def _as_plain(guide: Guide) -> Guide:
    if guide.angular is None:
        return guide
    angles = guide.values[:, guide.angular]
    values = np.hstack([guide.values[:, ~guide.angular], np.cos(angles), np.sin(angles)])
    return replace(guide, values=values, angular=None)


def _leaves(tile: Tile) -> list[ManifoldOptions]:
    """The geometry of each of the `factor_columns`."""
    manifold = tile.problem.manifold
    leaves = []
    for leaf, factor in zip(tile.geometry.leaves, getattr(manifold, "factors", [manifold]), strict=True):
        leaves += [_NUMBER] * factor.width if factor.quantity is Quantity.NUMBERS else [leaf]
    return leaves


def _manifold_of(leaves: list[ManifoldOptions]) -> Manifold:
    factors = []
    for is_number, run in groupby(leaves, key=lambda leaf: leaf is _NUMBER):
        same = list(run)
        factors += [_NUMBER.model_copy(update={"dimension": len(same)})] if is_number else same
    shapes = [manifolds.kind(factor).default_shape(factor.dimension) for factor in factors]
    if len(factors) == 1:
        return manifolds.create(factors[0], shapes[0])
    width = sum(int(np.prod(shape)) for shape in shapes)
    return manifolds.create(ManifoldOptions.model_construct(name="product", factors=tuple(factors)), (width,))
