"""Validated settings that the config file and the Python functions share."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

MethodName = Literal["infinity-laplace", "auto", "nearest", "smooth", "aligned-patches", "kriging", "edge-preserving"]
ManifoldName = Literal["euclidean", "circle", "sphere", "axis", "spd", "rotation", "hyperbolic", "product"]
LaueGroup = Literal["-1", "2/m", "mmm", "4/m", "4/mmm", "-3", "-3m", "6/m", "6/mmm", "m-3", "m-3m"]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ManifoldOptions(Options):
    name: ManifoldName
    dimension: int | None = Field(None, ge=1)
    symmetry: LaueGroup | None = None
    two_fold: Literal["x", "y", "z"] | None = None
    factors: tuple["ManifoldOptions", ...] | None = None


class NearestSigma(Options):
    nearest: Positive


class GraphOptions(Options):
    """None stands for a default that depends on the image."""

    neighbors: int = Field(10, ge=1, le=256)
    patch_radius: int | None = Field(None, ge=0, le=64)
    search_radius: int | None = Field(None, ge=1, le=256)
    sigma: Literal["auto"] | Positive | NearestSigma = NearestSigma(nearest=1.0)
    boundary: Literal["clip", "periodic"] = "clip"
    patch_distance: Literal["guarded", "paper", "rms"] = "guarded"


class SolverOptions(Options):
    """None stands for the scheme's default."""

    scheme: Literal["adaptive", "explicit"] = "adaptive"
    layers: Literal["freeze", "grow"] = "freeze"
    step: float | None = Field(None, gt=0, le=1)
    tolerance: float | None = Field(None, ge=0, lt=1)
    max_iterations: int | None = Field(None, ge=1, le=10_000_000)
