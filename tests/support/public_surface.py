"""What users can depend on, read off the installed package as plain data."""

import dataclasses
import inspect
from typing import Literal, get_args, get_origin

import click
from pydantic import BaseModel

import manifold_inpaint
from manifold_inpaint.api.result import Counts, Result
from manifold_inpaint.cli import commands
from manifold_inpaint.config import Config
from manifold_inpaint.formats.registry import FORMATS
from manifold_inpaint.validation import section_of

REQUIRED = "(required)"


def surface():
    """For each area, what it offers under each name: a default, a position or a kind."""
    exports = {name: getattr(manifold_inpaint, name) for name in manifold_inpaint.__all__}
    functions = {name: value for name, value in exports.items() if inspect.isfunction(value)}
    return {
        "exports": {name: "function" if name in functions else "class" for name in exports},
        "arguments": dict(_arguments(functions | {"Result": Result, "Counts": Counts})),
        "flags": dict(_flags()),
        "keys": dict(_keys(Config, "")),
        "extensions": {f"{end} {use}": "yes" for form in FORMATS for end in form.extensions for use in _uses(form)},
    }


def paths_in(record, prefix=""):
    """The dotted path of every key in a report. The items of a list share one path."""
    if isinstance(record, list):
        return {path for item in record for path in paths_in(item, prefix)}
    if not isinstance(record, dict) or prefix.endswith(("weights.", "trial_errors.")):  # those list what auto chose
        return set()
    return {path for key, value in record.items() for path in {prefix + key} | paths_in(value, f"{prefix}{key}.")}


def _arguments(callables):
    for name, function in callables.items():
        for position, argument in enumerate(inspect.signature(function).parameters.values()):
            if argument.kind is argument.VAR_KEYWORD:
                yield f"{name}(**)", "any keyword"
                continue
            yield f"{name}({argument.name})", REQUIRED if argument.default is argument.empty else repr(argument.default)
            if argument.kind is not argument.KEYWORD_ONLY and not dataclasses.is_dataclass(function):
                yield f"{name}({argument.name}) is positional", position


def _flags():
    for name, command in {"": commands, **commands.commands}.items():
        for parameter in command.params:
            facts = parameter.to_info_dict()
            default = REQUIRED if facts["required"] else repr(facts["default"] or None)
            many = facts["multiple"] or facts["nargs"] != 1
            kind = "switch" if facts.get("is_flag") else "values" if many else "value"
            for spelling in facts["opts"] if isinstance(parameter, click.Option) else [parameter.human_readable_name]:
                yield f"{name} {spelling}".strip(), f"{kind}, {default}"


def _keys(model, prefix):
    for name, field in model.model_fields.items():
        key, section = prefix + name, section_of(field.annotation)
        default = "(section)" if isinstance(field.default, BaseModel) else repr(field.default)
        yield key, REQUIRED if field.is_required() else default
        yield from ((f"{key}: {word}", "accepted") for word in field.examples or _words(field.annotation))
        if section and section is not model:
            yield from _keys(section, f"{key}.")


def _words(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [word for argument in get_args(annotation) for word in _words(argument)]


def _uses(form):
    return ["read", "written"] if form.writable else ["read"]
