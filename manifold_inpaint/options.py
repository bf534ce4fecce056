"""Validated settings that the config file and the Python functions share."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from . import catalog, durations, limits
from .validation import (
    Finite,
    Flag,
    Options,
    Whole,
    canonical_key,
    choice,
    finite,
    flag,
    real,
    shown,
    squeezed,
    whole,
)

LaueGroup = Literal["-1", "2/m", "mmm", "4/m", "4/mmm", "-3", "-3m", "6/m", "6/mmm", "m-3", "m-3m"]
TensorOrder = Literal["fsl", "mrtrix", "ants"]
_Axis = Literal["x", "y", "z"]
_Boundary = Literal["clip", "periodic"]
_PatchDistance = Literal["guarded", "paper", "rms"]
_Scheme = Literal["adaptive", "explicit"]
_Layers = Literal["freeze", "grow"]
_PointAxes = Literal["last", "first"]
_AngleUnit = Literal["degrees", "radians"]
_FrameAxes = Literal["columns", "rows"]
_Angles = Literal["strike-dip", "dipdir-dip", "trend-plunge", "declination-inclination"]
_Invalid = Literal["fill", "error"]
_Preserve = Literal["anisotropy", "none"]

_METHOD_ALIASES = {"infinity-laplacian": "infinity-laplace", "inf-laplace": "infinity-laplace"}
_MANIFOLD_ALIASES = {"S1": "circle", "SO3": "rotation", "rotations": "rotation", "euclidian": "euclidean"}
_ANGLE_UNIT_ALIASES = {"deg": "degrees", "degree": "degrees", "rad": "radians", "radian": "radians"}
_MANIFOLD_SYMBOLS = {"s": "sphere", "rp": "axis", "r": "euclidean", "h": "hyperbolic", "spd": "spd", "p": "spd"}
_PROPER_GROUPS = {"2": "2/m", "222": "mmm", "4": "4/m", "422": "4/mmm", "32": "-3m", "6": "6/m", "622": "6/mmm"}
_PROPER_GROUPS |= {"23": "m-3", "432": "m-3m"}


class ManifoldOptions(Options):
    short_form = "name"

    name: Annotated[str, BeforeValidator(choice(catalog.MANIFOLDS, _MANIFOLD_ALIASES))] = Field(
        examples=list(catalog.MANIFOLDS),
        description="The geometry of one pixel. Symbols such as "
        "`S2`, `SO(3)`, `SPD(3)`, `R3`, `RP2` and `H2` work too.",
    )
    dimension: Whole | None = Field(
        default=None,
        ge=1,
        le=limits.MAX_POINT_WIDTH,
        description="n for `euclidean` (n numbers), `sphere`, `axis` and `hyperbolic` (n + 1 numbers) and `spd` "
        "(n × n). Default: from the data.",
    )
    symmetry: Annotated[LaueGroup, BeforeValidator(choice(LaueGroup, _PROPER_GROUPS))] | None = Field(
        default=None,
        description="For `rotation`, the crystal's Laue group. Default: an EBSD file's own, else no symmetry.",
    )
    two_fold: Annotated[_Axis, BeforeValidator(choice(_Axis))] | None = Field(
        default=None, description="For `2/m` and `-3m`, the crystal's two-fold axis. An EBSD file gives its default."
    )
    factors: tuple["ManifoldOptions", ...] | None = Field(
        default=None,
        max_length=limits.MAX_FACTORS,
        description="For `product`, the list of manifolds whose coordinates a pixel joins.",
    )

    @property
    def leaves(self) -> list["ManifoldOptions"]:
        """A product's factors, with those of nested products in their place; any other manifold by itself."""
        return [leaf for factor in self.factors for leaf in factor.leaves] if self.factors else [self]

    @classmethod
    def _respell(cls, given: dict[str, Any]) -> dict[str, Any]:
        name = given.get("name")
        symbol = isinstance(name, str) and re.fullmatch(r"([a-z]+)([0-9]{1,4})", squeezed(name))
        if not symbol or symbol[1] not in _MANIFOLD_SYMBOLS or symbol[0] == "s1":
            return given
        if str(given.get("dimension", symbol[2])) != symbol[2]:
            raise ValueError(f"is {name}, which has not the `dimension` {shown(given['dimension'])}. Keep one of them")
        return given | {"name": _MANIFOLD_SYMBOLS[symbol[1]], "dimension": symbol[2]}

    @model_validator(mode="after")
    def _keys_fit_the_name(self) -> "ManifoldOptions":
        for key, owner in [("symmetry", "rotation"), ("two_fold", "rotation"), ("factors", "product")]:
            if getattr(self, key) is not None and self.name != owner:
                raise ValueError(f"is {self.name}, and `{key}` is only for {owner}. Remove it")
        if self.two_fold and self.symmetry not in (None, "2/m", "-3m"):
            raise ValueError(f"has the symmetry {self.symmetry}, and `two_fold` is only for 2/m and -3m. Remove it")
        if self.name == "product" and not self.factors:
            raise ValueError("is a product, and needs its factors: {name: product, factors: [circle, euclidean]}")
        return self


