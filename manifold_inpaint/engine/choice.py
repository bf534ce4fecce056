"""The method and settings for an image, and the refusal of those that do not suit it."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import catalog, methods
from ..errors import InputError
from ..notices import Notice
from ..options import FillOptions
from ..problem import Problem, Settings
from ..topology import Grid, Records, Topology
from ..topology.uneven import graph_of_uneven
from .classify import PixelClasses
from .plan import samples
from .plan.tiles import TileReader
from .plan.windows import Planner
from .request import Request
from .run.solver import Solver


def choose(classes: PixelClasses, request: Request) -> tuple[Solver, list[Notice]]:
    """The solver for an image, with no calibration yet, and what the user should know of that choice."""
    options = request.options
    outline = _outline(classes)
    _check(classes, options, outline)
    name = options.method if "method" in options.model_fields_set else _default(classes, options, outline)
    if request.onto_grid and name == catalog.DEFAULT and not (options.model_fields_set & {"method", "graph", "solver"}):
        name = catalog.DEFAULT_FOR_GRIDDING
    if options.denoise and name not in catalog.DENOISERS:
        raise InputError(
            f"`method: {name}` cannot denoise. Remove `method`, or name one of {', '.join(catalog.DENOISERS)}."
        )
    solver = Solver(
        name,
        Settings(options.graph, options.solver, options.denoise.noise if options.denoise else None),
        denoising=request.is_denoising or name not in catalog.METHODS | catalog.FOR_RECORDS,
        uncertainty=request.uncertainty or request.draws is not None,
        preserves_anisotropy=options.preserve == "anisotropy",
    )
    method = solver.method
    if not method.supports(outline):
        if name in catalog.FOR_RECORDS:
            raise InputError(f"`method: {name}` is for records in time. Set `input.time`, or try `auto`.")
        raise InputError(f"`method: {name}` {_why_unsupported(classes, outline)}. Try `auto`.")
    if method.resolve:
        settings = method.resolve(solver.settings, classes.manifold, outline.topology, classes.depths.hole_radius)
        solver = replace(solver, settings=settings)
    return solver, _judge_guides(classes, solver, outline)


def uses_guides(classes: PixelClasses, solver: Solver) -> bool:
    return solver.method.uses_guides(_outline(classes))


def resolved_options(classes: PixelClasses, options: FillOptions, solver: Solver) -> dict[str, Any]:
    """Every option as it was resolved or detected, under the keywords of `inpaint`."""
    resolved = {"manifold": classes.geometry, "method": solver.name}
    resolved |= {"graph": solver.settings.graph, "solver": solver.settings.solver}
    settings = options.model_copy(update=resolved).model_dump(include=set(FillOptions.model_fields), exclude_none=True)
    return settings | classes.reader.decoder.encoding.options.model_dump(exclude_none=True)


def _outline(classes: PixelClasses) -> Problem:
    """A problem that takes no memory, with the image's manifold and kind of topology, to ask methods about."""
    reader = classes.reader
    manifold = classes.manifold
    topology: Topology = reader.partition.topology
    if reader.metadata.coordinates and isinstance(topology, Grid):
        corner = Grid(tuple(min(length, 2) for length in topology.shape))
        topology = graph_of_uneven(corner, [np.arange(float(length)) for length in corner.shape])
    points = np.broadcast_to(manifold.origin, (topology.size, manifold.width))
    return Problem(
        manifold, topology, points, np.broadcast_to(True, topology.size), np.broadcast_to(False, topology.size)
    )


def _default(classes: PixelClasses, options: FillOptions, outline: Problem) -> str:
    """The paper's method, unless its means would make up grains or classes, and its own settings do not ask for it."""
    if options.denoise:
        return catalog.DEFAULT_DENOISER
    has_own_settings = options.graph.model_fields_set or options.solver.model_fields_set
    if isinstance(outline.topology, Records) and not (has_own_settings or classes.values.categorical):
        return catalog.DEFAULT_FOR_RECORDS
    if has_own_settings or not (classes.phases or classes.values.categorical or _has_grains(classes, options)):
        return options.method
    return next(name for name in catalog.DEFAULTS_FOR_REGIONS if methods.named(name).supports(outline))


def _has_grains(classes: PixelClasses, options: FillOptions) -> bool:
    if not classes.manifold.grain_angle or not classes.counts.filled or not classes.known:
        return False
    from ..methods.edges import regions

    windows, _ = samples.samples(classes, Planner(classes.reader, options.graph, denoising=False))[0]
    tiles = TileReader(classes, classes.filled, classes.depths.deep)
    return regions.has_grains(tiles.tile(windows, classes.filled).problem)


def _check(classes: PixelClasses, options: FillOptions, outline: Problem) -> None:
    reader = classes.reader
    if options.preserve == "anisotropy" and not classes.manifold.has_anisotropy:
        raise InputError(f"`preserve: anisotropy` is for `manifold: spd`, not {classes.manifold.name}. Remove it.")
    if options.denoise and reader.metadata.has_classes:
        raise InputError("The file says that its values are classes, which have no noise to remove. Remove `denoise`.")
    for guide in reader.metadata.guides:
        if guide.mirror is not None and not isinstance(outline.topology, Grid):
            raise InputError("`guide.mirror` needs an even grid of pixels, which this input has not. Remove it.")
        if guide.mirror is not None and reader.partition.shape[guide.mirror] < 2:
            raise InputError("`guide.mirror` names an axis that is one pixel long. Name the one from left to right.")

    stored = [guide for guide in reader.metadata.guides if guide.mirror is None]
    block = next(classes.filled.blocks(), None)
    if stored and block:
        for guide, numbers in zip(stored, reader.guides(block), strict=True):
            if _is_the_input(numbers, classes, block):
                raise InputError(
                    f"A guide ({guide.name}) is the input itself, so it cannot tell what lies in the gaps. "
                    "Give another image, or `mirror`, or `input.joint` for the rest of a stack."
                )


def _is_the_input(numbers: np.ndarray, classes: PixelClasses, block: tuple[slice, ...]) -> bool:
    """Whether they are the input's own at every known pixel of a block, and at the others that too, or unknown."""
    image = classes.reader.read(block)
    known = classes.known[block]
    if numbers.size != image.values.size or image.values.dtype.kind == "c" or not known.any():
        return False
    is_same = image.layout.pixels(image.values).reshape(numbers.shape) == numbers
    return bool(is_same[known].all() and (is_same | np.isnan(numbers)).all())


def _why_unsupported(classes: PixelClasses, outline: Problem) -> str:
    if isinstance(outline.topology, Grid):
        return f"does not suit {classes.manifold.name} points on {classes.reader.axes} axes"
    if classes.reader.metadata.coordinates:
        return "needs even steps, which this input's coordinates have not (`input.spacing` overrules them)"
    return "needs a grid of pixels, which this input has not"


def _judge_guides(classes: PixelClasses, solver: Solver, outline: Problem) -> list[Notice]:
    metadata = classes.reader.metadata
    if not (metadata.guides or metadata.partners) or solver.method.uses_guides(outline):
        return []
    others = {
        name: replace(solver, name=name).method for name in (catalog.DENOISERS if solver.denoising else catalog.METHODS)
    }
    able = ", ".join(
        name for name, method in others.items() if method.supports(outline) and method.uses_guides(outline)
    )
    key = "`guide`" if metadata.guides else "`input.joint`"
    return [Notice.of(f"`method: {solver.name}` cannot use {key} here, and ignores it. These can: {able}.")]
