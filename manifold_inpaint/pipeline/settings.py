"""A config's settings, completed by what the input file says of itself."""

import math
from collections.abc import Mapping

from .. import manifolds
from ..config import Config
from ..formats import Source
from ..manifolds import Quantity
from ..options import EncodingOptions, FillOptions, ManifoldOptions, TensorOrder
from .facts import facts_of
from .stack import Stack


def select(source: Source, config: Config) -> None:
    """Tell the file what the `input` section asks of it."""
    given = config.input
    geometry = config.manifold
    quantity = manifolds.kind(geometry).quantity
    is_unstated = given.time is None and given.stack is None and not config.graph.weights
    timing = given.model_copy(update={"time": (source.evident_time,)}) if is_unstated and source.evident_time else given
    source.select_time(timing, _series_width(config))
    source.select_columns(given.coordinates, given.columns)
    has_alpha_band = source.band is None and source.selected_bands is not None
    if has_alpha_band and quantity is Quantity.NUMBERS and geometry.dimension == source.stored.shape[source.band_axis]:
        source.read_alpha_as_data()
    if quantity is Quantity.TENSOR and geometry.dimension in (None, 3):
        source.read_as_tensors(given.tensor_order, given.point_axes)
    if given.nodata is not None:
        source.use_nodata(given.nodata)
    if given.absent == "fill":
        source.fill_absent()


def _series_width(config: Config) -> int | None:
    """How many of a table's columns each series has, if they are those of several."""
    given = config.input
    geometry = config.manifold
    kind = manifolds.kind(geometry)
    if kind.quantity is not Quantity.ANGLE and not config.stack_axes:
        return None
    if given.euler or given.angles:
        return 3 if given.euler else 2
    if kind.quantity is Quantity.TENSOR and geometry.dimension in (None, 3):
        return 6
    return sum(math.prod(manifolds.kind(leaf).default_shape(leaf.dimension)) for leaf in geometry.leaves)


def fill_options(source: Source, config: Config, phases: Mapping[int, ManifoldOptions]) -> FillOptions:
    """`phases` are the manifolds of an EBSD map's phases, by label."""
    given = config.model_dump(include=set(FillOptions.model_fields), exclude={"graph": {"weights"}}, exclude_unset=True)
    is_tensor = manifolds.kind(config.manifold).quantity is Quantity.TENSOR
    if source.crystal:  # several phases share no symmetry
        given["manifold"] = next(iter(phases.values())) if len(phases) == 1 else "rotation"
    elif is_tensor and source.description.components.tensor_size == 2:
        given["manifold"] = {"dimension": 2} | given["manifold"]
    if config.preserve is None and facts_of(source, config).is_diffusion:
        given["preserve"] = "anisotropy"
    return FillOptions.model_validate(given)


def declared_order(source: Source) -> TensorOrder | None:
    """That of a tensor's six components, as the file has it."""
    return facts_of(source).tensor_order


def stated_encoding(source: Source, config: Config, stack: Stack | None) -> EncodingOptions:
    """The config's keys, and where it is silent the file's own."""
    bands_are_images = stack is not None and source.band_axis in stack.axes and not source.sites
    hints: dict[str, object] = {"point_axes": "last" if bands_are_images else source.description.components.place}
    is_in_own_units = source.is_unpacked or not source.is_packed
    if source.dtype.kind != "c" and is_in_own_units:
        hints["range"] = facts_of(source, config).turn
    given = config.input.model_dump(include=set(EncodingOptions.model_fields), exclude_none=True)
    return EncodingOptions.model_validate(hints | given | {"nodata": source.nodata})
