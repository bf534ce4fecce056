"""`mfinpaint init`: look at a data file and draft a config that runs, saying what is a guess."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..config import Config, tree
from ..engine.blocks.bitmask import BitMask
from ..engine.blocks.connectivity import joined_to_border
from ..engine.classify import PixelClasses
from ..errors import InputError
from ..formats import PointSource, Source, World, extension, result_writer
from ..options import ManifoldOptions, TimeOptions
from ..pipeline.facts import Facts, facts_of
from ..pipeline.inputs import opened
from ..pipeline.job import Job
from ..pipeline.outputs import Outputs
from ..validation import validate
from . import sites
from .confidence import offer_confidence
from .crystals import describe_crystals
from .draft import Draft
from .files import open_input, open_mask
from .guides import describe_guides
from .images import describe_image
from .sample import share

_DEEP = 50  # layers
_MAPS_BESIDE = {".obj": ".ply", ".vtp": ".vtu"}


def suggest_config(
    path: Path,
    mask: Path | None,
    dataset: str | None,
    manifold: str | None,
    guides: Sequence[str] = (),
    coordinates: Sequence[str] = (),
    columns: Sequence[str] = (),
    time: Sequence[str] = (),
    time_format: str | None = None,
) -> str:
    """A commented config, with paths relative to the current folder. It has passed the checks that `run` makes.

    `path` is the data file. The other arguments are `init`'s options of the same names, as they were typed.
    """
    draft = Draft()
    given = None
    if manifold is not None:
        given = validate(ManifoldOptions, tree.parse(manifold, "--manifold")[0], key="--manifold")
        settings = given.model_dump(exclude_none=True)
        draft.set("manifold", settings if len(settings) > 1 else given.name)
    with ExitStack() as files, np.errstate(all="ignore"):
        source = files.enter_context(open_input(draft, path, dataset))
        timing = validate(TimeOptions, {"time": list(time) or None, "time_format": time_format})
        sites.select(draft, source, timing, coordinates, columns)
        mask_file = files.enter_context(open_mask(mask, source)) if mask else None
        array = f"{source.dataset} in " if source.dataset else ""
        draft.heading.append(f"For {array}{source.path}: {'×'.join(map(str, source.shape))}, {source.dtype.name}.")
        if source.crystal:
            describe_crystals(draft, source, mask_file)
        elif isinstance(source, PointSource):
            sites.describe_sites(draft, source, mask_file, given)
        else:
            describe_image(draft, source, mask_file, given)
        describe_guides(draft, source, guides)
        offer_confidence(draft, source)
        draft.set("method", "auto", "Tries each method on known pixels, blends the best, and estimates the error.")
        _name_outputs(draft, source)
    _check_and_complete(draft)
    return draft.text()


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
    keeps_place = source.placement and (source.placement.world is World.ANATOMICAL or ending.lower() in (".nc", ".grd"))
    maps = ".tif" if source.raster else ending if keeps_place else ".npy"
    maps = _MAPS_BESIDE.get(ending.lower(), ending) if source.sites else maps
    draft.offer(
        "output.filled", Path(f"{stem}-made-up{maps}"), "Maps of the filled pixels, and of their expected error:"
    )
    draft.offer("output.uncertainty", Path(f"{stem}-uncertainty{maps}"), "")


def _check_and_complete(draft: Draft) -> None:
    """Load the draft as `run` would, and add what its image turns out to hold."""
    config = validate(Config, tree.parse(draft.text(), "init")[0], context=Path.cwd())
    with opened(Job("init", Path.cwd(), config)) as inputs:
        Outputs(inputs)
        index = inputs.indices[len(inputs.indices) // 2]
        found = inputs.filling.classify(index)
        warnings = inputs.warnings + [str(notice) for notice in found.notices]
        is_volume = inputs.source.volume
        facts = facts_of(inputs.source, config)
        if config.domain is None and _guess_outline(draft, found, is_volume):
            return _check_and_complete(draft)
    ending = ".nii.gz" if is_volume else ".png" if len(inputs.layout.shape) == 2 else ".npy"
    counts = found.counts
    order = found.reader.decoder.encoding.options.tensor_order
    tally = f"{counts.known:,} known, {counts.missing:,} missing, {counts.outside:,} outside the domain."
    draft.heading.append(f"Pixels{'' if index is None else f' of image {index}'}: {tally}")
    draft.heading += [f"Warning: {warning}" for warning in dict.fromkeys(warnings)]
    if graph := found.reader.graph_counts:
        sites.describe_graph(draft, graph)
    elif found.manifold.has_anisotropy:
        _guess_diffusion(draft, found, facts)
    if order and not any("tensor_order" in warning for warning in warnings):
        draft.set("input.tensor_order", order, "The order of components in which the tensors are positive definite.")
    elif order:
        draft.guess("input.tensor_order", order, "see the warning above. It is fsl, mrtrix or ants.")
    if counts.outside and counts.missing > counts.invalid and config.domain is None and not found.phases:
        use = "Background that the object encloses counts as missing. To leave it alone, give the object's outline:"
        draft.offer("domain", f"outline{ending}", use)
    nothing = "" if counts.missing else "Nothing is missing yet. "
    draft.offer("mask", f"holes{ending}", f"{nothing}To name pixels to fill, by nonzero values:")
    if (depth := len(found.depths.histogram) - 1) > _DEEP and not config.input.time:
        width = f"over {depth}" if found.depths.deep else depth
        use = f"The widest gap is {width} pixels deep. To leave the middle of such gaps empty:"
        draft.offer("max_distance", 20, use)
    return None


def _guess_diffusion(draft: Draft, found: PixelClasses, facts: Facts) -> None:
    if found.reader.metadata.layout.width not in (6, 9):
        return
    use = "a fill is then as anisotropic as its surroundings. With none it is rounder, but a little nearer the truth."
    if facts.is_diffusion:
        draft.set("preserve", "anisotropy", f"For diffusion tensors: {use}")
    else:
        draft.guess("preserve", "anisotropy", f"these are taken for diffusion tensors: {use}")


def _guess_outline(draft: Draft, found: PixelClasses, is_volume: bool) -> bool:
    """Bring up the gaps that lie round the data. Returns whether they are taken for the outside, as round a head."""
    partition = found.reader.partition
    masked = BitMask(partition)
    for block in found.filled.blocks():
        if (named := found.reader.read(block).missing) is not None:
            masked[block] = named
    margin = joined_to_border((found.filled | found.unfilled) - found.partial - masked)
    on_border = np.concatenate([margin[block][partition.border(block)] for block in partition.blocks()])
    if not found.counts.known or share(on_border) < 0.1:
        return False
    finding = "many of the missing pixels lie round the data, joined to the border"
    if is_volume and share(on_border) > 0.6:
        draft.guess("domain", {"outline": True}, f"{finding}, and are left as they are. Remove it to fill them too.")
        return True
    draft.offer("domain", {"outline": True}, f"{finding.capitalize()}. To fill only the holes within it:")
    return False