class NearestSigma(Options):
    nearest: Finite = Field(gt=0)


def _sigma(value: object) -> object:
    if isinstance(value, NearestSigma):
        return value
    if squeezed(value) == "auto":
        return "auto"
    try:
        if isinstance(value, Mapping) and [canonical_key(key) for key in value] == ["nearest"]:
            return NearestSigma(nearest=next(iter(value.values())))
        if finite(value) > 0:
            return finite(value)
    except ValueError:
        pass
    raise ValueError(f"must be auto, a positive number such as 0.1, or {{nearest: 0.5}}; not {shown(value)}")


class GraphOptions(Options):
    """None stands for a default that depends on the image."""

    neighbors: Whole = Field(
        default=8, ge=1, le=limits.MAX_NEIGHBORS, description="k, how many similar pixels each pixel is joined to."
    )
    patch_radius: Whole | None = Field(
        default=None,
        ge=0,
        le=limits.MAX_PATCH_RADIUS,
        description="p: patches of 2p + 1 pixels a side are compared. Default: chosen for the image.",
    )
    search_radius: Whole | None = Field(
        default=None,
        ge=1,
        le=limits.MAX_SEARCH_RADIUS,
        description="r: neighbours lie at most r pixels away along each axis. Default: chosen for the image.",
    )
    sigma: Annotated[Literal["auto"] | float | NearestSigma, BeforeValidator(_sigma)] = Field(
        default=NearestSigma(nearest=0.7),
        description="The width of the weights: a number, `auto` for each pixel's k-th patch distance, or "
        "`{nearest: c}` for c times its best.",
    )
    boundary: Annotated[_Boundary, BeforeValidator(choice(_Boundary))] = Field(
        default="clip", description="Whether patches and windows stop at the border or wrap round it."
    )
    patch_distance: Annotated[_PatchDistance, BeforeValidator(choice(_PatchDistance))] = Field(
        default="guarded",
        description="Over the overlap I of two patches, `paper` is √(Σd²)/#I and `rms` is √(Σd²/#I). "
        "`guarded` is `rms` that distrusts small overlaps and far offsets.",
    )


class SolverOptions(Options):
    """None stands for the scheme's default."""

    scheme: Annotated[_Scheme, BeforeValidator(choice(_Scheme))] = Field(
        default="adaptive",
        description="`explicit` is the paper's fixed step; `adaptive` gives each pixel a step of its own.",
    )
    layers: Annotated[_Layers, BeforeValidator(choice(_Layers))] = Field(
        default="freeze",
        description="Whether earlier layers stay as they are, or move with each new one as in the paper.",
    )
    step: Finite | None = Field(
        default=None, gt=0, le=1, description="The step size. Default: the scheme's, 0.1 if explicit."
    )
    tolerance: Finite | None = Field(
        default=None,
        ge=0,
        lt=1,
        description="The relative change at which a layer is done; 0 runs exactly `max_iterations`. "
        "Default: the scheme's, 1e-7 if explicit.",
    )
    max_iterations: Whole | None = Field(
        default=None,
        ge=1,
        le=limits.MAX_ITERATIONS,
        description="The most iterations for one layer. Default: the scheme's, 1000 if explicit.",
    )


