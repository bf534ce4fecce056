"""YAML to dicts, lists, strings and None.

PyYAML does the parsing but not the typing: it would read `1e-7` as text, `no` as false and `007` as 7. Here every
value stays text until the schema, which knows what its key needs, converts it.
"""

import re
from typing import Any

import yaml

from .. import limits
from ..errors import InputError
from ..validation import Location, canonical_key, dotted

_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}
_ODD_SPACE = re.compile("(?m)(^ *|^[^#\n]*?: *)[\u00a0\u2000-\u200b\u202f\u3000]")  # as pasted from a web page
_SURROGATE = re.compile("[\ud800-\udfff]")
_TOO_DEEP = f"nested too deeply; the limit is {limits.MAX_CONFIG_DEPTH} levels"


class _Loader(yaml.BaseLoader):
    def check_printable(self, data: str) -> None:
        """A comment may hold a code page's bytes."""
        super().check_printable(_SURROGATE.sub("?", data))


def parse(text: str, name: str) -> tuple[Any, dict[Location, int]]:
    """The document, and the line of each key. `name` is what messages call the text."""
    if odd := _ODD_SPACE.search(text):
        cause = f"U+{ord(odd[0][-1]):04X} looks like a space, but is none to YAML. Type a plain one"
        raise InputError(f"{name}, line {_line_at(text, odd.end())}: {cause}.")
    converter = _Converter(name)
    documents = [(node, value) for node in _compose(text, name) if (value := converter.value(node, ())) is not None]
    if len(documents) > 1:
        raise converter.error(documents[1][0], "a second document begins. Put each job in a file of its own")
    return documents[0][1] if documents else None, converter.lines


def plain(text: str) -> str | None:
    """The value of text that stands without quotes."""
    return None if text.lower() in ("", "~", "null") else text


def _compose(text: str, name: str) -> list[yaml.Node]:
    try:
        return list(yaml.compose_all(text, _Loader))
    except yaml.MarkedYAMLError as error:
        lines = sorted({mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark})
        context = error.context or ""
        advice = (
            "In double quotes a backslash starts an escape: write a path with / or in 'single quotes'"
            if "double-quoted" in context and "escape" in str(error.problem)
            else "Check the indentation, the brackets and the space after each colon; put a name with odd characters "
            "in 'quotes'"
        )
        line = lines[0] if "flow" in context or "scanning" in context else lines[-1]  # where an unfinished part starts
        raise InputError(f"{name}, line {line}: not valid YAML: {error.problem}. {advice}.") from None
    except yaml.reader.ReaderError as error:
        line = _line_at(text, error.position)
        raise InputError(f"{name}, line {line}: remove the invisible character U+{error.character:04X}.") from None
    except RecursionError:
        raise InputError(f"{name}: {_TOO_DEEP}.") from None
    except (ValueError, OverflowError) as error:  # an escape past the last code point, or an endless version number
        raise InputError(f"{name}: not valid YAML: {error}.") from None


class _Converter:
    """From PyYAML's nodes to plain values, within the limits: aliases could expand without end."""

    def __init__(self, name: str) -> None:
        self.lines: dict[Location, int] = {}
        self._name = name
        self._count = 0

    def value(self, node: yaml.Node, location: Location) -> Any:
        """That of a node which stands at this `location` in the config."""
        self._count += 1
        if self._count > limits.MAX_CONFIG_VALUES:
            raise self.error(node, f"too many values, aliases expanded; the limit is {limits.MAX_CONFIG_VALUES}")
        if len(location) > limits.MAX_CONFIG_DEPTH:
            raise self.error(node, _TOO_DEEP)
        if node.tag not in _PLAIN_TAGS:
            raise self.error(node, "tags (!) are not supported. Remove it, or quote it if it is a name")
        if isinstance(node, yaml.ScalarNode):
            return self._text(node) if node.style else plain(self._text(node))
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location)
        self.lines |= {(*location, index): _line(item) for index, item in enumerate(node.value)}
        return [self.value(item, (*location, index)) for index, item in enumerate(node.value)]

    def error(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self._name}, line {_line(node)}: {cause}.")

    def _text(self, node: yaml.ScalarNode) -> str:
        if node.style == '"':  # there JSON writes a character past U+FFFF as two escapes
            return node.value.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
        if _SURROGATE.search(node.value):
            raise self.error(node, "this is not UTF-8. Save the file as UTF-8")
        return node.value

    def _mapping(self, node: yaml.MappingNode, location: Location) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.error(key_node, "a key must be a plain word. Check for doubled brackets")
            key = canonical_key(self._text(key_node))
            place = (*location, key)
            if key in mapping:
                cause = f"duplicate key `{dotted(place)}`, first on line {self.lines[place]}. Keep one"
                raise self.error(key_node, cause)
            self.lines[place] = _line(key_node)
            mapping[key] = self.value(value_node, place)
        merged = mapping.pop("<<", [])
        for section in merged if isinstance(merged, list) else [merged]:
            if not isinstance(section, dict):
                raise self.error(node, "`<<` must refer to sections of keys")
            mapping = section | mapping
        return mapping


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
