"""`mfinpaint init`: look at a data file and draft a config that runs, saying what is a guess."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..config import Config, tree
from ..encodings.layout import MOST_CHANNELS
from ..errors import InputError
from ..formats import Source, extension, result_writer
from ..options import ManifoldOptions
from ..pipeline.inputs import opened
from ..pipeline.job import Job
from ..pipeline.outputs import Outputs
from ..validation import validate
from . import masks
from .draft import Draft
from .files import open_input, open_mask
from .points import guess_points
from .sample import measured, sample
from .scalars import guess_angles, guess_nodata
from .stacks import guess_stack

_DEEP = 50  # layers


def suggest_config(path: Path, mask: Path | None, dataset: str | None, manifold: str | None) -> str:
    """A commented config, with paths relative to the current folder. It has passed the checks that `run` makes."""
    draft, given = Draft(), None
    if manifold is not None:
        given = validate(ManifoldOptions, tree.parse(manifold, "--manifold")[0], key="--manifold")
        settings = given.model_dump(exclude_none=True)
        draft.set("manifold", settings if len(settings) > 1 else given.name)
    with ExitStack() as files, np.errstate(all="ignore"):
        source = files.enter_context(open_input(draft, path, dataset))
        mask_file = files.enter_context(open_mask(mask, source)) if mask else None
        array = f"{source.dataset} in " if source.dataset else ""
        draft.heading.append(f"For {array}{source.path}: {'×'.join(map(str, source.shape))}, {source.dtype.name}.")
        if source.crystal:
            _describe_crystals(draft, source, mask_file)
        else:
            _describe_image(draft, source, mask_file, given)
        draft.set("method", "auto", "Tries each method on known pixels, blends the best, and estimates the error.")
        _name_outputs(draft, source)
    _try_out(draft)
    return draft.text()


def _describe_crystals(draft: Draft, source: Source, mask: Source | None) -> None:
    assert source.crystal is not None
    crystal = source.crystal
    rows, columns = source.export(crystal.domain).shape
    draft.heading[-1] = f"For {source.path}: an EBSD map of {rows}×{columns}{' hexagons' * crystal.hexagonal}."
    phases = ", ".join(
        f"{crystal.names[label]} ({phase.symmetry}{f', two-fold axis {phase.two_fold}' if phase.two_fold else ''})"
        for label, phase in crystal.phases.items()
    )
    if draft.get("manifold") is None:
        if any(phase.symmetry is None for phase in crystal.phases.values()):
            raise InputError(
                f"{source.path} does not give the symmetry of its crystals. "
                "Give it, as in --manifold '{name: rotation, symmetry: m-3m}'."
            )
        draft.set("manifold", "rotation", f"Crystal orientations, with the symmetry from the file: {phases}.")
    if mask is not None:
        masks.guess_mask(draft, source, range(2, 3), mask)
    poor = {"column": "mad", "above": 1} if source.path.suffix.lower() == ".ctf" else {"column": "ci", "below": 0.1}
    draft.offer("mask", poor, "Unindexed points are always filled. To replace the poorly indexed ones too:")


def _describe_image(draft: Draft, source: Source, mask: Source | None, given: ManifoldOptions | None) -> None:
    name, count = given.name if given else None, len(source.shape)
    axes = None
    if source.dtype.kind != "c" and name not in ("circle", "euclidean"):
        axes = guess_points(draft, source, given, masks.named_pixels(mask) if mask else None)
    if axes is None and name not in (None, "circle", "euclidean"):
        return  # the check that follows says why this manifold does not fit
    plain = axes is None
    if axes is None:
        axes = _channel_axes(draft, source, given)
    covered = masks.guess_mask(draft, source, axes, mask)
    if source.dtype.kind == "c":
        if given is None:
            draft.set("manifold", "circle", "Complex numbers: the phase is filled, and zero amplitude marks a gap.")
    elif plain:
        _describe_numbers(draft, source, axes, covered, name)
    guess_stack(draft, source, axes, angles=draft.get("manifold") == "circle")
    if draft.get("manifold") == "euclidean" and count > 2 and not source.volume:
        draft.amend("manifold", {"name": "euclidean", "dimension": source.shape[axes[0]] if axes else 1})


def _channel_axes(draft: Draft, source: Source, given: ManifoldOptions | None) -> range:
    """The axis of a colour's or vector's numbers, if there is one."""
    shape, count = source.shape, len(source.shape)
    width = given.dimension if given else None
    if source.dtype.kind == "c" or (given and given.name == "circle") or width == 1:
        return range(0)
    if width and shape[0] == width != shape[-1]:
        draft.set("input.point_axes", "first")
        return range(1)
    evident = count > 2 and shape[-1] <= MOST_CHANNELS and not (source.volume or source.raster)
    return range(count - 1, count) if width or evident or (source.picture and count > 2) else range(0)


def _describe_numbers(draft: Draft, source: Source, axes: range, covered: np.ndarray | None, name: str | None) -> None:
    values = measured(sample(source, axes), None)
    if covered is not None and covered.shape == values.shape[: values.ndim - len(axes)]:
        values[covered] = np.nan
    if axes:
        if name is None:
            doubt = "each pixel is a few numbers of no known geometry. For directions of any length, use sphere."
            draft.guess("manifold", "euclidean", doubt)
        return
    values = measured(values, guess_nodata(draft, source, values))
    if name != "euclidean":
        guess_angles(draft, values, f"{source.dataset or source.path.name}".lower(), given=name == "circle")


def _name_outputs(draft: Draft, source: Source) -> None:
    ending = extension(source.path)
    if ending.lower() == ".vrt":  # keep what ISCE's name says of the raw file
        ending = "".join(source.path.suffixes[-2:])
    stem = re.sub(r"^[~\s]+", "", source.path.name.removesuffix(ending))[:200]
    try:
        result_writer(Path(f"{stem}-filled{ending}"), source)
    except InputError:  # a format that is only read
        ending = ".png" if source.picture and source.dtype.kind in "bu" else ".tif" if source.raster else ending
    draft.set("output.path", Path(f"{stem}-filled{ending}"))
    draft.set("output.figure", Path(f"{stem}-figure.png"))
    draft.set("output.report", Path(f"{stem}-report.json"))
    maps = ending if source.georeference and ".nii" in ending.lower() else ".tif" if source.raster else ".npy"
    draft.offer(
        "output.filled", Path(f"{stem}-made-up{maps}"), "Maps of the filled pixels, and of their expected error:"
    )
    draft.offer("output.uncertainty", Path(f"{stem}-uncertainty{maps}"), "")


def _try_out(draft: Draft) -> None:
    """Load the draft as `run` would, and add what its image turns out to hold."""
    config = validate(Config, tree.parse(draft.text(), "init")[0], context=Path.cwd())
    with opened(Job("init", Path.cwd(), config)) as inputs:
        Outputs(inputs)
        index = inputs.indices[len(inputs.indices) // 2]
        found = inputs.survey(index)
        warnings = inputs.warnings + found.warnings
        ending = ".nii.gz" if inputs.source.volume else ".png" if len(found.layout.shape) == 2 else ".npy"
    counts, order = found.counts, found.encoding.options.tensor_order
    tally = f"{counts.known:,} known, {counts.missing:,} missing, {counts.outside:,} outside the domain."
    draft.heading.append(f"Pixels{'' if index is None else f' of image {index}'}: {tally}")
    draft.heading += [f"Warning: {warning}" for warning in dict.fromkeys(warnings)]
    if order and not any("tensor_order" in warning for warning in warnings):
        draft.set("input.tensor_order", order, "The order of components in which the tensors are positive definite.")
    elif order:
        draft.guess("input.tensor_order", order, "see the warning above. It is fsl, mrtrix or ants.")
    if counts.outside and counts.missing > counts.invalid and found.image.domain is None:
        use = "Background that the object encloses counts as missing. To leave it alone, give the object's outline:"
        draft.offer("domain", f"outline{ending}", use)
    nothing = "Nothing is missing yet. " * (not counts.missing)
    draft.offer(
        "mask",
        f"holes{ending}",
        f"{nothing}To name pixels to fill, by nonzero values:",
    )
    if (depth := int(found.depth.max())) > _DEEP:
        draft.offer(
            "max_distance", 20, f"The widest gap is {depth} pixels deep. To leave the middle of such gaps empty:"
        )
