"""Sort an image's pixels by what they hold, and decode those that hold a point."""

from dataclasses import dataclass

import numpy as np

from .. import encodings
from ..compiled import threads
from ..encodings import Encoding, Gaps, Phasors
from ..encodings.layout import chosen_rows
from ..errors import InputError
from ..formats import Status
from ..manifolds import Manifold, Quantity
from ..options import ManifoldOptions
from .dataset import Image

_CHUNK = 2**16
"""Numbers that are decoded at once, so that temporary arrays stay in the cache."""


@dataclass(frozen=True)
class SortedPixels:
    """An image's pixels before decoding. Nothing under the mask or outside the domain has been looked at."""

    domain: np.ndarray
    masked: np.ndarray
    """Inside the domain."""
    blank: np.ndarray
    """Zero vectors and tensors, and transparent pixels."""
    candidates: np.ndarray
    """The pixels that should hold a point."""
    rows: np.ndarray
    """(candidates, stored width): their stored numbers."""


@dataclass(frozen=True)
class Decoder:
    encoding: Encoding
    labels: tuple[int, ...] = ()
    """Those of the phases, in a map that has any."""

    @property
    def manifold(self) -> Manifold:
        return self.encoding.manifold

    @property
    def gaps(self) -> Gaps:
        return Gaps(self.encoding.dtype, self.encoding.options.nodata)

    def sort(self, image: Image) -> SortedPixels:
        shape = image.layout.shape
        domain = np.ones(shape, bool) if image.domain is None else _as_mask(image.domain, shape)
        masked = np.zeros(shape, bool) if image.missing is None else _as_mask(image.missing, shape) & domain
        readable = domain & ~masked
        if image.labels is not None:
            readable &= np.isin(image.labels, self.labels)

        rows = self.rows(image, readable)
        with np.errstate(all="ignore"):  # comparing a signalling NaN warns
            is_gap = Gaps(rows.dtype, self.encoding.options.nodata).find(rows)
            if rows.dtype.kind == "c":
                is_gap |= rows[:, 0] == 0  # no amplitude, so no phase
            is_blank = self.encoding.blank(rows)
        if (status := _status(image, readable)) is not None:
            is_gap = (is_gap & (status != Status.MEASURED)) | (status == Status.GAP)
            is_blank |= status == Status.BLANK
        is_blank &= ~is_gap
        is_candidate = ~(is_gap | is_blank)
        blank = scattered(is_blank, readable)
        candidates = scattered(is_candidate, readable)
        return SortedPixels(domain, masked, blank, candidates, chosen_rows(rows, is_candidate))

    def rows(self, image: Image, where: np.ndarray) -> np.ndarray:
        """The stored numbers (chosen, stored width) of the pixels of a mask, in the native byte order."""
        rows = image.layout.gather(image.values, where)
        return rows.astype(rows.dtype.newbyteorder("="), copy=False)

    def are_valid(self, rows: np.ndarray) -> np.ndarray:
        """Which stored rows are points of the manifold."""
        valid = np.empty(len(rows), bool)
        with np.errstate(all="ignore"):
            for span in _chunks(rows):
                valid[span] = self.encoding.valid(self.encoding.decode(rows[span]))
        return valid

    def points(self, rows: np.ndarray) -> np.ndarray:
        """(rows, width): the exact points of stored rows that are valid."""
        points = np.empty((len(rows), self.manifold.width))
        with np.errstate(all="ignore"):
            for span in _chunks(rows):
                points[span] = self.manifold.clean(self.encoding.decode(rows[span]))
        return points

    def points_or_nan(self, image: Image, where: np.ndarray) -> np.ndarray:
        """(chosen, width) for the pixels of a mask: NaN for those that hold no valid point."""
        pixels = self.sort(Image(image.layout, image.values, image.status, domain=where))
        valid = self.are_valid(pixels.rows)
        points = np.full((np.count_nonzero(where), self.manifold.width), np.nan)
        points[np.flatnonzero(pixels.candidates[where])[valid]] = self.points(chosen_rows(pixels.rows, valid))
        return points

    @property
    def factor_columns(self) -> list[slice]:
        """The parts of a point that can be missing each by itself: the bands of numbers, or a product's factors."""
        factors: list[Manifold] = getattr(self.manifold, "factors", [self.manifold])
        widths = []
        for factor in factors:
            widths += [1] * factor.width if factor.quantity is Quantity.NUMBERS else [factor.width]
        ends = np.cumsum(widths).tolist()
        return [slice(end - width, end) for end, width in zip(ends, widths, strict=True)]

    def partial_points(self, image: Image, where: np.ndarray) -> np.ndarray:
        """(chosen, width) for the pixels of a mask: NaN in each of the `factor_columns` that holds no measurement."""
        rows = self.rows(image, where)
        with np.errstate(all="ignore"):
            is_gap = self.gaps.find(rows.reshape(-1, 1)).reshape(rows.shape)
            if image.status is not None:
                status = image.layout.gather(image.status, where)
                is_gap = (is_gap & (status != Status.MEASURED)) | (status >= Status.BLANK)
            decoded = self.encoding.decode(np.where(is_gap, np.nan, rows))
            if self.manifold.quantity is Quantity.NUMBERS:
                valid = self.encoding.valid(decoded.reshape(-1, 1)).reshape(decoded.shape)
            else:
                valid = self._valid_factors(decoded)
            points = self.manifold.clean(np.where(valid, decoded, self.manifold.origin))
        return np.where(valid, points, np.nan)

    def amplitudes(self, image: Image, where: np.ndarray) -> np.ndarray:
        """Those that the complex pixels of a mask hold; NaN where there is none."""
        assert isinstance(self.encoding, Phasors)
        rows = self.rows(image, where)
        amplitudes = np.where(self.gaps.find(rows), np.nan, self.encoding.amplitudes(rows))
        if (status := _status(image, where)) is not None:
            amplitudes[status >= Status.BLANK] = np.nan
        return amplitudes

    def stored_rows(
        self, points: np.ndarray, amplitudes: np.ndarray | None = None, may_equal_nodata: np.ndarray | None = None
    ) -> np.ndarray:
        """Points (n, width) in the stored type, and none of them such that it would read as a gap.

        Args:
            points: Points of the manifold.
            amplitudes: (n,), for complex numbers.
            may_equal_nodata: (n,), the pixels that the file calls measured whatever they hold.
        """
        exact = self.encoding.encode(points)
        if amplitudes is not None:
            exact = exact * amplitudes[:, None]
        rows = self.encoding.cast(exact)
        self.gaps.avoid(rows, exact, True if may_equal_nodata is None else ~may_equal_nodata)
        return rows

    def _valid_factors(self, decoded: np.ndarray) -> np.ndarray:
        """(n, width): each factor is judged in a point whose other factors are surely valid."""
        valid = np.empty(decoded.shape, bool)
        for columns in self.factor_columns:
            alone = np.tile(self.manifold.origin, (len(decoded), 1))
            alone[:, columns] = decoded[:, columns]
            valid[:, columns] = self.encoding.valid(alone)[:, None]
        return valid


