"""One image's result as a figure reads it, a box at a time: from memory, or from the job's output files."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..engine.choice import choose
from ..engine.classify import PixelClasses
from ..engine.merge.filled import FilledImage
from ..engine.run.spreading import spread_labels
from ..errors import InputError
from ..formats import Source, match_components, open_image
from ..formats.lazy import Array, image_at
from ..formats.names import SeveralArrays
from ..topology.grid import Box
from .inputs import Inputs

BoxReader = Callable[[Box], np.ndarray]


@dataclass(frozen=True)
class ResultReader:
    classes: PixelClasses
    method: str
    values: BoxReader
    """Stored numbers, as the input has them."""
    labels: np.ndarray | None = None
    uncertainty: BoxReader | None = None
    draw: BoxReader | None = None
    """The first, in the form of `values`."""
    series: int | None = None
    """Of a record, the one to draw."""

    def or_else(self, other: "ResultReader") -> "ResultReader":
        """With the `other`'s layers where it has none of its own."""
        return replace(self, uncertainty=self.uncertainty or other.uncertainty, draw=self.draw or other.draw)


def in_memory(inputs: Inputs, image: FilledImage) -> ResultReader:
    """Of an `image` of `inputs` that was just filled."""
    return ResultReader(
        image.classes,
        image.summary.settings["method"],
        _by_boxes(inputs, image.values),
        image.labels,
        image.layers["uncertainty"].__getitem__ if "uncertainty" in image.layers else None,
        _by_boxes(inputs, image.draws[0]) if image.draws else None,
    )


def on_disk(inputs: Inputs, classes: PixelClasses, files: ExitStack) -> ResultReader:
    """Of the image of `inputs` that has these `classes`, with the layers that are saved. `files` keeps them open."""
    output = inputs.config.output
    if not output.path.exists():
        raise InputError(f"{output.path} does not exist yet. Make it with `mfinpaint run {inputs.job.name}`.")
    index = classes.reader.index
    partition = classes.reader.partition

    def part(box: Box) -> Box | None:
        return None if partition.is_single else box

    def values_of(file: Source) -> BoxReader:
        return lambda box: inputs.frame.like_input(file, index, part(box))[0]

    values = _open_like_input(inputs, output.path, output.dataset, files)
    result = ResultReader(classes, _method(inputs, classes), values_of(values), _labels(inputs, classes, values))
    if output.uncertainty and output.uncertainty.path.exists():
        errors = inputs.frame.map_of(_open(inputs, output.uncertainty.path, output.uncertainty.dataset, files))
        result = replace(result, uncertainty=lambda box: errors.numbers(index, part(box))[..., 0])
    draws = output.draws
    if draws and draws.paths[0].exists():
        if draws.is_numbered:
            return replace(result, draw=values_of(_open_like_input(inputs, draws.paths[0], draws.dataset, files)))
        with suppress(InputError):
            return replace(result, draw=_first_of_all(inputs, _open(inputs, draws.path, draws.dataset, files), index))
    return result


def _by_boxes(inputs: Inputs, values: Array) -> BoxReader:
    return lambda box: values[inputs.layout.key(box, values.shape)]


def _method(inputs: Inputs, classes: PixelClasses) -> str:
    """The one that a run chooses. For a grid, it goes by the sites."""
    index = classes.reader.index
    filling = inputs.grid.of_nodes if inputs.grid else inputs.filling
    with inputs.blaming(index):
        return choose(filling.classify(index) if inputs.grid else classes, filling.request)[0].name


def _labels(inputs: Inputs, classes: PixelClasses, result: Source) -> np.ndarray | None:
    """Each pixel's phase in the `result`, or if its format holds no phases, as the fill has chosen them."""
    crystal = inputs.source.crystal
    if crystal is None:
        return None
    labels = inputs.frame.like_input(result, classes.reader.index, None)[1]
    if labels is not None:
        return labels
    partition = classes.reader.partition
    depth = partition.depth(classes.known[partition.whole], classes.filled[partition.whole])
    return spread_labels(partition.topology, depth, crystal.labels)


def _first_of_all(inputs: Inputs, file: Source, index: int | None) -> BoxReader | None:
    """From a `file` of all the draws. None unless it gives them back as inputs along a first axis."""
    source = inputs.source
    if file.shape[1:] != source.shape or source.crystal or source.sites or file.sites:
        return None
    if source.is_unpacked:
        file.unpack()
    match_components(file, source)
    first = file.by_parts(0, 0)
    return _by_boxes(
        inputs, first if inputs.stack is None or index is None else image_at(first, inputs.stack.axes, index)
    )


def _open_like_input(inputs: Inputs, path: Path, dataset: str | None, files: ExitStack) -> Source:
    source = inputs.source
    file = _open(inputs, path, dataset, files)
    if source.is_unpacked:
        file.unpack()
    if source.description.components.alpha is None and file.shape != source.shape:
        file.read_alpha_as_data()
    if source.band and file.shape != source.shape:  # it has kept the input's other bands
        file.select_band(source.band)
    inputs.frame.match(file)
    return file


def _open(inputs: Inputs, path: Path, dataset: str | None, files: ExitStack) -> Source:
    try:
        return files.enter_context(open_image(path, dataset))
    except SeveralArrays:  # it has kept the input's other arrays
        return files.enter_context(open_image(path, inputs.source.dataset))
