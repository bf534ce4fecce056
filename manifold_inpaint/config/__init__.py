"""A config file to a validated job."""

from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..validation import OptionError, validate
from . import overrides, text, tree
from .schema import Config

__all__ = ["Config", "load"]


def load(path: Path, assignments: Sequence[str] = ()) -> Config:
    """Read a config, with `--set` assignments applied. Every path in the result is absolute."""
    settings, lines = tree.parse(text.read(path), str(path))
    if not isinstance(settings, dict):
        raise InputError(
            f"{path} {'is empty' if settings is None else 'does not hold `key: value` lines'}. A config needs "
            "`input`, `manifold` and `output`; `mfinpaint init FILE` prints one for a data file."
        )
    assigned = [overrides.apply(settings, assignment) for assignment in assignments]
    try:
        return validate(Config, settings, context=path.absolute().parent)
    except OptionError as error:
        location = error.location
        if location[:2] == ("mask", 0) and not isinstance(settings["mask"], list):
            location = ("mask", *location[2:])
            error = OptionError(str(error).replace("`mask.1", "`mask"))
        if location and any(keys[: len(location)] == location[: len(keys)] for keys in assigned):
            raise InputError(f"{path} with --set: {error}") from None
        while location and location not in lines:
            location = location[:-1]
        raise InputError(f"{path}{f', line {lines[location]}' if location else ''}: {error}") from None
