"""Settings as people type them, to validated models or one clear message.

Spelling is forgiven and meaning is not guessed: `Patch-Radius: "3"` is accepted, `patch_radius: true` is not.
"""

import difflib
import math
import numbers
import re
import reprlib
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from .errors import InputError

Location = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

_KEY_SPELLINGS = {"neighbours": "neighbors", "normalise": "normalize"}
_DASHES = str.maketrans("−–", "--")
_FLAGS = dict.fromkeys(["true", "yes", "on"], True) | dict.fromkeys(["false", "no", "off"], False)
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


class OptionError(InputError):
    """A bad setting. `location` is its path of keys, by which a config file finds its line."""

    def __init__(self, message: str, location: Location = ()) -> None:
        super().__init__(message)
        self.location = location


class Options(BaseModel):
    """A section of settings. A key set to None counts as not given."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    short_form: ClassVar[str | None] = None  # the key that a plain value stands for

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, Mapping):
            if cls.short_form is None:
                raise ValueError(f"must hold keys such as `{next(iter(cls.model_fields))}: ...`, not {shown(data)}")
            data = {cls.short_form: data}
        given: dict[str, Any] = {}
        for spelling, value in data.items():
            key = canonical_key(spelling)
            if key in given:
                raise ValueError(f"has the key `{key}` twice; keep one")
            given[key] = value
        return cls._respell({k: v for k, v in given.items() if v is not None or k not in cls.model_fields})

    @classmethod
    def _respell(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A section may change the keys that are `given`, before they are validated."""
        return given


def validate(model: type[Model], data: object, key: str = "", context: object = None) -> Model:
    """Settings as a `model`, or else an `OptionError` about the first fault.

    Args:
        model: The section's class.
        data: A dict, a short form or None.
        key: What messages call it, such as "graph".
        context: Is handed to the model's validators.
    """
    try:
        return model.model_validate({} if data is None else data, context=context)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and is the better thing to report.
        first = min(error.errors(include_url=False), key=lambda each: each["type"] != "extra_forbidden")
        location = (key, *first["loc"]) if key else first["loc"]
        raise OptionError(_explain(model, first, location), location) from None


def canonical_key(key: object) -> str:
    """The models' spelling of a `key` as it was typed."""
    word = re.sub(r"[\s-]+", "_", str(key).strip().lower())
    return _KEY_SPELLINGS.get(word, word)


def dotted(location: Location) -> str:
    """A path of keys as `--set` takes it. Items of a list count from 1."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in location)


def shown(value: object) -> str:
    """A value for a message, cut short."""
    return repr(value[:60]) if isinstance(value, str) else reprlib.repr(value)


def section_of(annotation: Any) -> type[Options] | None:
    """The model that a field holds, perhaps optionally or in a list."""
    if type(annotation) is type(Options) and issubclass(annotation, Options):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


def squeezed(text: object) -> str:
    """A word without its case, spaces, hyphens, underscores and brackets."""
    return re.sub(r"[\s_()^-]+", "", unicodedata.normalize("NFKC", str(text)).translate(_DASHES).lower())


def choice(words: Any, aliases: Mapping[str, str] | None = None) -> Callable[[object], Any]:
    """A validator that takes any spelling of a word to that word.

    `words` is a Literal, or a mapping whose keys count at the time of the call. `aliases` lead to some of them.
    """

    def pick(value: object) -> str:
        allowed = list(words) if isinstance(words, Mapping) else get_args(words)
        spellings = {squeezed(word): word for word in allowed}
        spellings |= {squeezed(alias): word for alias, word in (aliases or {}).items()}
        if isinstance(value, str | int) and squeezed(value) in spellings:
            return spellings[squeezed(value)]
        near = difflib.get_close_matches(squeezed(shown(value).strip("'")), spellings, n=1, cutoff=0.7)
        hint = f". Did you mean {spellings[near[0]]}?" if near else ""
        raise ValueError(f"must be one of {', '.join(allowed)}; not {shown(value)}{hint}")

    return pick


def real(value: object) -> float:
    """A number, or its text. True and False are not numbers."""
    if isinstance(value, str):
        text = value.translate(_DASHES).strip().lower()
        if re.fullmatch(r"[+-]?[\d.]*,[\d,.]+(e[+-]?\d+)?", text):
            raise ValueError(f"must be a number, not {shown(value)}: write decimals with a point, and use no commas")
        try:
            return float(re.sub(r"^([+-]?)\.(inf|nan)$", r"\1\2", text))
        except ValueError:
            pass
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            raise ValueError("is too large a number") from None
    raise ValueError(f"must be a number, not {shown(value)}")


def finite(value: object) -> float:
    """As `real`, but neither infinite nor NaN."""
    number = real(value)
    if not math.isfinite(number):
        raise ValueError(f"must be a finite number, not {shown(value)}")
    return number


def whole(value: object) -> int:
    """As `finite`, without a fraction: 3.0 and 1e3 will do."""
    number = finite(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {shown(value)}")
    return int(number)


def flag(value: object) -> bool:
    """True or false, in any of YAML's spellings."""
    word = str(value).strip().lower()
    if word not in _FLAGS:
        raise ValueError(f"must be true or false, not {shown(value)}")
    return _FLAGS[word]


