"""A job's figure: from a result in memory, or for `mfinpaint plot` from the files on disk."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from .. import figures
from ..config import Config
from ..config.schema import OutputArray
from ..engine.regions.census import Census
from ..engine.regions.samples import survey_of_box
from ..engine.result import Result
from ..engine.spreading import spread_labels
from ..engine.surveying import Survey
from ..errors import InputError
from ..formats import Source, atomic, open_image
from ..formats.names import SeveralArrays
from .inputs import Inputs, opened
from .job import Files, Job, refuse_overlap
from .maps import Map
from .outputs import writing
from .overview import thinned
from .subjects import has_overview, is_same_result, subject_of

_CAPTION_KEYS = 3


def check(inputs: Inputs) -> None:
    """Refuse, before anything is filled, a figure that cannot be drawn."""
    if figure := inputs.config.output.figure:
        figures.check_path(figure.path)
        _check_panels([inputs.config])


def draw(inputs: Inputs, path: Path, index: int | None, result: Result) -> None:
    """The figure of one image that was just filled."""
    uncertainty = result.uncertainty if inputs.config.output.uncertainty else None  # `plot` has only what is on disk
    found = inputs.survey(index)
    subject = subject_of(inputs, index, found, result.values, result.labels, uncertainty)
    with ExitStack() as files:
        # Files of crystals and sites hold rounded text, and of a large image only a part is in memory.
        if inputs.source.crystal or inputs.source.sites or has_overview(inputs):
            with suppress(InputError):
                saved = _subject_on_disk(inputs, index, found, None, files)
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
    index = _shown(inputs, index)
    census = inputs.census(index) if inputs.is_large else None
    part = inputs.shown(index, census)
    return _subject_on_disk(part, index, part.survey(index), census, files)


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
        count = inputs.census if inputs.is_large else inputs.survey
        return next((each for each in inputs.indices if each is None or count(each).counts.filled), 0)
    if index not in inputs.indices:
        images = f"images 0 to {inputs.stack.count - 1}" if inputs.stack else "no `input.stack`"
        raise InputError(f"--image is {index}, but {inputs.job.name} has {images}.")
    return index


def _subject_on_disk(
    inputs: Inputs, index: int | None, found: Survey, census: Census | None, files: ExitStack
) -> figures.Subject:
    result, errors = _open_outputs(inputs, files)

    def read(part: Inputs, found: Survey) -> figures.Subject:
        (values, labels), crystal = part.like_input(result, index), part.source.crystal
        if crystal and labels is None:  # its format holds no phases
            labels = spread_labels(found.topology, found.depth, crystal.labels)
        uncertainty = replace(errors, box=part.box).numbers(index)[..., 0] if errors else None
        return subject_of(part, index, found, values, labels, uncertainty)

    subject = read(inputs, found)
    if not has_overview(inputs):
        return subject
    whole = census or inputs.within(None).census(index)
    overview = thinned(subject, inputs.layout.shape, lambda box: read(inputs.within(box), survey_of_box(whole, box)))
    return replace(subject, whole=overview)


def _open_outputs(inputs: Inputs, files: ExitStack) -> tuple[Source, Map | None]:
    """The result, and the uncertainty if there is one."""
    output, source = inputs.config.output, inputs.source
    is_asked_for = bool(output.figure and "uncertainty" in (output.figure.panels or ()))
    for file in filter(None, [output, output.uncertainty if is_asked_for else None]):
        if not file.path.exists():
            raise InputError(f"{file.path} does not exist yet. Make it with `mfinpaint run {inputs.job.name}`.")
    result = files.enter_context(_reopen(output, source))
    if source.is_unpacked:
        result.unpack()
    if source.description.components.alpha is None and result.shape != source.shape:
        result.read_alpha_as_data()
    if source.band and result.shape != source.shape:  # it has kept the input's other bands
        result.select_band(source.band)
    inputs.match(result)
    if not (output.uncertainty and output.uncertainty.path.exists()):
        return result, None
    return result, inputs.map_of(files.enter_context(_reopen(output.uncertainty, source)))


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
