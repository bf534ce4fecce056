"""Parts of a large image as one small image, and its fill. That needs no file, and so can be sent to a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...compiled import threads
from ...encodings import Encoding
from ...options import FillOptions, ManifoldOptions
from ...progress import Progress, silent
from ...topology.grid import Box
from .. import filling
from ..image import Image
from ..result import Result
from ..solving import Lessons
from ..surveying import Survey, survey_as_given
from .census import Census
from .large import Canvas
from .ledger import records_of
from .parts import Part, laid_out
from .tiling import Tiling, corner_of, inside, overlap, shifted


@dataclass(frozen=True)
class Mosaic:
    image: Image
    """Its `missing` and `domain` say all that the census has found."""
    wild: np.ndarray | None
    geometry: ManifoldOptions
    encoding: Encoding
    tiling: Tiling
    parts: list[tuple[Part, Box]]
    """Each with its place."""

    def survey(self) -> Survey:
        return survey_as_given(self.image, self.geometry, self.encoding, self.wild)


@dataclass(frozen=True)
class Piece:
    number: int
    mosaic: Mosaic
    options: FillOptions
    uncertainty: bool
    lessons: Lessons


@dataclass(frozen=True)
class FilledPiece:
    number: int
    records: np.ndarray
    account: Result
    """Without its arrays."""
    thread_count: int


def read_mosaic(census: Census, parts: Sequence[Part]) -> Mosaic:
    """The deep pixels are outside."""
    large = census.large
    shape, places = laid_out([part.box for part in parts], [part.gutter for part in parts], large.layout.shape)
    canvas, (missing, domain, wild) = Canvas(large, shape), np.zeros((3, *shape), bool)
    for part, place in zip(parts, places, strict=True):
        canvas.paste(part.box, place)
        missing[place], wild[place] = census.rim[part.box], census.wild[part.box]
        domain[place] = census.known[part.box] | missing[place]
    image = replace(canvas.image, missing=missing, domain=domain, ruled_masks=())
    placed = list(zip(parts, places, strict=True))
    return Mosaic(image, wild if wild.any() else None, census.geometry, census.encoding, large.tiling, placed)


def fill_piece(piece: Piece, progress: Progress = silent, thread_count: int | None = None) -> FilledPiece:
    filling.start(piece.options.method)
    thread_count = thread_count or threads.available()
    with threads.limit(thread_count):
        found = piece.mosaic.survey()
        result = filling.fill(found, piece.options, None, None, piece.uncertainty, progress, piece.lessons)
    records = [_records(piece.mosaic, found, result, *placed) for placed in piece.mosaic.parts]
    account = replace(result, values=np.empty(0), filled=np.empty(0), uncertainty=None)
    return FilledPiece(piece.number, np.concatenate(records), account, thread_count)


def _records(mosaic: Mosaic, found: Survey, result: Result, part: Part, place: Box) -> np.ndarray:
    """The part's own pixels, and those within its fade. Along each axis, the share falls linearly across the edge."""
    kept, block = shifted(inside(part.kept, part.box), corner_of(place)), part.cluster.block
    counted = result.filled[kept].copy()
    counted[inside(overlap(block, part.kept), part.kept)] = False
    own = inside(part.cluster.box, part.kept)
    counted[own] = result.filled[kept][own]
    places, shares = np.nonzero(counted), 1.0
    for axis, (length, edges) in enumerate(zip(mosaic.tiling.shape, block, strict=True)) if part.fade else ():
        position, wraps = places[axis] + part.kept[axis].start + 0.5, axis in mosaic.tiling.periodic
        if edges.start > 0 or wraps:
            shares *= np.minimum(1, 0.5 + (position - edges.start) / (2 * part.fade))
        if edges.stop < length or wraps:
            shares *= np.minimum(1, 0.5 + (edges.stop - position) / (2 * part.fade))
    rows = found.layout.pixels(result.values)[kept][counted].reshape(-1, found.layout.width)
    uncertainty = np.nan if result.uncertainty is None else result.uncertainty[kept][counted]
    return records_of(mosaic.tiling.flat(places, part.kept), rows, shares, uncertainty)
