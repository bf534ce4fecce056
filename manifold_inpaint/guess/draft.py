"""A config in the making, with the reason for each line."""

import json
import re
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_ORDER: tuple[str, ...] = ("input", "mask", "domain", "guide", "confidence")
_ORDER += ("manifold", "method", "denoise", "preserve", "max_distance", "max_gap", "output")
_WIDTH = 100
_PLAIN = re.compile(r"[A-Za-z_/][\w./-]*", re.ASCII)
_YAML_WORDS = {"yes", "no", "on", "off", "true", "false", "null", "y", "n"}


@dataclass
class _Entry:
    value: Any
    comment: str
    active: bool


@dataclass
class Draft:
    """Keys are dotted, and at most two deep."""

    heading: list[str] = field(default_factory=list)
    _entries: dict[str, _Entry] = field(default_factory=dict)

    def set(self, key: str, value: Any, reason: str = "") -> None:
        """Set a key, with the `reason` as its comment."""
        self._entries[key] = _Entry(value, reason, active=True)

    def guess(self, key: str, value: Any, doubt: str) -> None:
        """Set a key that the data does not settle."""
        self.set(key, value, f"Check `{key}`: {doubt}")

    def offer(self, key: str, value: Any, use: str) -> None:
        """Show a key as a comment, unless it is set."""
        self._entries.setdefault(key, _Entry(value, use, active=False))

    def amend(self, key: str, value: Any) -> None:
        """Change a value and keep its reason."""
        self._entries[key].value = value

    def remove(self, *keys: str) -> None:
        for key in keys:
            self._entries.pop(key, None)

    def get(self, key: str) -> Any:
        """The value of a key that is set; else None."""
        entry = self._entries.get(key)
        return entry.value if entry and entry.active else None

    def reason(self, key: str) -> str:
        return self._entries[key].comment

    def text(self) -> str:
        lines = [line for paragraph in self.heading for line in _comment(paragraph, "")]
        for section in _ORDER:
            keys = [key for key in self._entries if key.partition(".")[0] == section]
            if keys:
                lines.append("")
            if any("." in key for key in keys):
                lines.append(f"{section}:")
            for key in keys:
                entry = self._entries[key]
                indent = "  " * key.count(".")
                lines += _comment(entry.comment, indent)
                lines.append(f"{indent}{'' if entry.active else '# '}{key.rpartition('.')[2]}: {_yaml(entry.value)}")
        return "\n".join(lines) + "\n"


def _comment(text: str, indent: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else "?" for letter in text)
    lines = textwrap.wrap(printable, _WIDTH - len(indent), break_long_words=False, break_on_hyphens=False)
    return [f"{indent}# {line}" for line in lines]


def _yaml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    if isinstance(value, Path):
        value = ("./" if str(value).startswith("~") else "") + value.as_posix()
    if not isinstance(value, str):
        return json.dumps(value)
    if _PLAIN.fullmatch(value) and value.lower() not in _YAML_WORDS:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())
