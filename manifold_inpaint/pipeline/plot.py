"""A job's figure: from a result in memory, or for `mfinpaint plot` from the files on disk."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import figures
from ..config import Config
from ..config.schema import OutputArray
from ..engine.result import Result
from ..engine.spreading import spread_labels
from ..errors import InputError
from ..formats import Source, atomic, open_image
from ..formats.names import SeveralArrays
from .inputs import Inputs, opened
from .job import Files, Job, refuse_overlap
from .outputs import writing
from .subjects import as_saved, subject_of

_CAPTION_KEYS = 3


def check(inputs: Inputs) -> None:
    """Refuse, before anything is filled, a figure that cannot be drawn."""
    if figure := inputs.config.output.figure:
        figures.check_path(figure.path)
        _check_panels([inputs.config])


def draw(inputs: Inputs, path: Path, index: int | None, result: Result) -> None:
    """The figure of one image that was just filled."""
    uncertainty = result.uncertainty if inputs.config.output.uncertainty else None  # `plot` has only what is on disk
    subject = subject_of(inputs, index, result.values, result.labels, uncertainty)
    with ExitStack() as files:
        if inputs.source.crystal or inputs.source.sites:  # such files hold rounded text, which `plot` will see
            with suppress(InputError):
                subject = as_saved(subject, _read_result(inputs, index, files)[0])
        figures.draw(path, subject)


def plot(jobs: Sequence[Job], path: Path | None, index: int | None) -> Path:
    """Draw one job's result, or several side by side. `index` picks the image of a stack. Return the figure's path."""
    own = jobs[0].config.output.figure
    if path is None:
        if len(jobs) > 1 or own is None:
            raise InputError("Name the figure with --output FILE, or for a single config with `output.figure`.")
        path = own.path
    figures.check_path(path)
    _check_panels([job.config for job in jobs])
    atomic.check_writable(path)
    with ExitStack() as files:
        subjects = [read_subject(job, index, files, path) for job in jobs]
        with writing(path):
            figures.draw(
                path, *(replace(each, caption=name) for each, name in zip(subjects, _captions(jobs), strict=True))
            )
    return path


def read_subject(job: Job, index: int | None, files: ExitStack, figure: Path) -> figures.Subject:
    """A job's result on disk, to be drawn into the file `figure` while `files` stay open."""
    if job.config.graph.weights:
        raise InputError(f"{job.name} has `graph.weights`, and a figure needs to know where its pixels lie.")
    inputs = files.enter_context(opened(job))
    results: Files = [each for each in job.outputs if each[0] != "output.figure"]
    refuse_overlap([("output.figure", figure)], inputs.files + results)
    return _subject_on_disk(inputs, _shown(inputs, index), files)


def _check_panels(configs: Sequence[Config]) -> None:
    """Those that the first config asks for."""
    first, figure = configs[0], configs[0].output.figure
    panels = (figure.panels or ()) if figure else ()
    has_guide = any(guide.mirror is None for guide in first.guide or ())
    needs = {
        "truth": (first.truth, "`truth`, the undamaged image"),
        "error": (first.truth, "`truth`, the undamaged image"),
        "guide": (has_guide, "a `guide` that is a file or a column"),
        "uncertainty": (any(each.output.uncertainty for each in configs), "`output.uncertainty`, a file to save it in"),
    }
    for panel in panels:
        if panels.count(panel) > 1:
            raise InputError(f"`output.figure.panels` has `{panel}` twice. Name each panel once.")
        if panel in needs and not needs[panel][0]:
            raise InputError(
                f"`output.figure.panels` has `{panel}`, which needs {needs[panel][1]}. Add that, or remove the panel."
            )


def _shown(inputs: Inputs, index: int | None) -> int | None:
    if index is None:
        return next((each for each in inputs.indices if each is None or inputs.survey(each).counts.filled), 0)
    if index not in inputs.indices:
        images = f"images 0 to {inputs.stack.count - 1}" if inputs.stack else "no `input.stack`"
        raise InputError(f"--image is {index}, but {inputs.job.name} has {images}.")
    return index


def _subject_on_disk(inputs: Inputs, index: int | None, files: ExitStack) -> figures.Subject:
    output, source = inputs.config.output, inputs.source
    is_asked_for = bool(output.figure and "uncertainty" in (output.figure.panels or ()))
    for file in filter(None, [output, output.uncertainty if is_asked_for else None]):
        if not file.path.exists():
            raise InputError(f"{file.path} does not exist yet. Make it with `mfinpaint run {inputs.job.name}`.")
    values, labels = _read_result(inputs, index, files)
    if source.crystal and labels is None:  # its format holds no phases
        found = inputs.survey(index)
        labels = spread_labels(found.topology, found.depth, source.crystal.labels)
    uncertainty = None
    if output.uncertainty and output.uncertainty.path.exists():
        uncertainty = inputs.map_of(files.enter_context(_reopen(output.uncertainty, source))).numbers(index)[..., 0]
    return subject_of(inputs, index, values, labels, uncertainty)


def _read_result(inputs: Inputs, index: int | None, files: ExitStack) -> tuple[np.ndarray, np.ndarray | None]:
    """Its values, and its phase labels if it has any."""
    output, source = inputs.config.output, inputs.source
    result = files.enter_context(_reopen(output, source))
    if source.is_unpacked:
        result.unpack()
    if source.transparency is None and result.shape != source.shape:  # its alpha counts as data
        result.transparency = None
    if source.band and result.shape != source.shape:  # it has kept the input's other bands
        result.select_band(source.band)
    inputs.match(result)
    return inputs.like_input(result, index)


def _reopen(file: OutputArray, source: Source) -> Source:
    try:
        return open_image(file.path, file.dataset)
    except SeveralArrays:  # it has kept the input's other arrays
        return open_image(file.path, source.dataset)


def _captions(jobs: Sequence[Job]) -> list[str]:
    """The settings in which the jobs differ, if those are few and tell them apart; else their names."""
    if len(jobs) == 1:
        return [jobs[0].config.method]
    configs = [job.config.as_json() for job in jobs]
    settings = [{"method": config["method"], **config["graph"], **config["solver"]} for config in configs]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if any(each.get(key) != settings[0].get(key) for each in settings)]
    captions = [", ".join(f"{key} {each.get(key, 'default')}" for key in differing) for each in settings]
    distinct = len(set(captions)) == len(jobs) and len(differing) <= _CAPTION_KEYS
    return captions if distinct else [job.path.stem for job in jobs]
