"""One call of `inpaint` or `inpaint_graph`: run the engine, and gather its images into a `Result`."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..compiled import threads
from ..engine import summary
from ..engine.filling import Filling
from ..engine.merge.filled import FilledImage
from ..engine.result import Counts, Result
from ..errors import InputError
from ..progress import Progress, silent
from .dataset import ArrayDataset, Arrays
from .keywords import sort_keywords

_DETAILS_OF_A_STACK = ("residues", "noise", "roughness", "images")


def call(arrays: Arrays, given: Mapping[str, Any], progress: Progress | None) -> Result:
    """Fill the `arrays` as the other keywords that were `given` say."""
    request, encoding, keywords = sort_keywords(given)
    dataset = ArrayDataset(arrays, request.options.manifold, encoding, keywords)
    if progress is not None and not callable(progress):
        raise InputError(f"`progress` must be a function of (stage, done, total), not {progress!r}.")
    filling = Filling(dataset, request)
    with threads.limit(keywords.threads):
        images = filling.images(progress or silent)
        results = {image.index: (_result_of(image), image.summary.as_record()) for image in images}
    if dataset.count is None:
        result = results[None][0]
    else:
        total = summary.combined({index: record for index, (_, record) in results.items()})
        if not (total["known"] or total["filled"]):
            filling.refuse_empty()
        total["warnings"] = filling.warnings + total["warnings"]
        each = [results[index][0] for index in dataset.indices]
        result = _stacked(each, total, dataset)
    own = keywords.model_dump(exclude={"threads"}, exclude_defaults=True)
    return dataclasses.replace(result, settings=result.settings | own)


def _result_of(image: FilledImage) -> Result:
    account = image.summary
    draws = np.empty((len(image.draws), *image.values.shape), image.values.dtype) if image.draws else None
    for number, draw in enumerate(image.draws):
        assert draws is not None
        draws[number] = draw[()]
    return Result(
        image.values[()],
        image.filled[()],
        account.counts,
        account.warnings,
        account.seconds,
        account.settings,
        account.details,
        account.error,
        account.expected_error,
        image.layers["uncertainty"][()] if "uncertainty" in image.layers else None,
        draws=draws,
    )


def _stacked(results: Sequence[Result], total: summary.Record, dataset: ArrayDataset) -> Result:
    """The images' results along the stack's axes, with the `total` of their records."""
    axes = dataset.stack_axes
    map_axes = dataset.layout.map_axes(axes)

    def stack(name: str, along: Sequence[int]) -> Any:
        arrays = [getattr(result, name) for result in results]
        if arrays[0] is None:
            return None
        images = np.stack(arrays, dtype=arrays[0].dtype).reshape(*dataset.stack_shape, *arrays[0].shape)
        return np.ascontiguousarray(np.moveaxis(images, range(len(along)), along))

    return Result(
        stack("values", axes),
        stack("filled", map_axes),
        Counts(**{field.name: total[field.name] for field in dataclasses.fields(Counts)}),
        total["warnings"],
        total["seconds"]["inpaint"],
        next((result for result in results if result.counts.filled), results[0]).settings,
        {key: total[key] for key in _DETAILS_OF_A_STACK if key in total},
        total.get("error"),
        total.get("expected_error", {}).get("mean"),
        stack("uncertainty", map_axes),
        draws=stack("draws", [axis + 1 for axis in axes]),
    )
