"""A job's figure: from a result in memory, or for `mfinpaint plot` from the files on disk."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import figures
from ..config import Config
from ..config.schema import OutputArray
from ..engine.choice import choose
from ..engine.classify import PixelClasses
from ..engine.merge.filled import FilledImage
from ..engine.run.spreading import spread_labels
from ..errors import InputError
from ..formats import Source, atomic, open_image
from ..formats.lazy import Array
from ..formats.names import SeveralArrays
from ..topology.grid import Box
from .inputs import Inputs, opened
from .job import Files, Job, refuse_overlap
from .maps import Map
from .outcome import writing
from .subjects import Shown, is_same_result, subject_of

_CAPTION_KEYS = 3


def check(inputs: Inputs) -> None:
    """Refuse, before anything is filled, a figure that cannot be drawn."""
    if figure := inputs.config.output.figure:
        figures.check_path(figure.path)
        _check_panels([inputs.config])


def draw(inputs: Inputs, path: Path, image: FilledImage) -> None:
    """The figure of one image that was just filled."""
    shown = _in_memory(inputs, image)
    subject = subject_of(inputs, shown)
    with ExitStack() as files:
        if inputs.source.crystal or inputs.source.sites:  # their files hold rounded text, which `plot` would draw
            with suppress(InputError):
                on_disk = _on_disk(inputs, image.classes, files)
                saved = subject_of(inputs, replace(shown, values=on_disk.values, labels=on_disk.labels))
                subject = saved if is_same_result(subject, saved) else subject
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
        if len(jobs) > 1:
            subjects = [replace(each, caption=name) for each, name in zip(subjects, _captions(jobs), strict=True)]
        with writing(path):
            figures.draw(path, *subjects)
    return path


def read_subject(job: Job, index: int | None, files: ExitStack, figure: Path) -> figures.Subject:
    """A job's result on disk, to be drawn into the file `figure` while `files` stay open."""
    if job.config.graph.weights:
        raise InputError(f"{job.name} has `graph.weights`, and a figure needs to know where its pixels lie.")
    inputs = files.enter_context(opened(job))
    results: Files = [each for each in job.outputs if each[0] != "output.figure"]
    refuse_overlap([("output.figure", figure)], inputs.files + results)
    classes = _shown_classes(inputs, index)
    shown = _on_disk(inputs, classes, files)
    if "uncertainty" in _panels(job.config) and not shown.uncertainty:
        # It was not saved, but the same job gives the same numbers again.
        image = next(inputs.filling.images(indices=[classes.reader.index]))
        files.enter_context(image.file)
        shown = replace(shown, uncertainty=_in_memory(inputs, image).uncertainty)
    return subject_of(inputs, shown)


def _panels(config: Config) -> Sequence[str]:
    return (config.output.figure.panels or ()) if config.output.figure else ()


def _check_panels(configs: Sequence[Config]) -> None:
    """Those that the first config asks for."""
    first = configs[0]
    panels = _panels(first)
    has_guide = any(guide.mirror is None for guide in first.guide or ())
    needs = {
        "truth": (first.truth, "`truth`, the undamaged image"),
        "error": (first.truth, "`truth`, the undamaged image"),
        "guide": (has_guide, "a `guide` that is a file or a column"),
    }
    for panel in panels:
        if panels.count(panel) > 1:
            raise InputError(f"`output.figure.panels` has `{panel}` twice. Name each panel once.")
        if panel in needs and not needs[panel][0]:
            raise InputError(
                f"`output.figure.panels` has `{panel}`, which needs {needs[panel][1]}. Add that, or remove the panel."
            )


def _shown_classes(inputs: Inputs, index: int | None) -> PixelClasses:
    """Those of the image that is asked for, or else of the first with a filled pixel."""
    if index is None:
        every = map(inputs.filling.classify, inputs.indices)
        first = next(every)
        return first if first.counts.filled else next((each for each in every if each.counts.filled), first)
    if index not in inputs.indices:
        images = f"images 0 to {inputs.stack.count - 1}" if inputs.stack else "no `input.stack`"
        raise InputError(f"--image is {index}, but {inputs.job.name} has {images}.")
    return inputs.filling.classify(index)


def _in_memory(inputs: Inputs, image: FilledImage) -> Shown:
    def reading(values: Array) -> Callable[[Box], np.ndarray]:
        return lambda box: values[inputs.layout.key(box, values.shape)]

    return Shown(
        image.classes,
        image.summary.settings["method"],
        reading(image.values),
        image.labels,
        image.layers["uncertainty"].__getitem__ if inputs.filling.request.uncertainty else None,
        reading(image.draws[0]) if image.draws else None,
    )


def _on_disk(inputs: Inputs, classes: PixelClasses, files: ExitStack) -> Shown:
    result, errors = _open_outputs(inputs, files)
    reader = classes.reader
    partition = reader.partition

    def part(box: Box) -> Box | None:
        return None if partition.is_single else box

    labels = None
    if crystal := inputs.source.crystal:
        labels = inputs.frame.like_input(result, reader.index, None)[1]
        if labels is None:  # its format holds no phases
            depth = partition.depth(classes.known[partition.whole], classes.filled[partition.whole])
            labels = spread_labels(partition.topology, depth, crystal.labels)
    with inputs.blaming(reader.index):
        method = choose(classes, inputs.filling.request)[0].name
    return Shown(
        classes,
        method,
        lambda box: inputs.frame.like_input(result, reader.index, part(box))[0],
        labels,
        (lambda box: errors.numbers(reader.index, part(box))[..., 0]) if errors else None,
    )


def _open_outputs(inputs: Inputs, files: ExitStack) -> tuple[Source, Map | None]:
    """The result, and the uncertainty if there is one."""
    output = inputs.config.output
    source = inputs.source
    if not output.path.exists():
        raise InputError(f"{output.path} does not exist yet. Make it with `mfinpaint run {inputs.job.name}`.")
    result = files.enter_context(_reopen(output, source))
    if source.is_unpacked:
        result.unpack()
    if source.description.components.alpha is None and result.shape != source.shape:
        result.read_alpha_as_data()
    if source.band and result.shape != source.shape:  # it has kept the input's other bands
        result.select_band(source.band)
    inputs.frame.match(result)
    if not (output.uncertainty and output.uncertainty.path.exists()):
        return result, None
    return result, inputs.frame.map_of(files.enter_context(_reopen(output.uncertainty, source)))


def _reopen(file: OutputArray, source: Source) -> Source:
    try:
        return open_image(file.path, file.dataset)
    except SeveralArrays:  # it has kept the input's other arrays
        return open_image(file.path, source.dataset)


def _captions(jobs: Sequence[Job]) -> list[str]:
    """The settings in which the jobs differ, if those are few and tell them apart; else their names."""
    configs = [job.config.as_json() for job in jobs]
    settings = [{"method": config["method"], **config["graph"], **config["solver"]} for config in configs]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if any(each.get(key) != settings[0].get(key) for each in settings)]
    captions = [", ".join(f"{key} {each.get(key, 'default')}" for key in differing) for each in settings]
    distinct = len(set(captions)) == len(jobs) and len(differing) <= _CAPTION_KEYS
    return captions if distinct else [job.path.stem for job in jobs]
