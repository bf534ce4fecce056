"""A config file's bytes as text."""

import json
from pathlib import Path

from .. import limits
from ..errors import InputError

_TAB = 2  # spaces, as `init` indents
_HINT = "If it is a data file, `mfinpaint init FILE` prints a config for it."


def read(path: Path) -> str:
    """From UTF-8, UTF-16 or UTF-32. Any other bytes become surrogates, which only a comment may hold."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give the path of a YAML config.") from None
    if len(data) > limits.MAX_CONFIG_BYTES:
        limit = limits.size_text(limits.MAX_CONFIG_BYTES)
        raise InputError(f"{path} is too large for a config; the limit is {limit}. {_HINT}")
    try:
        text = data.decode(json.detect_encoding(data), "surrogateescape")
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file, so not a config. {_HINT}")
    return text.expandtabs(_TAB)
