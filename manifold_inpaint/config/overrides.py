"""`--set graph.neighbors=5`."""

from typing import Any

from .. import limits
from ..errors import InputError
from ..validation import Location, Options, canonical_key, section_of
from . import tree
from .paths import FromCommandLine
from .schema import Config


def apply(settings: dict[str, Any], assignment: str) -> Location:
    """Replace one value of a parsed config, expanding the short forms on the way to it. Return its place."""
    name = f"--set {assignment[:80]}"
    path, equals, text = assignment.partition("=")
    keys = [canonical_key(key) for key in path.split(".")]
    if not equals or not all(keys) or len(keys) > limits.MAX_CONFIG_DEPTH:
        raise InputError(f"{name}: expected KEY=VALUE, such as --set graph.neighbors=5.")
    text = text.strip()
    value = tree.parse(text, name)[0] if text.startswith(("[", "{", '"', "'")) else tree.plain(text)
    settings |= _replaced(settings, Config, keys, _marked(value), name)
    return tuple(int(key) - 1 if _is_position(key) else key for key in keys)


def _replaced(node: Any, model: type[Options] | None, keys: list[str], value: Any, name: str) -> Any:
    """`node`, which is a section of the `model`, with `value` at the path of `keys`. `name` starts each message."""
    if not keys:
        return value
    key = keys[0]
    rest = keys[1:]
    if _is_position(key):
        items = list(node) if isinstance(node, list) else [] if node is None else [node]
        index = int(key) - 1
        if not 0 <= index <= len(items):
            raise InputError(f"{name}: there is no item {key}. Items count from 1, and {len(items) + 1} adds one.")
        items[index : index + 1] = [_replaced([*items, None][index], model, rest, value, name)]
        return items
    if isinstance(node, list):
        if len(node) > 1:
            raise InputError(f"{name}: `{key}` is set on a list of {len(node)}. Say which item, as in mask.1.below.")
        node = node[0] if node else None
    if not isinstance(node, dict):
        node = {model.short_form: node} if model and model.short_form else {}
    field = model.model_fields.get(key) if model else None
    return node | {key: _replaced(node.get(key), section_of(field.annotation) if field else None, rest, value, name)}


def _is_position(key: str) -> bool:
    return key.isdecimal() and len(key) < 10


def _marked(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _marked(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_marked(item) for item in value]
    return None if value is None else FromCommandLine(value)
