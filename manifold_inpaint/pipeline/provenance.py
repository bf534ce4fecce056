"""What a report says of how its result was made, and whether an earlier report says the same."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from .. import __version__, report
from ..config import Config
from ..engine.summary import Record
from ..errors import InputError
from ..options import EncodingOptions
from ..validation import validate
from .gathering import earlier_record
from .inputs import Inputs
from .outcome import ExitCode
from .outputs import Outputs


def request(inputs: Inputs) -> Record:
    """What was asked for: hashes of the config as given, and of every file that is read."""
    files = report.hashes(each for each in inputs.files if each[0] != "config")
    return {"config_sha256": config_hash(inputs.config), "inputs": files}


def config_hash(config: Config) -> str:
    """A method that is left to the default counts apart, since the default depends on the data."""
    settings = config.as_json()
    if "method" not in config.model_fields_set:
        del settings["method"]
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def products(inputs: Inputs, outputs: Outputs, with_figure: bool = True) -> list[Record]:
    """The hashes of the files that the job has written."""
    figure = inputs.config.output.figure
    files = outputs.files + ([("output.figure", figure.path)] if figure and with_figure else [])
    return report.hashes(files, outputs.digests)


def finished_run(inputs: Inputs, outputs: Outputs, asked: Record) -> Record | None:
    """The record of a finished run with the same config and inputs, whose outputs are still as it left them.

    A run of another version does not count: its result may have a fault that has since been fixed.
    """
    earlier = earlier_record(inputs.job)
    versions = earlier.get("versions")
    if (
        isinstance(versions, dict)
        and versions.get("mfinpaint") == __version__
        and asked["config_sha256"] in (earlier.get("config_sha256"), _resolved_hash(earlier))
        and earlier.get("exit_code") in (ExitCode.DONE, ExitCode.UNREACHED)
        and earlier.get("inputs") == asked["inputs"]
        and earlier.get("outputs") == products(inputs, outputs)
    ):
        return earlier
    return None


def resolved_config(inputs: Inputs, settings: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The config with what was detected or chosen for each image, as far as the images' `settings` agree."""
    config = inputs.config.as_json()
    if inputs.source.dataset and not inputs.config.input.columns:
        config["input"]["dataset"] = inputs.source.dataset

    for key, value in _shared(settings).items():
        if key in EncodingOptions.model_fields:
            config["input"][key] = value
        elif key != "manifold" or len(inputs.phases) <= 1:  # each of several phases has its own
            config[key] = config.get(key, {}) | value if isinstance(value, dict) else value
    return validate(Config, config, context=inputs.job.path.parent).as_json()


def _resolved_hash(earlier: Record) -> str | None:
    """A report's `config`, saved to a file, is the same job too."""
    try:
        return config_hash(validate(Config, earlier.get("config")))
    except InputError:
        return None


def _shared(settings: Sequence[dict[str, Any]]) -> dict[str, Any]:
    shared = {}
    for key, value in settings[0].items():
        values = [each.get(key) for each in settings]
        if all(repr(each) == repr(value) for each in values):  # nodata may be NaN
            shared[key] = value
        elif key in ("graph", "solver"):
            shared[key] = _shared([each[key] for each in settings])
    return shared
