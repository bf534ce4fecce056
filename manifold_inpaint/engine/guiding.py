"""Turn what else the user has into the guides that methods take."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .. import tuning
from ..errors import InputError
from ..options import EncodingOptions, ManifoldOptions
from ..problem import Guide, Problem, on_grids
from ..topology import WrappedGrid
from .image import GuideImage, Image
from .surveying import Survey, survey

STACK = "stack"
"""The name under which a joint stack's other images stand in the report."""
_SKETCHED_PAIRS = 6000


def check(found: Survey) -> None:
    for guide in found.image.guides:
        if guide.mirror is not None and found.image.is_on_graph:
            raise InputError("`guide.mirror` needs a grid of pixels, which this input has not. Remove it.")
        if guide.mirror is not None and found.layout.shape[guide.mirror] < 2:
            raise InputError("`guide.mirror` names an axis that is one pixel long. Name the one from left to right.")
        if guide.values is not None and _is_the_input(guide.values, found):
            raise InputError(
                f"A guide ({guide.name}) is the input itself, so it cannot tell what lies in the gaps. "
                "Give another image, or `mirror`, or `input.joint` for the rest of a stack."
            )


def _is_the_input(numbers: np.ndarray, found: Survey) -> bool:
    """Whether they are the input's own at every known pixel, and at the others either that too, or unknown."""
    values = found.image.values
    if numbers.size != values.size or values.dtype.kind == "c":
        return False
    is_same = found.layout.pixels(values).reshape(numbers.shape) == numbers
    return bool(found.counts.missing and is_same[found.known].all() and (is_same | np.isnan(numbers)).all())


def guided(problem: Problem, found: Survey) -> Problem:
    guides = [_of_image(problem, guide) for guide in found.image.guides]
    if found.image.partners:
        charts = [_chart(partner, found.geometry, found.encoding.options) for partner in found.image.partners]
        guides.append(Guide(STACK, np.hstack(charts), np.tile(found.manifold.angular, len(charts))))
    return problem.guided_by(guides)


def _of_image(problem: Problem, guide: GuideImage) -> Guide:
    if guide.mirror is not None:
        from ..methods.guidance import mirror

        assert on_grids(problem)
        plain = replace(problem, topology=problem.grid.cut_open) if isinstance(problem.grid, WrappedGrid) else problem
        return mirror.mirrored(plain, guide.mirror, guide.name)
    assert guide.values is not None
    values = guide.values.reshape(problem.topology.size, -1)
    return Guide(guide.name, np.where(np.isfinite(values), values, np.nan))


def _chart(image: Image, geometry: ManifoldOptions, encoding: EncodingOptions) -> np.ndarray:
    return _chart_of(survey(image, geometry, encoding, allow_empty=True), slice(None))


def _chart_of(found: Survey, pixels: np.ndarray | slice) -> np.ndarray:
    """(pixels, columns) in single precision, NaN where not known. Numbers are centred, to lose none of their digits."""
    manifold, known = found.manifold, found.known if found.wild is None else found.known & ~found.wild
    chart, known = manifold.chart(found.points[pixels]), known.ravel()[pixels]
    if known.any():
        sample = chart[known][:: 1 + np.count_nonzero(known) // 1001]
        spread = float(np.median(abs(sample - sample[0]))) or 1.0
        chart = np.where(manifold.angular, chart, np.clip((chart - sample[0]) / spread, -1e9, 1e9))
    return np.where(known[:, None], chart, np.nan).astype(np.float32)


class Partners:
    """Which other images of a stack tell most about each one. It keeps only a small sketch of each image."""

    def __init__(self, surveys: Iterable[Survey]) -> None:
        from ..methods.guidance.edges import Edges

        sketches, gaps = [], []
        for number, found in enumerate(surveys):
            if not number:
                first, second = _pairs(found)
            both = _chart_of(found, np.append(first, second))
            own = np.arange(len(first))
            sketches.append(Edges(own, len(own) + own, np.ones(len(own))).steps(both, found.manifold.angular))
            gaps.append(found.missing.ravel()[first])
        self._steps = np.stack(sketches, axis=1)  # (pairs, images, columns)
        self._gaps = np.stack(gaps, axis=1)

    def of(self, index: int) -> list[int]:
        from ..methods.guidance import regression

        images, columns = self._steps.shape[1:]
        is_seen = ~np.isnan(self._steps[..., 0])
        coverage = (is_seen[self._gaps[:, index]].sum(axis=0) + is_seen.sum(axis=0) / (len(is_seen) + 1)) * (
            np.arange(images) != index
        )
        others = np.flatnonzero(coverage > 0)
        count = max(2, min(tuning.STACK_PARTNERS, tuning.MOST_GUIDE_COLUMNS // columns))
        if len(others) <= count:
            return others.tolist()
        rows = self._steps[is_seen[:, index]]
        features, worth = rows[:, others].reshape(len(rows), len(others) * columns), coverage[others].repeat(columns)
        chosen = regression.most_telling(rows[:, index], features, count * columns, worth)
        return sorted(list(dict.fromkeys(others[np.array(chosen) // columns].tolist()))[:count])


def _pairs(found: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Neighbours all over the grid, whatever any one image holds."""
    size = found.topology.size
    pixels = np.unique(np.random.default_rng(0).integers(size, size=_SKETCHED_PAIRS))
    rows, others, _ = found.topology.neighbors(pixels)
    forward = pixels[rows] < others
    return pixels[rows[forward]], others[forward]
