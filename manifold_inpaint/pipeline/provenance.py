"""What a report says of how its result was made, and whether an earlier report says the same."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from .. import report
from ..config import Config
from ..errors import InputError
from ..options import EncodingOptions
from ..validation import validate
from .gathering import earlier_record
from .inputs import Inputs
from .outcome import ExitCode
from .outputs import Outputs

_HASHED_DEFAULTS = {
    *("method", "mask", "mask.invert", "domain.invert", "solver", "solver.scheme", "solver.layers", "graph"),
    *("graph.neighbors", "graph.sigma", "graph.sigma.nearest", "graph.boundary", "graph.patch_distance"),
}
"""The hashes in the first release's reports cover these even when unset. Add none: old reports would stop matching."""


def request(inputs: Inputs) -> report.Record:
    """What was asked for: hashes of the config as given, and of every file that is read."""
    files = report.hashes(each for each in inputs.files if each[0] != "config")
    return {"config_sha256": config_hash(inputs.config), "inputs": files}


def config_hash(config: Config) -> str:
    """Keys at their default are left out, so that a later version's new keys do not change it."""
    settings = _without_defaults(config.as_json(), config.model_dump(exclude_defaults=True), "")
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def _without_defaults(settings: Any, changed: Any, prefix: str) -> Any:
    """`changed` has the form of `settings`, but only the keys that differ from their default."""
    if isinstance(settings, list):
        return [_without_defaults(*pair, prefix) for pair in zip(settings, changed or settings, strict=True)]
    if not isinstance(settings, dict):
        return settings
    return {
        key: _without_defaults(value, changed.get(key, {}), f"{prefix}{key}.")
        for key, value in settings.items()
        if key in changed or prefix + key in _HASHED_DEFAULTS
    }


def products(inputs: Inputs, outputs: Outputs, with_figure: bool = True) -> list[report.Record]:
    figure = inputs.config.output.figure
    return report.hashes(
        outputs.files + ([("output.figure", figure.path)] if figure and with_figure else []), outputs.digests
    )


def finished_run(inputs: Inputs, outputs: Outputs, asked: report.Record) -> report.Record | None:
    """The record of a finished run with the same config and inputs, whose outputs are still as it left them."""
    earlier = earlier_record(inputs.job)
    if (
        asked["config_sha256"] in (earlier.get("config_sha256"), _resolved_hash(earlier))
        and earlier.get("exit_code") in (ExitCode.DONE, ExitCode.UNREACHED)
        and earlier.get("inputs") == asked["inputs"]
        and earlier.get("outputs") == products(inputs, outputs)
    ):
        return earlier
    return None


def _resolved_hash(earlier: report.Record) -> str | None:
    """A report's `config`, saved to a file, is the same job too."""
    try:
        return config_hash(validate(Config, earlier.get("config")))
    except InputError:
        return None


def resolved_config(inputs: Inputs, settings: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The config with what was detected or chosen for each image, as far as the images agree."""
    config = inputs.config.as_json()
    if inputs.source.dataset:
        config["input"]["dataset"] = inputs.source.dataset
    for key, value in _shared(settings).items():
        if key in EncodingOptions.model_fields:
            config["input"][key] = value
        elif len(inputs.phases) <= 1:  # with several, each has chosen its own
            config[key] = config[key] | value if isinstance(value, dict) else value
    return validate(Config, config, context=inputs.job.path.parent).as_json()


def _shared(settings: Sequence[dict[str, Any]]) -> dict[str, Any]:
    shared = {}
    for key, value in settings[0].items():
        values = [each.get(key) for each in settings]
        if all(repr(each) == repr(value) for each in values):  # nodata may be NaN
            shared[key] = value
        elif key in ("graph", "solver"):
            shared[key] = _shared([each[key] for each in settings])
    return shared