Whole = Annotated[int, BeforeValidator(whole)]
Finite = Annotated[float, BeforeValidator(finite)]
Flag = Annotated[bool, BeforeValidator(flag)]


def _explain(model: type[BaseModel], error: Any, location: Location) -> str:
    """The message for one of pydantic's errors in a `model`, at the key `location`."""
    name = f"`{dotted(location)}`" if location else "The config"
    kind = error["type"]
    context = error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"Unknown key `{dotted(location)[:80]}`. {_suggestion(model, error['loc'], location)}"
    if kind == "missing":
        return f"{name} is required. Give it a value."
    if kind == "value_error":
        text = f"{name} {context['error']}"
        return text if text.endswith((".", "?")) else f"{text}."
    for bound, words in _BOUNDS.items():
        if bound in context:
            limit = " (the limit)" if bound == "le" and context[bound] > 1 else ""
            return f"{name} must be {words} {context[bound]:,.12g}{limit}, not {shown(error['input'])}."
    if kind == "too_long":
        return f"{name} has too many items; the limit is {context['max_length']}."
    if kind == "tuple_type":
        return f"{name} must be a list such as [a, b], not {shown(error['input'])}."
    return f"{name}: {error['msg']}, not {shown(error['input'])}."


def _suggestion(model: type[BaseModel], inner: Location, location: Location) -> str:
    """What an unknown key may have meant. Its path is `inner` within the `model`, and `location` in the config."""
    section = model
    for part in inner[:-1]:
        if part in section.model_fields:
            section = section_of(section.model_fields[str(part)].annotation) or section
    key = str(inner[-1])[:80]
    if key[:1].isdigit():
        return "If it is the end of a number, write decimals with a point, not a comma."
    if "." in key or ":" in key or "=" in key:
        return "Write `key: value` with a space after the colon, and indent the keys of a section under its name."
    elsewhere = [f"`{dotted(path)}`" for path in _paths(model) if path[-1] == key]
    if elsewhere:
        return f"Did you mean {' or '.join(elsewhere[:3])}? Check the indentation."
    nearby = {name: (*location[:-1], name) for name in section.model_fields}
    for candidates in (nearby, {path[-1]: path for path in _paths(model)}):
        for near in difflib.get_close_matches(key, candidates, n=1):
            return f"Did you mean `{dotted(candidates[near])}`?"
    return f"The keys here are {', '.join(nearby)}."


def _paths(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """The keys of a `model`, and those of its sections."""
    for name, field in model.model_fields.items():
        yield (name,)
        section = section_of(field.annotation)
        yield from ((name, key) for key in (section.model_fields if section else ()))