def _angle(value: object) -> float:
    multiple = isinstance(value, str) and re.fullmatch(r"([+−-]?)([0-9]*)\s*\*?\s*(pi|π)", value.strip().lower())
    return finite(multiple[1] + (multiple[2] or "1")) * math.pi if multiple else finite(value)


def _turn(value: object) -> object:
    if isinstance(value, str) and squeezed(value) == "data":
        return "data"
    ends = list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) else []
    if len(ends) != 2:
        raise ValueError(f"must be `data` or the two values that span one turn, such as [0, 360]; not {shown(value)}")
    low, high = map(_angle, ends)
    if not 0 < high - low < math.inf:
        raise ValueError(f"must go from the lower value to the higher, such as [0, 360]; not [{low:g}, {high:g}]")
    return low, high


class EncodingOptions(Options):
    """How stored numbers stand for points. None leaves it to the file or the data."""

    nodata: Annotated[float, BeforeValidator(real)] | None = Field(
        default=None,
        description="A value that marks missing pixels, as NaN always does. With `unpack` "
        "it is still a stored number. Default: the file's own marks.",
    )
    point_axes: Annotated[_PointAxes, BeforeValidator(choice(_PointAxes))] | None = Field(
        default=None,
        description="Where the axes of a point are: `first` as in MATLAB's 3×3×H×W. "
        "Default: `last`, but `first` for the bands of a raster, and as a NRRD header says.",
    )
    range: Annotated[Literal["data"] | tuple[float, float], BeforeValidator(_turn)] | None = Field(
        default=None,
        description="For `circle`, the values that span one turn: `[0, 360]`, `[0, 2pi]`, `[-4096, 4096]`, or `data` "
        "for the file's own extremes. Default: by the file's unit, else radians.",
    )
    tensor_order: Annotated[TensorOrder, BeforeValidator(choice(TensorOrder))] | None = Field(
        default=None, description="The order of six packed tensor components. Default: detected."
    )
    invalid: Annotated[_Invalid, BeforeValidator(choice(_Invalid))] | None = Field(
        default=None,
        description="What to do with points off the manifold. Default: warn, count and fill them, unless they are so "
        "many that the manifold or layout must be wrong.",
    )
    normalize: Flag | None = Field(
        default=None,
        description="For `sphere`, `axis` and the axes of a rotation matrix: a vector of any nonzero length stands for "
        "its direction. Known pixels keep their length; filled ones have length 1.",
    )
    euler: Annotated[_AngleUnit, BeforeValidator(choice(_AngleUnit, _ANGLE_UNIT_ALIASES))] | None = Field(
        default=None, description="For `rotation`: a pixel is three Bunge angles, in this unit."
    )
    angles: Annotated[_Angles, BeforeValidator(choice(_Angles))] | None = Field(
        default=None,
        description="For `axis` and `sphere`: a pixel is these two angles, in degrees. A strike follows the right-hand "
        "rule.",
    )
    frame_axes: Annotated[_FrameAxes, BeforeValidator(choice(_FrameAxes))] | None = Field(
        default=None,
        description="For `rotation` as 3 × 3 or nine numbers: where the crystal's axes or the eigenvectors lie. Three "
        "vectors one after another are `rows`. Default: `columns`.",
    )


def listed(value: object) -> object:
    """A validator: one item stands for a list of it."""
    return value if isinstance(value, list | tuple) else [value]


def axis_or_name(value: object) -> object:
    try:
        return whole(value)
    except ValueError:
        if isinstance(value, str) and value.strip():
            return value.strip()
        raise ValueError(f"must be an axis, counted from 0, or a name; not {shown(value)}") from None


AxisOrName = Annotated[int | str, BeforeValidator(axis_or_name)]
Duration = Annotated[str | float, BeforeValidator(durations.duration)]


