"""A job's input files, opened, checked against each other, and read an image at a time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import limits, manifolds
from ..config.schema import Domain, Guide, InputArray, Mask
from ..encodings import Layout, find_layout
from ..engine.guiding import Partners
from ..engine.image import GuideImage, Image, RuledMask
from ..engine.reading import settle_stack
from ..engine.surveying import Survey, survey
from ..errors import InputError
from ..formats import Role, Source, open_image
from ..formats.lazy import without
from ..options import EncodingOptions, FillOptions, MaskRules
from . import maps
from .crystals import judge_method, phases_of
from .job import Files, Job, identity
from .stack import find_stack
from .weights import load_weights


class Inputs:
    """Creating one reads no more than headers, where the formats allow. The files stay open while `resources` does."""

    def __init__(self, job: Job, resources: ExitStack) -> None:
        self.job, self.config, self._resources = job, job.config, resources
        self.files: Files = list(job.inputs)  # and those that they refer to
        self._sources: list[Source] = []
        self._warnings: list[str] = []
        self.source = self._open_input()
        self.stack = find_stack(self.config, self.source)
        self.phases, warnings = phases_of(self.source, self.config.manifold)
        self._warnings += warnings + judge_method(self.source, self.config)
        if self.source.crystal:  # a result in another EBSD format states the symmetries that were used
            self.source.crystal = replace(self.source.crystal, phases=self.phases)
        self.options = self._fill_options()
        self._stated = self._stated_encoding()

        self._layout: Layout | None = None
        self._masks = [(mask, self._map("mask", mask) if mask.path else None) for mask in self.config.mask]
        domain, truth = self.config.domain, self.config.truth
        self._domain = self._map("domain", domain) if domain and domain.path else None
        self.layout = self._layout_for(None)
        limits.check_image(self.source.path, self.layout.shape, self.layout.width)
        self._periodic = tuple(
            sorted({self._spatial("input.periodic", axis) for axis in self.config.input.periodic or ()})
        )
        self._guides = [(guide, self._guide_map(guide) if guide.path else None) for guide in self.config.guide or ()]
        self._check_keys()
        self._truth = self._open("truth", truth, self.config.input.unpack) if truth else None
        if self._truth:
            self.match(self._truth)

    @property
    def indices(self) -> Sequence[int | None]:
        """What `image` takes: each position in a stack, or else None."""
        return range(self.stack.count) if self.stack else [None]

    @property
    def warnings(self) -> list[str]:
        """Those so far: reading a file may add to them."""
        return [warning for source in self._sources for warning in source.warnings] + self._warnings

    @property
    def measures_in_own_units(self) -> bool:
        """Whether distances, and so errors, are in the units of the input's numbers."""
        return manifolds.kind(self.options.manifold).quantity is manifolds.Quantity.NUMBERS

    def name(self, index: int | None) -> str:
        return str(self.source.path) + ("" if index is None else f", image {index}")

    @cached_property
    def encoding(self) -> EncodingOptions:
        """What is detected is the same for all images of a stack, which may take a pass over them."""
        if self.stack is None:
            return self._stated
        with blaming(self.name(None)):
            settled, warnings = settle_stack(map(self._bare_image, self.indices), self.options.manifold, self._stated)
        self._warnings += warnings
        return settled

    @cached_property
    def _partners(self) -> Partners:
        """This takes a pass over the stack."""
        return Partners(self._survey(self._bare_image(index), index, True) for index in self.indices)

    def image(self, index: int | None, with_partners: bool = False) -> Image:
        """With its guides and, if asked for and the stack is joint, the other images that guide it."""
        guides = tuple(self._guide(number, index) for number in range(len(self._guides)))
        is_joint = with_partners and self.config.input.joint and index is not None
        partners = tuple(map(self._bare_image, self._partners.of(index or 0))) if is_joint else ()
        return replace(self._bare_image(index), guides=guides, partners=partners)

    def _bare_image(self, index: int | None) -> Image:
        crystal, weights = self.source.crystal, self.config.graph.weights
        missing, domain = None, crystal.domain if crystal else None
        ruled = []
        for mask, file in self._masks:
            if (named := self._named_by(mask, file, index)) is not None:
                missing = named if missing is None else missing | named
            if mask.outliers or mask.min_grain or mask.grow:
                rules = MaskRules(outliers=mask.outliers, min_grain=mask.min_grain, grow=mask.grow)
                ruled.append(RuledMask(rules, named))
        if (inside := self._inside(index)) is not None:
            domain = inside if domain is None else domain & inside
        axis = self.stack.axis if self.stack else None
        return Image(
            self.source.read(axis, index),
            missing,
            domain,
            mask_is_threshold=any(mask.is_quality_map for mask in self.config.mask),
            status=None if self.source.status is None else self.source.read(axis, index, "status"),
            outline=bool(self.config.domain and self.config.domain.outline),
            spatial_axes=self._spatial_axis_count(),
            spacing=self.config.input.spacing or self.source.spacing(self.spatial_axes),
            periodic=self._periodic,
            hexagonal=bool(crystal and crystal.hexagonal),
            padding=crystal.padding if crystal else 0,
            declared_order=self.source.tensor_order,
            labels=crystal.labels if crystal else None,
            phases=self.phases,
            weights=load_weights(weights.path) if weights else None,
            sites=self.source.sites,
            ruled_masks=tuple(ruled),
        )

    def survey(self, index: int | None, allow_empty: bool = True, with_partners: bool = False) -> Survey:
        return self._survey(self.image(index, with_partners), index, allow_empty)

    def _survey(self, image: Image, index: int | None, allow_empty: bool) -> Survey:
        encoding, options, allow_empty = self.encoding, self.options, allow_empty and index is not None
        with blaming(self.name(index)):
            return survey(image, options.manifold, encoding, options.max_distance, allow_empty, options.max_area)

    def truth(self, index: int | None) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Its values, and its phase labels if it has any."""
        return (None, None) if self._truth is None else self.like_input(self._truth, index)

    def match(self, file: Source) -> None:
        """Turn a truth or a result to lie as the input does, and refuse one that cannot."""
        maps.lay_on(file, self.source)
        own, other = self.source.measurement_frame, file.measurement_frame
        if (
            own is not None
            and other is not None
            and not (own.shape == other.shape and np.allclose(own, other, atol=1e-4))
        ):
            raise InputError(
                f"{file.path} has its components in another measurement frame than {self.source.path} has. "
                "Give it in the input's frame."
            )

    def like_input(self, file: Source, index: int | None) -> tuple[np.ndarray, np.ndarray | None]:
        """One image of a truth or a result that is matched, masked at its gaps; and its labels, as the input's."""
        if self.stack is None:
            values, labels = file.in_terms_of(self.source)
        elif file.shape[self.stack.axis : self.stack.axis + 1] == (self.stack.count,):
            values, labels = file.read(self.stack.axis, index), None
        else:
            raise InputError(
                f"{file.path} has the shape {file.shape}, but the input has {self.source.shape}. "
                "Give it in the input's form, with every image of the stack."
            )
        if file.nodata is not None or file.status is not None:
            gaps = np.isnan(file.read(self.stack.axis if self.stack else None, index, "numbers"))
            values = np.ma.MaskedArray(values, self.source.align(gaps))
        return values, labels

    def map_of(self, file: Source, as_mask: bool = False, channels: bool = False) -> maps.Map:
        found = maps.fit(file, self.source, self.stack, self._layout_for, as_mask, channels)
        self._layout = found.layout  # the first map settles what the input's shape leaves open
        return found

    @property
    def spatial_axes(self) -> list[int]:
        """The axes of the input's array that are the layout's."""
        shape, count = self.source.shape, len(self.layout.point)
        axes = [axis for axis in range(len(shape)) if not self.stack or axis != self.stack.axis]
        axes = axes[count:] if self.layout.points_first else axes[: len(axes) - count]
        while len(axes) > len(self.layout.shape):
            axes.remove(next(axis for axis in reversed(axes) if shape[axis] == 1))
        return axes

    def _open(self, key: str, file: InputArray | Mask | Domain | Guide, unpack: bool | None = None) -> Source:
        assert file.path is not None
        source = self._resources.enter_context(open_image(file.path, file.dataset, file.band))
        self.files += [(key, path) for path in source.files if (key, path) not in self.files]
        self._sources.append(source)
        unpack = unpack if file.unpack is None else file.unpack
        if unpack:
            source.unpack()
        elif unpack is None and source.is_packed and not source.is_unpacked:
            self._warnings.append(
                f"{source.path} has a scale or an offset, but its stored numbers are used. Set `{key}.unpack: true` "
                "to use its values instead, or false to settle it."
            )
        return source

    def _open_input(self) -> Source:
        given, geometry = self.config.input, self.config.manifold
        source = self._open("input", given)
        source.select_columns(given.coordinates, given.columns)
        if source.band is None and source.selected_bands is not None:
            is_numbers = manifolds.kind(geometry).quantity is manifolds.Quantity.NUMBERS
            if is_numbers and geometry.dimension == source.stored.shape[source.band_axis]:
                source.transparency, source.point_axes = None, "first"  # alpha is one of that many numbers
        if given.nodata is not None:
            source.use_nodata(given.nodata)
        if given.absent == "fill":
            source.fill_absent()
        return source

    def _map(self, key: str, section: Mask | Domain) -> maps.Map:
        return self.map_of(self._open(key, section), not (isinstance(section, Mask) and section.is_quality_map))

    def _named_by(self, mask: Mask, file: maps.Map | None, index: int | None) -> np.ndarray | None:
        if mask.column is not None:
            column = self.source.column(mask.column)
            return maps.past_threshold(column, mask) if mask.is_quality_map else _nonzero(column, mask.invert, nan=True)
        if file is None:
            return None
        if mask.is_quality_map:
            return maps.past_threshold(file.quality(index), mask)
        return file.flags(index, mask.invert, nan=True)

    def _inside(self, index: int | None) -> np.ndarray | None:
        domain = self.config.domain
        if domain and domain.column is not None:
            return _nonzero(self.source.column(domain.column), domain.invert, nan=False)
        return self._domain.flags(index, domain.invert, nan=False) if self._domain and domain else None

    def _guide_map(self, guide: Guide) -> maps.Map:
        file, own = self._open("guide", guide, unpack=True), self.source
        if identity(file.path) == identity(own.path) and (file.dataset, file.band) == (own.dataset, own.band):
            raise InputError(
                f"The guide {file.path} is the input itself, so it cannot tell what lies in the gaps. "
                "Give another file, `dataset` or `band`, or `input.joint` for the rest of a stack."
            )
        return self.map_of(file, channels=True)

    def _guide(self, number: int, index: int | None) -> GuideImage:
        (guide, file), names = self._guides[number], [_name_of(each) for each, _ in self._guides]
        name = names[number] + (f" ({number + 1})" if names.count(names[number]) > 1 else "")
        if guide.mirror is not None:
            return GuideImage(name, mirror=self._spatial("guide.mirror", guide.mirror))
        return GuideImage(name, file.numbers(index) if file else self.source.column(guide.column or "")[..., None])

    def _check_keys(self) -> None:
        if self.config.input.joint and self.stack is None:
            raise InputError("`input.joint` needs a stack. Set `input.stack`, or name the images with a `*`.")
        for mask in self.config.mask if self.source.crystal else ():
            if mask.column is not None and not mask.is_quality_map:
                raise InputError("`mask` has a `column` of an EBSD map, which needs `below` or `above`.")

    def _fill_options(self) -> FillOptions:
        given = self.config.model_dump(
            include=set(FillOptions.model_fields), exclude={"graph": {"weights"}}, exclude_unset=True
        )
        if self.source.crystal:  # several phases share no symmetry
            given["manifold"] = next(iter(self.phases.values())) if len(self.phases) == 1 else "rotation"
        elif (
            self.source.tensor_size == 2 and manifolds.kind(self.config.manifold).quantity is manifolds.Quantity.TENSOR
        ):
            given["manifold"] = {"dimension": 2} | given["manifold"]
        return FillOptions.model_validate(given)

    def _stated_encoding(self) -> EncodingOptions:
        """The config's keys, and where it is silent the file's own."""
        bands_are_images = self.stack is not None and self.stack.axis == self.source.band_axis
        hints = {"point_axes": "last" if bands_are_images else self.source.point_axes}
        given = self.config.input.model_dump(include=set(EncodingOptions.model_fields), exclude_none=True)
        return EncodingOptions.model_validate(hints | given | {"nodata": self.source.nodata})

    def _layout_for(self, map_shape: tuple[int, ...] | None) -> Layout:
        stored = without(self.source.shape, self.stack.axis) if self.stack else self.source.shape
        stated, count = self._stated, self._spatial_axis_count()
        with blaming(self.name(None)):
            return self._layout or find_layout(
                stored, self.options.manifold, stated.point_axes, map_shape, count, bool(stated.euler)
            )

    def _spatial_axis_count(self) -> int | None:
        if self.config.graph.weights or self.source.sites:
            return 1
        count = self.source.spatial_axes
        return count - 1 if count and self.stack and self.source.axes[self.stack.axis].role is Role.SPACE else count

    def _spatial(self, key: str, axis: int) -> int:
        """An axis of the input's array as one of the layout's."""
        spatial, count = self.spatial_axes, len(self.source.shape)
        if not -count <= axis < count or axis % count not in spatial:
            raise InputError(
                f"`{key}` has {axis}, but the spatial axes of {self.source.path}, whose shape is "
                f"{self.source.shape}, are {', '.join(map(str, spatial))}. Name one of those."
            )
        return spatial.index(axis % count)


def _nonzero(column: np.ndarray, invert: bool, nan: bool) -> np.ndarray:
    return np.where(np.isnan(column), nan, (column != 0) != invert)


def _name_of(guide: Guide) -> str:
    if guide.path is None:
        return f"mirror {guide.mirror}" if guide.column is None else guide.column
    return " ".join(str(part) for part in (guide.path.name, guide.dataset, guide.band) if part)


@contextmanager
def opened(job: Job) -> Iterator[Inputs]:
    with ExitStack() as resources:
        yield Inputs(job, resources)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Name the file in the errors of code that sees only arrays."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
