"""A config's settings, completed by what the input file says of itself."""

from collections.abc import Mapping

from .. import manifolds
from ..config import Config
from ..formats import Source
from ..options import EncodingOptions, FillOptions, ManifoldOptions
from .stack import Stack


def select(source: Source, config: Config) -> None:
    """Tell the file what the `input` section asks of it."""
    given, geometry = config.input, config.manifold
    source.select_columns(given.coordinates, given.columns)
    if source.band is None and source.selected_bands is not None:
        is_numbers = manifolds.kind(geometry).quantity is manifolds.Quantity.NUMBERS
        if is_numbers and geometry.dimension == source.stored.shape[source.band_axis]:
            source.transparency, source.point_axes = None, "first"  # alpha is one of that many numbers
    if given.nodata is not None:
        source.use_nodata(given.nodata)
    if given.absent == "fill":
        source.fill_absent()


def fill_options(source: Source, config: Config, phases: Mapping[int, ManifoldOptions]) -> FillOptions:
    given = config.model_dump(include=set(FillOptions.model_fields), exclude={"graph": {"weights"}}, exclude_unset=True)
    if source.crystal:  # several phases share no symmetry
        given["manifold"] = next(iter(phases.values())) if len(phases) == 1 else "rotation"
    elif source.tensor_size == 2 and manifolds.kind(config.manifold).quantity is manifolds.Quantity.TENSOR:
        given["manifold"] = {"dimension": 2} | given["manifold"]
    return FillOptions.model_validate(given)


def stated_encoding(source: Source, config: Config, stack: Stack | None) -> EncodingOptions:
    """The config's keys, and where it is silent the file's own."""
    bands_are_images = stack is not None and stack.axis == source.band_axis
    hints = {"point_axes": "last" if bands_are_images else source.point_axes}
    given = config.input.model_dump(include=set(EncodingOptions.model_fields), exclude_none=True)
    return EncodingOptions.model_validate(hints | given | {"nodata": source.nodata})
