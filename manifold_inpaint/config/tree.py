"""YAML to dicts, lists, strings and None.

PyYAML does the parsing but not the typing: it would read `1e-7` as text, `no` as false and `007` as 7. Here every
value stays text until the schema, which knows what its key needs, converts it.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from .. import limits
from ..errors import InputError
from ..validation import Location, canonical_key, dotted

_ESCAPE = re.compile(r"\\(?:[\\/]|x[89A-Fa-f][0-9A-Fa-f]|u[0-9A-Fa-f]{4}|U000[0-9A-Fa-f]{5}|$)")
_QUOTED = re.compile(r'"([^"\n]*)"')
_PLAIN_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}


def parse(text: str, name: str) -> tuple[Any, dict[Location, int]]:
    """The document, and the line of each key. `name` is what messages call the text."""
    builder = _Builder(yaml.parse(text, _Loader), name)
    try:
        return builder.document(), builder.lines
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        marks = sorted({mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark})
        unfinished = error.context and ("flow" in error.context or "scanning" in error.context)
        raise InputError(
            f"{name}, line {marks[0] if unfinished else marks[-1]}: not valid YAML: {error.problem}. Check the "
            "indentation, the brackets and the space after each colon; put a name with odd characters in 'quotes'."
        ) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{name}, line {line}: remove the invisible character U+{error.character:04X}.") from None
    except (ValueError, OverflowError) as error:  # an escape past the last code point, or an endless version number
        raise InputError(f"{name}: not valid YAML: {error}.") from None


def plain(text: str) -> str | None:
    """The value of text that stands without straight quotes."""
    if text.lower() in ("", "~", "null"):
        return None
    return text[1:-1] if re.fullmatch("[“„].*[”“]|‘.*’", text) else text


class _Loader(yaml.BaseLoader):
    def scan_flow_scalar(self, style: str) -> yaml.ScalarToken:
        """Keep the backslashes of "data\\new.npy", which YAML would read as escapes."""
        quoted = _QUOTED.match(self.buffer, self.pointer)
        if not quoted or "\\" not in _ESCAPE.sub("", quoted[1]):
            return super().scan_flow_scalar(style)
        start = self.get_mark()
        self.forward(len(quoted[0]))
        return yaml.ScalarToken(quoted[1], False, start, self.get_mark(), style)


class _Builder:
    def __init__(self, events: Iterator[Any], name: str) -> None:
        self.lines: dict[Location, int] = {}
        self._events, self._name = events, name
        self._anchors: dict[str, Any] = {}
        self._values = 0

    def document(self) -> Any:
        document = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._node(event, ())) is not None:
                if document is not None:
                    raise self._error(event, "a second document begins. Put each job in a file of its own")
                document = value
        return document

    def _node(self, event: Any, location: Location) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} refers to no finished anchor. Quote it if it is a name")
            return self._copy(self._anchors[event.anchor], event, len(location))
        self._count(event, len(location))
        if event.tag not in _PLAIN_TAGS:
            raise self._error(event, "tags (!) are not supported. Remove it, or quote it if it is a name")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            # JSON writes a character past U+FFFF as two escapes.
            text = event.value.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
            value = text if event.style else plain(text)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            for item in self._children():
                self.lines[(*location, len(value))] = _line(item)
                value.append(self._node(item, (*location, len(value))))
        else:
            value = self._mapping(location)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _mapping(self, location: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain word. Check for doubled brackets")
            key = canonical_key(event.value)
            place = (*location, key)
            if key in mapping:
                raise self._error(
                    event, f"duplicate key `{dotted(place)}`, first on line {self.lines[place]}. Keep one"
                )
            self.lines[place] = _line(event)
            mapping[key] = self._node(next(self._events), place)
            if key == "<<":
                merged = mapping[key] = mapping[key] if isinstance(mapping[key], list) else [mapping[key]]
                if not all(isinstance(each, dict) for each in merged):
                    raise self._error(event, "`<<` must refer to sections of keys")
        for merged_section in mapping.pop("<<", []):
            mapping = merged_section | mapping
        return mapping

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _copy(self, value: Any, event: Any, depth: int) -> Any:
        self._count(event, depth)
        if isinstance(value, dict):
            return {key: self._copy(item, event, depth + 1) for key, item in value.items()}
        return [self._copy(item, event, depth + 1) for item in value] if isinstance(value, list) else value

    def _count(self, event: Any, depth: int) -> None:
        self._values += 1
        if self._values > limits.MAX_CONFIG_VALUES:
            raise self._error(event, f"too many values, aliases expanded; the limit is {limits.MAX_CONFIG_VALUES}")
        if depth > limits.MAX_CONFIG_DEPTH:
            raise self._error(event, f"nested too deeply; the limit is {limits.MAX_CONFIG_DEPTH} levels")

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._name}, line {_line(event)}: {cause}.")


def _line(event: Any) -> int:
    return event.start_mark.line + 1