def decode_alike(
    values: np.ndarray, where: np.ndarray, model: Image, decoder: Decoder, geometry: ManifoldOptions, name: str
) -> np.ndarray:
    """The points (chosen, width) of a truth or a result; NaN where it has none.

    Args:
        values: Its stored array. It may be of another type than the input, hold whole tensors for packed ones, or
            quaternions for Euler angles. What a NumPy masked array masks is no point.
        where: A mask of the pixels to decode.
        model: The same box of the input.
        decoder: The input's.
        geometry: The input's.
        name: What a message calls it.
    """
    values, status = unmasked(values)
    options = decoder.encoding.options
    if values.shape != model.values.shape:
        options = options.model_copy(update={"euler": None, "angles": None})
    elif model.status is not None:
        measured = model.status * (model.status == Status.MEASURED)
        status = measured if status is None else np.maximum(status, measured)
    dtype = values.dtype.newbyteorder("=")
    shape = model.layout.shape
    try:
        layout = model.layout
        if values.shape != model.values.shape:
            layout = encodings.find_layout(values.shape, geometry, options.point_axes, shape, len(shape))
            layout.check(name, shape)
        own = decoder
        if layout.point != model.layout.point or not _same_scale(dtype, decoder.encoding.dtype):
            own = Decoder(encodings.create(geometry, layout.point, dtype, options))
    except InputError:
        own = None
    if own is None or own.manifold.width != decoder.manifold.width:
        raise InputError(
            f"{name} has the shape {values.shape} and type {values.dtype.name}, but the input has "
            f"{model.values.shape} and {model.values.dtype.name}. Give it in the input's form."
        )
    image = Image(layout, values, status, domain=where.reshape(layout.shape))
    if own is not decoder:
        try:
            detect(own, own.sort(image))
        except InputError as error:
            raise InputError(f"{name} cannot be read as the input is. {error}") from None
    return own.points_or_nan(image, where.reshape(layout.shape))


def detect(decoder: Decoder, pixels: SortedPixels) -> None:
    """Settle an encoding from these pixels alone."""
    with np.errstate(all="ignore"):
        decoder.encoding.observe(pixels.rows, pixels.candidates)
        decoder.encoding.settle()


def unmasked(values: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The plain numbers of an array that may be a NumPy masked one, and a status that makes gaps of what it masks."""
    if not np.ma.is_masked(values):
        return np.asarray(values), None
    return np.asarray(values), np.ma.getmaskarray(values) * np.uint8(Status.GAP)


def scattered(flags: np.ndarray, where: np.ndarray) -> np.ndarray:
    """A flag for each pixel of the mask `where`, as a mask of all the pixels."""
    if len(flags) == where.size:
        return flags.reshape(where.shape)
    mask = np.zeros(where.shape, bool)
    if flags.any():
        mask[where] = flags
    return mask


def _status(image: Image, where: np.ndarray) -> np.ndarray | None:
    return None if image.status is None else image.layout.gather(image.status, where).max(axis=1, initial=0)


def _chunks(rows: np.ndarray) -> list[slice]:
    return threads.spans(len(rows), max(1, _CHUNK // rows.shape[1]))


def _same_scale(one: np.dtype, other: np.dtype) -> bool:
    """Whether the same numbers mean the same points in both types."""
    return one.kind == other.kind and (one.kind in "fc" or one.itemsize == other.itemsize)


def _as_mask(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.ascontiguousarray(mask, bool).reshape(shape)
