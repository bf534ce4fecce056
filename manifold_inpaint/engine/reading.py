"""Sort an image's pixels by what they hold, and decode those that hold a point."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .. import encodings, limits
from ..encodings import Encoding, Gaps, Layout
from ..encodings.layout import chosen_rows
from ..errors import InputError
from ..formats import Status
from ..options import EncodingOptions, ManifoldOptions
from .image import Image

_CHUNK = 2**18  # numbers decoded at once, so that temporary arrays stay in the cache


@dataclass(frozen=True)
class Reading:
    """An image's pixels before decoding. Nothing under the mask or outside the domain has been looked at."""

    layout: Layout
    encoding: Encoding
    gaps: Gaps
    masked: np.ndarray  # inside the domain
    domain: np.ndarray
    blank: np.ndarray  # zero vectors and tensors, and transparent pixels
    candidates: np.ndarray  # the pixels that should hold a point
    rows: np.ndarray  # their stored numbers

    def decode(self, elsewhere: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """A row for every pixel, which is `elsewhere` unless it holds a valid point; and the pixels that do."""
        manifold = self.encoding.manifold
        points = np.empty((self.candidates.size, manifold.width))
        points[:] = elsewhere
        valid = np.zeros(self.candidates.size, bool)
        pixels, step = np.flatnonzero(self.candidates), _CHUNK // self.layout.width
        for start in range(0, len(pixels), step):
            with np.errstate(all="ignore"):
                decoded = self.encoding.decode(self.rows[start : start + step])
                good = self.encoding.valid(decoded)
            chosen = pixels[start : start + step]
            if not good.all():
                chosen, decoded = chosen[good], decoded[good]
            points[chosen], valid[chosen] = manifold.clean(decoded), True
        return points, valid.reshape(self.candidates.shape)

    def decode_only(self, inside: np.ndarray, elsewhere: float) -> np.ndarray:
        """A row for each pixel of a mask that holds all the candidates."""
        return replace(self, candidates=self.candidates.ravel()[inside.ravel()]).decode(elsewhere)[0]


def layout_of(image: Image, geometry: ManifoldOptions, options: EncodingOptions) -> Layout:
    """The image's layout, once its masks are known to fit it and its size to be within the limits."""
    if image.layout:
        return image.layout
    masks = {"The mask": image.missing, "The domain": image.domain}
    shapes = {name: mask.shape for name, mask in masks.items() if mask is not None}
    axes = 1 if image.is_on_graph else image.spatial_axes
    layout = encodings.find_layout(
        image.values.shape, geometry, options.point_axes, next(iter(shapes.values()), None), axes, bool(options.euler)
    )
    for name, shape in shapes.items():
        layout.check(name, shape)
    limits.check_image("The input", layout.shape, layout.width)
    return layout


def read(
    image: Image, geometry: ManifoldOptions, options: EncodingOptions, encoding: Encoding | None = None
) -> Reading:
    """Sort the pixels, with a new `encoding` unless one is given."""
    layout, dtype = layout_of(image, geometry, options), image.values.dtype.newbyteorder("=")
    encoding = encoding or encodings.create(geometry, layout.point, dtype, options, image.declared_order)
    gaps = Gaps(dtype, options.nodata)
    domain = np.ones(layout.shape, bool) if image.domain is None else _flags(image.domain, layout)
    masked = np.zeros_like(domain) if image.missing is None else _flags(image.missing, layout) & domain
    readable = domain & ~masked
    if image.labels is not None:
        readable &= np.isin(image.labels, list(image.phases))

    rows = layout.gather(image.values, readable).astype(dtype, copy=False)
    with np.errstate(all="ignore"):  # comparing a signalling NaN warns
        absent = gaps.find(rows)
        if dtype.kind == "c":
            absent |= rows[:, 0] == 0  # no amplitude, so no phase
        empty = encoding.blank(rows)
    if (status := status_of(image, layout, readable)) is not None:
        absent = (absent & (status != Status.MEASURED)) | (status == Status.GAP)
        empty |= status == Status.BLANK
    empty &= ~absent
    blank, candidates = np.zeros_like(domain), readable
    if absent.any() or empty.any():
        useful = ~(absent | empty)
        blank, candidates, rows = _spread(empty, readable), _spread(useful, readable), chosen_rows(rows, useful)
    return Reading(layout, encoding, gaps, masked, domain, blank, candidates, rows)


def read_alike(
    values: np.ndarray,
    inside: np.ndarray,
    name: str,
    model: Image,
    layout: Layout,
    geometry: ManifoldOptions,
    encoding: Encoding,
) -> Reading:
    """Read another image inside a mask, as the `model` was read with this layout and encoding.

    It may be of another type, hold whole tensors for packed ones, or quaternions for Euler angles. What a NumPy masked
    array masks is no point.
    """
    options, (values, status) = encoding.options, unmasked(values)
    if values.shape != model.values.shape:
        options = options.model_copy(update={"euler": None})
    elif model.status is not None:
        measured = model.status * (model.status == Status.MEASURED)
        status = measured if status is None else np.maximum(status, measured)
    image = Image(values, domain=inside, status=status, spatial_axes=len(layout.shape))
    try:
        alike = layout_of(image, geometry, options).point == layout.point and _same_scale(values.dtype, encoding.dtype)
        reading = read(image, geometry, options.model_copy(update={"invalid": "fill"}), encoding if alike else None)
    except InputError:
        reading = None
    if reading is None or reading.encoding.manifold.width != encoding.manifold.width:
        raise InputError(
            f"{name} has the shape {values.shape} and type {values.dtype.name}, but the input has "
            f"{model.values.shape} and {model.values.dtype.name}. Give it in the input's form."
        )
    if not alike:
        try:
            detect(reading)
        except InputError as error:
            raise InputError(f"{name} cannot be read as the input is. {error}") from None
    return reading


def status_of(image: Image, layout: Layout, where: np.ndarray) -> np.ndarray | None:
    """That of each chosen pixel, if the image has any."""
    return None if image.status is None else layout.gather(image.status, where).max(axis=1, initial=0)


def unmasked(values: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The plain numbers of an array that may be a NumPy masked one, and a status that makes gaps of what it masks."""
    if not np.ma.is_masked(values):
        return np.asarray(values), None
    return np.asarray(values), np.ma.getmaskarray(values) * np.uint8(Status.GAP)


def detect(reading: Reading) -> None:
    """Settle the encoding from this image alone."""
    with np.errstate(all="ignore"):
        reading.encoding.observe(reading.rows, reading.candidates)
        reading.encoding.settle()


def settle_stack(
    images: Iterable[Image], geometry: ManifoldOptions, options: EncodingOptions
) -> tuple[EncodingOptions, list[str]]:
    """Options in which the angles' range or the tensors' order is detected once for a whole stack, and warnings.

    The images, or the blocks of large ones, are taken one at a time, and only the first if there is nothing to detect.
    """
    encoding = None
    with np.errstate(all="ignore"):
        for image in images:
            reading = read(image, geometry, options, encoding)
            encoding = reading.encoding
            if encoding.is_settled:
                return options, []
            (encoding.observe_part if image.layout else encoding.observe)(reading.rows, reading.candidates)
        if encoding is None:
            return options, []
        encoding.settle()
    return encoding.options, encoding.warnings


def _same_scale(one: np.dtype, other: np.dtype) -> bool:
    """Whether the same numbers mean the same points in both types."""
    return one.kind == other.kind and (one.kind in "fc" or one.itemsize == other.itemsize)


def _spread(flags: np.ndarray, where: np.ndarray) -> np.ndarray:
    """A flag for each pixel of a mask as one for every pixel."""
    if len(flags) == where.size:
        return flags.reshape(where.shape)
    spread = np.zeros_like(where)
    spread[where] = flags
    return spread


def _flags(mask: np.ndarray, layout: Layout) -> np.ndarray:
    return np.ascontiguousarray(mask, bool).reshape(layout.shape)


def with_own_gaps(image: Image, layout: Layout, nodata: float | None) -> Image:
    """With a status that tells its gaps, so that it can be read with the options of an image that has another mark."""
    values = image.values.astype(image.values.dtype.newbyteorder("="), copy=False)
    layout, status = image.layout or layout, np.empty(values.shape, np.uint8)
    everywhere = np.ones(layout.shape, bool)
    rows, stated = layout.gather(values, everywhere), status_of(image, layout, everywhere)
    with np.errstate(all="ignore"):
        own = np.where(Gaps(values.dtype, nodata).find(rows), Status.GAP, Status.MEASURED)
    if values.dtype.kind == "c":
        own[rows[:, 0] == 0] = Status.GAP
    own = own if stated is None else np.where(stated == 0, own, stated)
    layout.pixels(status)[...] = own.reshape(layout.shape + (1,) * len(layout.point))
    return replace(image, status=status)
