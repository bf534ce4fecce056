"""A job's figure: from a result in memory, or for `mfinpaint plot` from the files on disk."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from .. import figures
from ..config import Config
from ..engine.classify import PixelClasses
from ..engine.filling import Filling
from ..engine.gridding import GridFilling
from ..engine.merge.filled import FilledImage
from ..errors import InputError
from ..formats import atomic
from ..topology import Records
from . import results
from .inputs import Inputs, opened
from .job import Files, Job, refuse_overlap, short
from .outcome import writing
from .results import ResultReader
from .subjects import is_same_result, subject_of
from .unchanged import Watch

_CAPTION_KEYS = 3
_NOT_READ = ("output.figure", "output.report")


def check(inputs: Inputs) -> None:
    """Refuse, before anything is filled, a figure of `inputs` that cannot be drawn."""
    if figure := inputs.config.output.figure:
        figures.check_path(figure.path)
        _check_panels([inputs.config])


def draw(inputs: Inputs, path: Path, image: FilledImage) -> None:
    """Write to `path` the figure of one `image` of `inputs` that was just filled."""
    result = results.in_memory(inputs, image)
    kinds = _kinds(inputs.config)
    subject = subject_of(inputs, _only(kinds, result))
    with ExitStack() as files:
        if inputs.source.crystal or inputs.source.sites:  # their files hold rounded text, which `plot` would draw
            with suppress(InputError):
                saved = subject_of(inputs, _only(kinds, results.on_disk(inputs, image.classes, files).or_else(result)))
                subject = saved if is_same_result(subject, saved) else subject
        figures.draw(path, subject)


def plot(jobs: Sequence[Job], path: Path | None, index: int | None) -> Path:
    """Draw the results of `jobs` side by side, and return the figure's path.

    That is `path`, or else the one job's own. `index` picks the image of a stack, or the series of a record.
    """
    own = jobs[0].config.output.figure
    if path is None:
        if len(jobs) > 1 or own is None:
            raise InputError("Name the figure with --output FILE, or for a single config with `output.figure`.")
        path = own.path
    figures.check_path(path)
    _check_panels([job.config for job in jobs])
    atomic.check_writable(path)
    watch = Watch([file for job in jobs for file in job.inputs + job.outputs if file[0] not in _NOT_READ])
    with watch.explaining_failures(), atomic.together(lambda drafts: watch.check()), ExitStack() as files:
        subjects = [read_subject(job, index, files, path, jobs[0].config) for job in jobs]
        if len(jobs) > 1:
            subjects = [replace(each, caption=name) for each, name in zip(subjects, _captions(jobs), strict=True)]
        with writing(path):
            figures.draw(path, *subjects)
    return path


def read_subject(
    job: Job, index: int | None, files: ExitStack, figure: Path, first: Config | None = None
) -> figures.Subject:
    """A job's result on disk.

    Args:
        job: The config.
        index: The image of a stack or the series of a record, if one is asked for.
        files: Keeps open what the subject reads.
        figure: The file that it is to be drawn into.
        first: The config that chooses the panels, if that is another.
    """
    if job.config.graph.weights:
        raise InputError(f"{job.name} has `graph.weights`, and a figure needs to know where its pixels lie.")
    inputs = files.enter_context(opened(job))
    outputs: Files = [each for each in job.outputs if each[0] != "output.figure"]
    refuse_overlap([("output.figure", figure)], inputs.files + outputs)
    is_record = inputs.source.timeline is not None and inputs.stack is None
    classes = _shown_classes(inputs, None if is_record else index)
    result = results.on_disk(inputs, classes, files)
    if is_record and index is not None:
        result = replace(result, series=_checked_series(inputs, classes, index))
    kinds = _named_panels(first or job.config) or _kinds(job.config)
    lacks_uncertainty = "uncertainty" in kinds and result.uncertainty is None
    lacks_draw = "draw" in kinds and job.config.output.draws is not None and result.draw is None
    if lacks_uncertainty or lacks_draw:
        result = result.or_else(_estimated_again(inputs, result, lacks_draw, files, figure))
    return subject_of(inputs, _only(kinds, result))


def _estimated_again(
    inputs: Inputs, saved: ResultReader, with_draw: bool, files: ExitStack, figure: Path
) -> ResultReader:
    """For the layers that no file holds. The same job gives the same numbers, and the first draw needs no other."""
    request = inputs.filling.request
    draws = request.draws.model_copy(update={"count": 1}) if request.draws and with_draw else None
    request = replace(request, uncertainty=True, draws=draws)
    scratch = partial(atomic.scratch_file, figure)
    grid = inputs.grid
    filling = GridFilling(inputs, grid.survey, request, scratch) if grid else Filling(inputs, request, scratch)
    image = next(filling.images(indices=[saved.classes.reader.index]))
    files.enter_context(image.file)
    again = results.in_memory(inputs, image)
    if not is_same_result(*(subject_of(inputs, each, with_overview=False) for each in (again, saved))):
        raise InputError(
            f"{short(inputs.config.output.path)} is not what {inputs.job.name} gives now, so its "
            f"{'draw' if with_draw else 'uncertainty'} cannot be drawn. Run the job again, or leave out that panel."
        )
    return again


def _named_panels(config: Config) -> Sequence[str]:
    return (config.output.figure.panels or ()) if config.output.figure else ()


def _kinds(config: Config) -> Sequence[str]:
    """The panels that the config names, or else those of the further layers that it asks for."""
    return _named_panels(config) or [
        kind for kind, file in [("uncertainty", config.output.uncertainty), ("draw", config.output.draws)] if file
    ]


def _only(kinds: Sequence[str], result: ResultReader) -> ResultReader:
    """Without the layers that none of these `kinds` of panel shows."""
    uncertainty = result.uncertainty if "uncertainty" in kinds else None
    return replace(result, uncertainty=uncertainty, draw=result.draw if "draw" in kinds else None)


def _check_panels(configs: Sequence[Config]) -> None:
    """Those that the first config asks for."""
    first = configs[0]
    panels = _named_panels(first)
    needs = {
        "truth": (first.truth, "`truth`, the undamaged image"),
        "error": (first.truth, "`truth`, the undamaged image"),
        "guide": (any(guide.mirror is None for guide in first.guide or ()), "a `guide` that is a file or a column"),
        "removed": (
            any(config.denoise for config in configs) and not first.output.grid,
            "`denoise`, and no `output.grid`",
        ),
        "draw": (any(config.output.draws for config in configs), "`output.draws`"),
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


def _checked_series(inputs: Inputs, classes: PixelClasses, index: int) -> int:
    records = classes.reader.partition.topology
    assert isinstance(records, Records)
    if index not in records.series:
        raise InputError(f"--image is {index}, but {inputs.job.name} has series 0 to {records.series.max()}.")
    return index


def _captions(jobs: Sequence[Job]) -> list[str]:
    """The settings in which the jobs differ, if those are few and tell them apart; else their names."""
    configs = [job.config.as_json() for job in jobs]
    settings = [{"method": config["method"], **config["graph"], **config["solver"]} for config in configs]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if any(each.get(key) != settings[0].get(key) for each in settings)]
    captions = [", ".join(f"{key} {each.get(key, 'default')}" for key in differing) for each in settings]
    are_distinct = len(set(captions)) == len(jobs) and len(differing) <= _CAPTION_KEYS
    return captions if are_distinct else [job.path.stem for job in jobs]
