"""Write the tables of keys in config.md from the schema. `make docs` runs this."""

from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import yaml
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from manifold_inpaint.config import Config
from manifold_inpaint.validation import section_of

PAGE = Path(__file__).with_name("config.md")
MARK = "<!-- Everything below is written by `make docs`. -->"
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def page() -> str:
    parts = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK, "## Top level", table(Config, "")]
    for name, field in Config.model_fields.items():
        if section := section_of(field.annotation):
            short = f" A plain value is short for `{{{section.short_form}: ...}}`." if section.short_form else ""
            parts += [f"## {name}", f"{field.description}{short}", table(section, name)]
    return "\n\n".join(parts) + "\n"


def table(model: type[BaseModel], prefix: str) -> str:
    return "\n".join(["| key | values | default | meaning |", "|---|---|---|---|", *rows(model, prefix)])


def rows(model: type[BaseModel], prefix: str) -> list[str]:
    lines = []
    for name, field in sorted(model.model_fields.items(), key=lambda item: item[0] != "path"):
        key = f"{prefix}.{name}".lstrip(".")
        section = section_of(field.annotation) if field.description else None
        values = f"see [{name}](#{name})" if section and not prefix else allowed(field)
        lines.append(f"| `{key}` | {values} | {default(field)} | {field.description} |")
    return lines


def allowed(field: FieldInfo) -> str:
    if field.examples:
        return ", ".join(f"`{word}`" for word in field.examples)
    limits = [
        f"{sign} {getattr(m, bound):,}" for m in field.metadata for bound, sign in BOUNDS.items() if hasattr(m, bound)
    ]
    return ", ".join(dict.fromkeys([*kinds(field.annotation), *limits]))


def kinds(annotation: Any) -> list[str]:
    simple = {int: "integer", float: "number", str: "text", bool: "`true`, `false`", Path: "file"}
    if get_origin(annotation) is Literal:
        return [f"`{word}`" for word in get_args(annotation)]
    if get_origin(annotation) is tuple:
        return ["list"]
    if get_args(annotation):
        return [kind for argument in get_args(annotation) for kind in kinds(argument)]
    if not isinstance(annotation, type) or annotation is type(None):
        return []
    if issubclass(annotation, BaseModel):
        keys = list(annotation.model_fields)
        return ["file"] if keys == ["path"] else ["file"] * ("path" in keys) + [f"`{{{', '.join(keys)}}}`"]
    return [simple[annotation]]


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default.model_dump() if isinstance(field.default, BaseModel) else field.default
    if value is None or value == () or (isinstance(value, dict) and len(value) > 1):
        return ""
    return f"`{yaml.safe_dump(value, default_flow_style=True).splitlines()[0]}`"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
