"""The keywords of the Python functions, sorted into the groups that the engine takes."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from .. import limits
from ..engine.request import Request
from ..options import DrawOptions, EncodingOptions, FillOptions, MaskRules
from ..validation import Finite, Flag, Whole, validate, whole


def _listed(value: object) -> object:
    return [value] if isinstance(value, int | np.integer) else value


def _axes(value: object) -> object:
    return tuple(map(whole, value)) if isinstance(value, list | tuple) else whole(value)


class Keywords(MaskRules):
    """Those that are neither the options of a fill nor those of an encoding."""

    spacing: tuple[Annotated[Finite, Field(gt=0)], ...] | None = None
    stack: Annotated[int | tuple[int, ...], BeforeValidator(_axes)] | None = None
    joint: Flag | None = None
    time_format: str | None = None
    periodic: Annotated[tuple[Whole, ...], BeforeValidator(_listed)] | None = None
    outline: Flag = False
    uncertainty: Flag = False
    draws: DrawOptions | None = None
    threads: Whole | None = Field(None, ge=1, le=limits.MAX_THREADS)

    @property
    def stack_axes(self) -> tuple[int, ...]:
        return (self.stack,) if isinstance(self.stack, int) else self.stack or ()

    @property
    def rules(self) -> tuple[MaskRules, ...]:
        if not (self.outliers or self.min_grain or self.grow):
            return ()
        return (MaskRules(outliers=self.outliers, min_grain=self.min_grain, grow=self.grow),)


def sort_keywords(given: Mapping[str, Any]) -> tuple[Request, EncodingOptions, Keywords]:
    """Validate a call's keywords. One that belongs to no group is refused as an unknown key of the encoding."""
    for_fill = {key: value for key, value in given.items() if key in FillOptions.model_fields}
    others = {key: value for key, value in given.items() if key in Keywords.model_fields}
    for_encoding = {key: value for key, value in given.items() if key not in for_fill and key not in others}
    options = validate(FillOptions, for_fill)
    encoding = validate(EncodingOptions, for_encoding)
    keywords = validate(Keywords, others | {"outliers": others.get("outliers") or None})
    return Request(options, keywords.uncertainty, keywords.draws), encoding, keywords
