"""A config file's bytes, however an editor saved them, to text that a YAML parser accepts."""

import codecs
import re
from pathlib import Path

from .. import limits
from ..errors import InputError

_MARKS = [  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BLANKS = "[ \t\u00a0\u2000-\u200a\u202f\u3000]"  # what pasting from a web page or a PDF makes of a space
_HINT = "If it is a data file, `mfinpaint init FILE` prints a config for it."


def read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give the path of a YAML config.") from None
    if len(data) > limits.MAX_CONFIG_BYTES:
        limit = limits.size_text(limits.MAX_CONFIG_BYTES)
        raise InputError(f"{path} is too large for a config; the limit is {limit}. {_HINT}")
    try:
        text = _decode(data).rstrip("\x1a")  # DOS's end-of-file mark
    except UnicodeError:
        text = "\0"
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise InputError(f"{path} is not a text file, so not a config. {_HINT}")
    lines = re.split(r"\r*\n|\r", re.sub("[\ufeff\u200b]", "", text))
    # Where spaces indent other lines, a tab is one level of those.
    tab = min((len(indent[1]) for line in lines if (indent := re.match(r"( +)[^\s#]", line))), default=2)
    return "\n".join(_plain_spaces(line, min(tab, 8)) for line in lines)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeError:
        return data.decode("cp1252")


def _plain_spaces(line: str, tab: int) -> str:
    """YAML knows only the plain space. Others are replaced where they separate, and kept inside a file name."""

    def replace(run: re.Match[str]) -> str:
        before, after = line[run.start() - 1 : run.start()], line[run.end() : run.end() + 1]
        if run.start() == 0:
            return " " * len(run[0].expandtabs(tab))
        return " " * len(run[0]) if before in ":,-[{" or after in ":#]}" else run[0].replace("\t", " ")

    return re.sub(f"{_BLANKS}+", replace, line)