class TimeOptions(Options):
    """When a file's readings were taken, and whose they are."""

    time: Annotated[tuple[AxisOrName, ...], BeforeValidator(listed)] | None = Field(
        default=None,
        min_length=1,
        max_length=6,
        description="A table's column of times, or several such as `[date, clock]`; or an array's axis. Default: "
        "those that a table or a netCDF file of stations evidently has.",
    )
    time_format: str | None = Field(
        default=None,
        min_length=1,
        max_length=100,
        description="`day-first`, `month-first`, `year-first`, or a pattern such as `'%d.%m.%Y %H:%M'`. It is asked "
        "for where the dates leave that open.",
    )
    series: AxisOrName | None = Field(
        default=None,
        description="The column or variable that says whose reading a row is. Default: one with a name such as "
        "`station`, or else the coordinates.",
    )
    every: Duration | None = Field(
        default=None, description="The logger's step, such as `10min`: the rows that it left out are added and filled."
    )


class MaskRules(Options):
    """Which known pixels a mask names by what they hold, and how far it reaches."""

    outliers: Flag | None = Field(
        default=None,
        description="Fill known pixels that their surroundings contradict: spikes and tiny clumps, but not edges, "
        "thin lines or noise.",
    )
    min_grain: Whole | None = Field(
        default=None,
        ge=1,
        description="For `rotation`: fill grains (one phase, neighbours within 10°) of fewer pixels than this.",
    )
    grow: Whole | None = Field(
        default=None,
        ge=0,
        le=limits.MAX_PIXELS,
        description="Widen this mask by so many layers. Alone, it widens the input's own gaps.",
    )


class DenoiseOptions(Options):
    noise: Finite | None = Field(
        default=None,
        gt=0,
        description="The noise's standard deviation in each tangent direction, in the units of the errors. "
        "Default: measured from the data.",
    )


def _switch(value: object) -> object:
    """A section that may also be just on or off."""
    if isinstance(value, Mapping | Options):
        return value
    try:
        return {} if flag(value) else None
    except ValueError:
        raise ValueError(f"must be true, false or {{noise: 0.2}}; not {shown(value)}") from None


class DrawOptions(Options):
    short_form = "count"

    count: Whole = Field(default=16, ge=1, le=limits.MAX_DRAWS, description="How many.")
    seed: Whole = Field(default=0, ge=0, description="Draw n depends on this and on n alone.")


def _method(value: object) -> object:
    return choice(catalog.METHODS | catalog.FOR_RECORDS | catalog.DENOISERS, _METHOD_ALIASES)(value)


class FillOptions(Options):
    """How to fill, whatever the data's layout."""

    manifold: ManifoldOptions = Field(description="What a pixel is.")
    method: Annotated[str, BeforeValidator(_method)] = Field(
        examples=list(catalog.METHODS | catalog.FOR_RECORDS | catalog.DENOISERS),
        default=catalog.DEFAULT,
        description="How to fill. `auto` tries the others on known pixels and blends the best. Without this key, "
        "grains and classes take `edge-preserving`, records in time `time-series`, `output.grid` takes "
        "`kriging`, and `denoise` takes `auto`.",
    )
    denoise: Annotated[DenoiseOptions | None, BeforeValidator(_switch)] = Field(
        default=None, description="`true` estimates the known pixels too, together with the gaps."
    )
    max_distance: Whole | None = Field(
        default=None,
        ge=0,
        le=limits.MAX_PIXELS,
        description="Pixels more layers deep than this stay missing; with `output.grid`, cells farther than so many "
        "from any site. Default: no limit.",
    )
    max_area: Whole | None = Field(
        default=None, ge=0, description="A hole with more pixels than this stays missing. Default: no limit."
    )
    max_gap: Duration | None = Field(
        default=None,
        description="With `input.time`: a longer outage than this, such as `6h`, stays missing from end to end. "
        "Default: no limit.",
    )
    preserve: Annotated[_Preserve, BeforeValidator(choice(_Preserve))] | None = Field(
        default=None,
        description="For `spd`: fill eigenvalues and axes apart, so that a fill is not rounder than its surroundings. "
        "Default: `anisotropy` for tensors in NIfTI and NRRD files.",
    )
    graph: GraphOptions = Field(default=GraphOptions(), description="The ∞-Laplacian's graph.")
    solver: SolverOptions = Field(default=SolverOptions(), description="The ∞-Laplacian's solver.")
