"""Every key of a config file. docs/config.md is generated from this."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from .. import limits
from ..options import (
    AxisOrName,
    DrawOptions,
    EncodingOptions,
    FillOptions,
    GraphOptions,
    MaskRules,
    TimeOptions,
    axis_or_name,
    listed,
)
from ..validation import Finite, Flag, Options, Whole, choice, shown, squeezed
from .paths import FilePath


class File(Options):
    short_form = "path"

    path: FilePath = Field(description="The file.")


class OutputArray(File):
    dataset: str | None = Field(
        default=None,
        min_length=1,
        description="The array's name in HDF5, netCDF, NPZ or MAT. Default: for the result the input's name, else "
        "`image`.",
    )


def _joined_names(value: object) -> object:
    is_list = isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)
    return ", ".join(value) if is_list and isinstance(value, list | tuple) else value


class _Selection(Options):
    dataset: Annotated[str, BeforeValidator(_joined_names)] | None = Field(
        default=None,
        min_length=1,
        description="The array's name in HDF5, netCDF, NPZ or MAT; a mesh's vertex data, such as `normals`; or a "
        "table's column. Several, such as `[u, v]`, make up a point. Default: the file's only one.",
    )
    band: Whole | None = Field(default=None, ge=1, description="The band to read, counted from 1.")
    unpack: Flag | None = Field(
        default=None,
        description="Apply the file's scale and offset; a result is packed again. With false the stored numbers are "
        "used. Default: true, but a truth follows the input.",
    )

    @property
    def has_selection(self) -> bool:
        return bool(self.dataset or self.band or self.unpack)


class InputArray(_Selection, File):
    pass


def _stack_axes(value: object) -> object:
    """One axis stays by itself, as configs have always had it."""
    if squeezed(value) == "none":
        return "none"
    axes = tuple(map(axis_or_name, value if isinstance(value, list | tuple) else [value]))
    if not 0 < len(axes) <= 8:
        raise ValueError(f"must be an axis, a list of up to 8, or none; not {shown(value)}")
    return axes[0] if len(axes) == 1 else axes


_Absent = Literal["outside", "fill"]
_ColumnName = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
_Panel = Literal["truth", "input", "guide", "result", "removed", "draw", "error", "uncertainty"]


class Input(TimeOptions, EncodingOptions, InputArray):
    stack: Annotated[int | str | tuple[int | str, ...], BeforeValidator(_stack_axes)] | None = Field(
        default=None,
        description="The axis along which separate images lie, or a list such as `[time, level]`: by name, or counted "
        "from 0, or from -1 at the end. Masks and the domain may have each or not. Three-axis `circle` input, unless "
        "NIfTI, must give an axis or `none`.",
    )
    spacing: tuple[Annotated[Finite, Field(ge=1e-30, le=1e30)], ...] | None = Field(
        default=None,
        max_length=3,
        description="The size of a pixel along each spatial axis, such as `[1, 1, 3]`. Default: the file's own.",
    )
    periodic: Annotated[tuple[AxisOrName, ...], BeforeValidator(listed)] | None = Field(
        default=None,
        max_length=3,
        description="The axes that wrap round, named as `stack` is. Default: longitudes and azimuths that go all "
        "the way round; `[]` turns that off.",
    )
    joint: Flag | None = Field(
        default=None,
        description="The images of a stack, or the matches of a pattern, guide each other. So do the series of "
        "records. Default: true with `time`.",
    )
    coordinates: Annotated[tuple[_ColumnName, ...], BeforeValidator(listed)] | None = Field(
        default=None,
        min_length=1,
        max_length=3,
        description="For a table, the columns that say where each row lies. `lon` and `lat` lie on the globe. "
        "Default: those with the usual names.",
    )
    columns: Annotated[tuple[_ColumnName, ...], BeforeValidator(listed)] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.MAX_POINT_WIDTH,
        description="For a table or a mesh, the columns that make up a point. Empty cells are missing.",
    )
    absent: Annotated[_Absent, BeforeValidator(choice(_Absent))] | None = Field(
        default=None,
        description="Whether the points that an EBSD file leaves out of its map lie `outside` the domain, or are "
        "filled and added. Default: `outside`.",
    )


class Domain(_Selection):
    short_form = "path"

    path: FilePath | None = Field(default=None, description="The file, unless `column` or `outline` is given.")
    column: _ColumnName | None = Field(default=None, description="The domain is this column of the input.")
    below: Finite | None = Field(
        default=None, description="The map is graded, such as a land fraction: inside is where it is below this."
    )
    above: Finite | None = Field(default=None, description="Likewise above this; with both, between the two.")
    invert: Flag = Field(default=False, description="Swap zero and nonzero.")
    outline: Flag | None = Field(
        default=None, description="The input's own gaps are outside where they are joined to the image's border."
    )

    @property
    def is_graded(self) -> bool:
        return self.below is not None or self.above is not None

    @model_validator(mode="after")
    def _names_a_domain(self) -> "Domain":
        if self.invert and self.is_graded:
            raise ValueError("cannot `invert` a graded map. Use `below` in place of `above`, or the reverse")
        if self.below is not None and self.above is not None and self.below <= self.above:
            raise ValueError("would be empty: nothing lies both above `above` and below `below`. Swap them")
        if self.column is not None:
            if self.path or self.has_selection:
                raise ValueError("has a `column`, which goes with no `path`, `dataset`, `band` or `unpack`")
        elif self.path is None and (self.outline is None or self.has_selection or self.invert or self.is_graded):
            raise ValueError("needs a `path` or a `column`, or else just `outline: true`")
        return self


class Mask(MaskRules, _Selection):
    short_form = "path"

    path: FilePath | None = Field(default=None, description="The file, if the mask is one.")
    column: _ColumnName | None = Field(
        default=None, description="The mask or quality map is this column of the input: for EBSD `ci`, `mad`, …"
    )
    below: Finite | None = Field(
        default=None, description="The file is a quality map, such as coherence: fill where it is below this, or NaN."
    )
    above: Finite | None = Field(default=None, description="Likewise, fill where it is above this, or NaN.")
    invert: Flag = Field(default=False, description="Swap zero and nonzero. Not for a quality map.")

    @property
    def is_quality_map(self) -> bool:
        return self.below is not None or self.above is not None

    @model_validator(mode="after")
    def _names_one_map(self) -> "Mask":
        has_rule = any(getattr(self, key) is not None for key in MaskRules.model_fields)
        if self.path is not None and self.column is not None:
            raise ValueError("needs either `path` or `column`")
        if self.path is None and self.column is None:
            if not has_rule or self.has_selection or self.is_quality_map or self.invert:
                raise ValueError("needs either `path` or `column`, or else just `outliers`, `min_grain` or `grow`")
        elif self.column is not None and self.has_selection:
            raise ValueError("has a `column`, which goes with no `dataset`, `band` or `unpack`")
        if self.invert and self.is_quality_map:
            raise ValueError("cannot `invert` a quality map. Use `below` in place of `above`, or the reverse")
        if self.below is not None and self.above is not None and self.below > self.above:
            raise ValueError("would fill every pixel: `below` is greater than `above`. Swap them")
        return self


class Guide(_Selection):
    short_form = "path"

    path: FilePath | None = Field(default=None, description="A file on the input's grid, with any numbers a pixel.")
    column: _ColumnName | None = Field(
        default=None, description="A column of the input, such as `bc` or `iq` for EBSD."
    )
    mirror: AxisOrName | None = Field(
        default=None,
        description="The input's own known pixels, reflected along this axis and aligned. It is named as "
        "`input.stack` is.",
    )

    @model_validator(mode="after")
    def _names_one_guide(self) -> "Guide":
        if sum(each is not None for each in (self.path, self.column, self.mirror)) != 1:
            raise ValueError("needs one of `path`, `column` and `mirror`. For several guides, give a list")
        if self.path is None and self.has_selection:
            raise ValueError("has `dataset`, `band` or `unpack`, which are only for a `path`")
        return self


class ConfidenceMap(_Selection):
    short_form = "path"

    path: FilePath | None = Field(default=None, description="A file on the input's grid, with one number a pixel.")
    column: _ColumnName | None = Field(default=None, description="A column of the input, such as `bc` for EBSD.")

    @model_validator(mode="after")
    def _names_one_map(self) -> "ConfidenceMap":
        if (self.path is None) == (self.column is None):
            raise ValueError("needs either `path` or `column`")
        if self.path is None and self.has_selection:
            raise ValueError("has `dataset`, `band` or `unpack`, which are only for a `path`")
        return self


class Graph(GraphOptions):
    weights: File | None = Field(
        default=None,
        description="A sparse matrix saved by `scipy.sparse.save_npz`, used in place of the patch graph. The input's "
        "first axis is its vertices, and entry (u, v) is how much u depends on v.",
    )


class Figure(File):
    title: str | None = Field(default=None, max_length=500, description="The text above the figure.")
    width_mm: Finite | None = Field(default=None, ge=40, le=1000, description="The printed width.")
    panels: (
        Annotated[tuple[Annotated[_Panel, BeforeValidator(choice(_Panel))], ...], BeforeValidator(listed)] | None
    ) = Field(
        default=None,
        min_length=1,
        max_length=8,
        description="Any of `truth`, `input`, `guide`, `result`, `removed`, `draw`, `error` and `uncertainty`, in the "
        "order to draw them.",
    )


class Draws(DrawOptions, OutputArray):
    short_form = "path"

    path: FilePath = Field(
        description="One file, with the draws along a new first axis. With `{n}` in the path, a file for each in the "
        "form of a result, counted from 0."
    )

    @property
    def is_numbered(self) -> bool:
        return "{n}" in str(self.path)

    @property
    def paths(self) -> list[Path]:
        numbers = range(self.count if self.is_numbered else 1)
        return [Path(str(self.path).replace("{n}", str(number))) for number in numbers]


class OutputGrid(Options):
    short_form = "like"

    like: InputArray | None = Field(default=None, description="A georeferenced raster or netCDF file, for its grid.")
    step: Finite | None = Field(default=None, gt=0, description="Or the side of a cell, in the unit of `crs`.")
    crs: Annotated[str, BeforeValidator(lambda code: f"EPSG:{code}" if type(code) is int else code)] | None = Field(
        default=None,
        description="The grid's coordinate system, such as `EPSG:32632`; sites with x and y are in it. Default: that "
        "of the sites.",
    )
    bounds: tuple[Finite, ...] | None = Field(
        default=None,
        min_length=4,
        max_length=4,
        description="With `step`, the edges `[west, south, east, north]`. Default: round the sites.",
    )

    @model_validator(mode="after")
    def _names_one_grid(self) -> "OutputGrid":
        if (self.like is None) == (self.step is None) or (self.like and self.bounds):
            raise ValueError("needs either `like`, or `step` and perhaps `bounds`")
        if self.bounds and not (self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]):
            raise ValueError("has `bounds` that enclose nothing. Give [west, south, east, north]")
        return self


class Output(OutputArray):
    path: FilePath = Field(description="The result. The extension picks the format; missing folders are made.")
    grid: OutputGrid | None = Field(
        default=None, description="Estimate the values of sites on this grid. Every output then lies on it."
    )
    figure: Figure | None = Field(default=None, description="A figure of input and result: `.png`, `.pdf` or `.svg`.")
    report: File | None = Field(default=None, description="The JSON report. `--skip-existing` needs it.")
    filled: OutputArray | None = Field(default=None, description="A map that is true where a value was made up.")
    uncertainty: OutputArray | None = Field(
        default=None, description="A map of each estimated pixel's expected geodesic error; zero elsewhere."
    )
    draws: Draws | None = Field(default=None, description="Random draws: plausible images, as rough as the truth.")


class _Files(Options):
    input: Input = Field(
        description="The image, or a stack of images. A `*` in a path that names no file makes a job of each match, "
        "and the matched text replaces `*` in the other paths."
    )
    mask: Annotated[tuple[Mask, ...], BeforeValidator(listed)] = Field(
        default=(),
        max_length=limits.MAX_MASKS,
        description="Nonzero marks the pixels to fill. A list of masks fills what any of them names. "
        "NaN in the input is always missing.",
    )
    domain: Domain | None = Field(
        default=None, description="Zero marks the outside: never read, never filled, copied through."
    )
    guide: Annotated[tuple[Guide, ...], BeforeValidator(listed)] | None = Field(
        default=None,
        max_length=limits.MAX_GUIDES,
        description="Something that is known inside the gaps too, or a list of such. NaN marks its own gaps.",
    )
    confidence: ConfidenceMap | None = Field(
        default=None,
        description="A map that rises where known pixels are more reliable, in any units: coherence, band contrast.",
    )
    truth: InputArray | None = Field(
        default=None,
        description="The undamaged image, in the input's layout. Adds the true error to the report and figure.",
    )


class Config(FillOptions, _Files):
    graph: Graph = Field(default=Graph(), description=FillOptions.model_fields["graph"].description)
    output: Output = Field(description="The files to write.")

    @model_validator(mode="after")
    def _suits_a_given_graph(self) -> "Config":
        if self.graph.weights is None:
            return self
        unusable = {
            "input.periodic": self.input.periodic,
            "input.stack": self.stack_axes,
            "input.time": self.input.time,
            "output.figure": self.output.figure,
        }
        for setting, present in unusable.items():
            if present:
                raise ValueError(f"has `graph.weights`, which does not go with `{setting}`. Remove one of them")
        return self

    @model_validator(mode="after")
    def _suits_an_output_grid(self) -> "Config":
        if self.output.grid is None:
            return self
        if any(guide.path is None for guide in self.guide or ()):
            raise ValueError("has `output.grid`, so a `guide` must be known in every cell. Give a file on that grid")
        unusable: dict[str, object] = {
            "graph.weights": self.graph.weights,
            "max_area": self.max_area,
            "max_gap": self.max_gap,
        }
        unusable |= {"mask.grow": any(mask.grow for mask in self.mask) or None, "input.joint": self.input.joint or None}
        if setting := next((key for key, value in unusable.items() if value is not None), None):
            raise ValueError(f"has `output.grid`, which does not go with `{setting}`. Remove one of them")
        return self

    @property
    def stack_axes(self) -> tuple[int | str, ...]:
        """Those that `input.stack` names."""
        axes = self.input.stack
        if axes is None or axes == "none":
            return ()
        return axes if isinstance(axes, tuple) else (axes,)

    @property
    def may_be_a_stack(self) -> bool:
        return bool(self.stack_axes or self.input.time)

    def as_json(self) -> dict[str, Any]:
        """Plain data that loads again as the same config. JSON has no NaN or infinity, so those become text."""
        return json.loads(json.dumps(self.model_dump(exclude_none=True), default=str), parse_constant=str)
