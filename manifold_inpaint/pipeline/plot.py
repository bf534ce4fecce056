"""A job's figure: from a result in memory, or for `mfinpaint plot` from the files on disk."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import figures
from ..config.schema import OutputArray
from ..encodings import NormalMap
from ..engine.result import Result
from ..engine.spreading import spread_labels
from ..errors import InputError
from ..formats import Source, atomic, open_image
from ..formats.names import SeveralArrays
from ..topology import Grid
from .inputs import Inputs, blaming, opened
from .job import Files, Job, refuse_overlap
from .outputs import writing

_CAPTION_KEYS = 3


def check(inputs: Inputs) -> None:
    """Refuse, before anything is filled, a figure that cannot be drawn."""
    if figure := inputs.config.output.figure:
        figures.check_path(figure.path)


def draw(inputs: Inputs, path: Path, index: int | None, result: Result) -> None:
    """The figure of one image that was just filled."""
    uncertainty = result.uncertainty if inputs.config.output.uncertainty else None  # `plot` has only what is on disk
    figures.draw(path, scene_of(inputs, index, result.values, uncertainty))


def scene_of(inputs: Inputs, index: int | None, values: np.ndarray, uncertainty: np.ndarray | None) -> figures.Scene:
    found, crystal = inputs.survey(index), inputs.source.crystal
    truth, truth_labels = inputs.truth(index)
    assert isinstance(found.topology, Grid)
    with blaming(inputs.name(index)):
        return figures.Scene(
            found.manifold,
            found.topology,
            found.decode(values, name="The result"),
            found.known,
            found.depth > 0,
            found.domain,
            None if truth is None else found.decode(truth),
            uncertainty,
            spread_labels(found.topology, found.depth, crystal.labels) if crystal else None,
            truth_labels,
            {n: figures.Phase(crystal.names.get(n, ""), each) for n, each in found.phases.items()} if crystal else {},
            title=inputs.source.path.name + ("" if index is None else f", image {index}"),
            caption=inputs.config.method,
            picture=inputs.source.picture or isinstance(found.encoding, NormalMap),
        )


def plot(jobs: Sequence[Job], path: Path | None, index: int | None) -> Path:
    """Draw one job's result, or several side by side. `index` picks the image of a stack. Return the figure's path."""
    own = jobs[0].config.output.figure
    if path is None:
        if len(jobs) > 1 or own is None:
            raise InputError("Name the figure with --output FILE, or for a single config with `output.figure`.")
        path = own.path
    figures.check_path(path)
    atomic.check_writable(path)
    scenes = []
    for job, caption in zip(jobs, _captions(jobs), strict=True):
        if job.config.graph.weights:
            raise InputError(f"{job.name} has `graph.weights`, and a figure needs a grid of pixels.")
        with opened(job) as inputs:
            results: Files = [each for each in job.outputs if each[0] != "output.figure"]
            refuse_overlap([("output.figure", path)], inputs.files + results)
            scenes.append(replace(_scene_on_disk(inputs, _shown(inputs, index)), caption=caption))
    with writing(path):
        figures.draw(path, *scenes)
    return path


def _shown(inputs: Inputs, index: int | None) -> int | None:
    if index is None:
        return next((each for each in inputs.indices if each is None or inputs.survey(each).counts.filled), 0)
    if index not in inputs.indices:
        images = f"images 0 to {inputs.stack.count - 1}" if inputs.stack else "no `input.stack`"
        raise InputError(f"--image is {index}, but {inputs.job.name} has {images}.")
    return index


def _scene_on_disk(inputs: Inputs, index: int | None) -> figures.Scene:
    output = inputs.config.output
    if not output.path.exists():
        raise InputError(f"{output.path} does not exist yet. Make it with `mfinpaint run {inputs.job.name}`.")
    uncertainty = None
    with _reopen(output, inputs.source) as result:
        if inputs.source.is_unpacked:
            result.unpack()
        if inputs.source.transparency is None and result.shape != inputs.source.shape:  # its alpha counts as data
            result.transparency = None
        if inputs.source.band and result.shape != inputs.source.shape:  # it has kept the input's other bands
            result.select_band(inputs.source.band)
        inputs.match(result)
        values, _ = inputs.like_input(result, index)
    if output.uncertainty and output.uncertainty.path.exists():
        with _reopen(output.uncertainty, inputs.source) as file:
            uncertainty = inputs.map_of(file).numbers(index)[..., 0]
    return scene_of(inputs, index, values, uncertainty)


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
