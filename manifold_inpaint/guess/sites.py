"""A mesh or a table: where its points lie, which of its data is to be filled, and what that is."""

import copy
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from .. import manifolds
from ..errors import InputError
from ..formats import PointSource, Role, Source
from ..formats.names import listing
from ..formats.points.table import Reader as Table
from ..manifolds import Quantity
from ..options import ManifoldOptions, TimeOptions
from ..pipeline.facts import facts_of, is_compass
from . import fills, masks, records
from .draft import Draft
from .files import MASK_NAME
from .points import guess_points
from .sample import is_binary, measured, sample_numbers
from .scalars import guess_angles

_TURNS = ((-1.01 * math.pi, 1.01 * math.tau), (0, 360), (-180, 180))  # radians from either start, and degrees
_HEIGHT = re.compile(r"elev|alt(itude)?\b|height|depth")
_ATTITUDES = {
    "strike-dip": ("strike([ _]?rhr)?", "dip"),
    "dipdir-dip": ("dip[ _.]?(dir(ection)?|azimuth)|azimuth", "dip"),
    "trend-plunge": ("trend|azimuth", "plunge"),
    "declination-inclination": ("dec(l|lination)?", "inc(l|lination)?"),
}
_DEGREES = r"[ _]?([(\[]?(deg(rees)?|°)[)\]]?)?"
_OPTIONS = {"Set `input.coordinates` to": "Give --coordinates with", "Set `input.columns` to": "Give --columns with"}
_OPTIONS |= {"Set `dataset` to": "Give --dataset with", "Set `input.time_format` to": "Give --time-format with"}


def select(
    draft: Draft, source: Source, timing: TimeOptions, coordinates: Sequence[str], columns: Sequence[str]
) -> None:
    """Settle the time and the columns. Only a mesh or a table has any of those."""
    try:
        _select(draft, source, timing, coordinates, columns)
    except InputError as error:
        raise InputError(re.sub("|".join(_OPTIONS), lambda found: _OPTIONS[found[0]], str(error))) from None


def _select(
    draft: Draft, source: Source, timing: TimeOptions, coordinates: Sequence[str], columns: Sequence[str]
) -> None:
    if timing.time is None and source.evident_time:
        timing = timing.model_copy(update={"time": (source.evident_time,)})
    source.select_time(timing)
    if isinstance(source, Table):
        named = source.find_all(columns, "input.columns") or (source.chosen if source.is_named else ())
        if source.time_columns(named, source.find_all(coordinates, "input.coordinates")):
            records.select(draft, source, timing, coordinates, columns)
            _guess_attitudes(draft, source)
            return
    elif source.timeline and timing.time:
        draft.set("input.time", timing.time[0])
        records.offer_limits(draft, source.timeline)
    if isinstance(source, PointSource) and not columns and not source.is_named:
        columns = _attitude_columns(source) or _likeliest(draft, source, coordinates)
    source.select_columns(coordinates, columns)
    if not isinstance(source, PointSource) or source.sites is None:
        return
    doubt = draft.reason("input.columns") if draft.get("input.columns") else ""
    draft.remove("input.dataset", "input.columns")
    if source.is_table or list(source.sites.names) != ["x", "y", "z"]:
        where = "On the globe, in degrees." if source.sites.on_globe else "Where the points lie, in one unit of length."
        draft.set("input.coordinates", list(source.sites.names), where)
    if source.dataset and not source.is_table:
        draft.set("input.dataset", source.dataset, doubt.replace("input.columns", "input.dataset"))
    else:
        draft.set("input.columns", list(source.chosen), doubt)
    _guess_attitudes(draft, source)


def _attitude_columns(source: PointSource, names: Sequence[str] = ()) -> list[str]:
    """The two, of these or of all, that are by their names a strike and a dip, or a pair of that kind."""
    for patterns in _ATTITUDES.values():
        found = [
            [name for name in names or source.types if re.fullmatch(words + _DEGREES, name.lower())]
            for words in patterns
        ]
        if all(found):
            return [found[0][0], found[1][0]]
    return []


def _guess_attitudes(draft: Draft, source: PointSource) -> None:
    if len(source.chosen) != 2 or _attitude_columns(source, source.chosen) != list(source.chosen):
        return
    first, second = (name.lower() for name in source.chosen)
    kind = next(
        kind
        for kind, words in _ATTITUDES.items()
        if re.fullmatch(words[0] + _DEGREES, first) and re.fullmatch(words[1] + _DEGREES, second)
    )
    rule = " The plane must dip to the right of its strike." * (kind == "strike-dip")
    draft.guess("input.angles", kind, f"by their names, the columns are these angles in degrees.{rule}")
    if draft.get("manifold") is None:
        is_signed = kind == "declination-inclination" or np.nanmax(source.numbers_of(source.chosen[1])) > 90
        draft.set(
            "manifold", "sphere" if is_signed else "axis", "With axis, opposite directions are one; with sphere, two."
        )


def describe_sites(draft: Draft, source: PointSource, mask: Source | None, given: ManifoldOptions | None) -> None:
    """Draft the keys for a mesh or a table. The user may have `given` its manifold, and a `mask`."""
    assert source.sites is not None
    kind = "table" if source.is_table else "point cloud" if source.sites.faces is None else "mesh"
    draft.heading[-1] = (
        f"For {source.dataset or ', '.join(source.chosen)} in {source.path}: a {kind} of {source.count:,} points."
    )
    if source.timeline:
        count = len(source.timeline.names) or 1
        draft.heading[-1] = f"For {source.path}: {source.count:,} rows of {count:,} series in time."
    has_series_axis = bool(source.axes_of(Role.SERIES))
    axes = range(1, len(source.shape) - has_series_axis)
    quantity = manifolds.kind(given).quantity if given else None
    covered = masks.guess_mask(draft, source, axes, mask) if mask else None
    _offer_columns(draft, source)
    in_order = _along_a_path(source, covered)
    marks = fills.guess_extreme_marks(draft, in_order, sample_numbers(in_order))
    if marks:
        values = " and ".join(f"{mark:g}" for mark, _ in marks)
        draft.heading.append(f"Check `input.nodata`: {values} may mark gaps too. If so, name those points in `mask`.")
    if draft.get("input.angles"):
        return
    if not axes and quantity in (None, Quantity.ANGLE):
        _describe_number(draft, in_order, is_angle=given is not None)
    elif axes and given is None and (turns := _direction_turns(source)):
        _describe_directions(draft, source, turns)
    elif axes and quantity is not Quantity.NUMBERS and guess_points(draft, in_order, given, None) is None and not given:
        doubt = "each point is a few numbers of no known geometry. For directions of any length, use sphere."
        draft.guess("manifold", "euclidean", doubt)


def describe_graph(draft: Draft, counts: Mapping[str, int]) -> None:
    """Note the oddities among the `counts` of the report's `sites`."""
    oddities = {"duplicates": "at the place of another", "in_no_face": "in no face"}
    found = [f"{counts[key]:,} points {words}" for key, words in oddities.items() if counts.get(key)]
    found += [f"{counts['pieces']:,} separate pieces"] if counts.get("pieces", 1) > 1 else []
    draft.heading += [f"It has {', '.join(found)}."] * bool(found)


def _likeliest(draft: Draft, source: PointSource, coordinates: Sequence[str]) -> Sequence[str]:
    """The data with the most gaps, or else normals. A third coordinate counts if it has gaps, or is all there is."""
    places = source.find_all(coordinates, "input.coordinates") or source.coordinates
    if not places:
        return ()
    data = {name: parts for name, parts in source.data(places).items() if not MASK_NAME.search(name)}
    if len(places) == 3 and not coordinates and ((source.is_table and not data) or _gaps(source, places[2:]).any()):
        data[places[2]] = places[2:]
    if len(data) < 2:
        return next(iter(data.values()), ())
    gaps = {name: _gaps(source, parts) for name, parts in data.items()}
    best = max(data, key=lambda name: (np.count_nonzero(gaps[name]), name.lower() == "normals"))
    if not gaps[best].any() and best.lower() != "normals":
        return ()
    reason = "it has the most gaps" if gaps[best].any() else "nothing has gaps, so the normals are taken"
    others = listing([name for name in data if name != best])
    draft.guess(
        "input.columns", data[best], f"{reason}. The file also holds {others}. For a vector, give --columns A,B."
    )
    return data[best]


def _gaps(source: PointSource, parts: Sequence[str]) -> np.ndarray:
    """Empty cells, a common mark such as -9999, and vectors of zeros that are no colours."""
    with suppress(InputError):
        values = source.table_of(parts)
        is_blank = (values == 0).all(axis=1) & (len(parts) > 1 and values.dtype.kind == "f")
        return is_blank | ((values != values) | np.isin(values, (-999, -9999, -99999))).any(axis=1)
    return np.zeros(source.count, bool)


def _along_a_path(source: PointSource, covered: np.ndarray | None) -> PointSource:
    """The source with the points that no mask covers, in an order in which each lies near the next, as pixels do."""
    from scipy.spatial import KDTree

    assert source.sites is not None
    pixels = source.shape[: source.description.spatial_axes]
    if source.timeline:
        order = np.lexsort(source.timeline.pixels(pixels, 0))
    else:
        order = KDTree(source.sites.coordinates, leafsize=2).indices
    if covered is not None and covered.size == order.size and not covered.all():
        order = order[~covered.ravel()[order]]
    reordered = copy.copy(source)
    reordered.stored = source.read().reshape(-1, *source.shape[len(pixels) :])[order]
    reordered.describe(axes=(source.axes[0], *source.axes[len(pixels) :]), spatial_axes=1)
    return reordered


def _describe_number(draft: Draft, source: PointSource, is_angle: bool) -> None:
    values = measured(sample_numbers(source), source.nodata)
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    turn = next((turn for turn in ((0, 360), (-180, 180)) if turn[0] <= low and high <= turn[1]), None)
    is_named = facts_of(source).is_direction
    if turn and max(-low, high) > 1.01 * math.tau and (is_named or is_angle):
        lines = " For lines, which are the same half a turn on, use [0, 180]." * (turn[0] == 0 and high <= 180)
        draft.guess(
            "input.range", turn, f"the values run from {low:.4g} to {high:.4g}, and are taken for degrees.{lines}"
        )
    elif not (is_named and turn and known.size):
        guess_angles(draft, values, source, given=is_angle)
        return
    if not is_angle:
        unit = "" if draft.get("input.range") else ", in radians"
        draft.guess("manifold", "circle", f"by their name these are directions{unit}. If not, use euclidean.")


def _direction_turns(source: PointSource) -> dict[str, tuple[float, float]]:
    """For each chosen column that is a direction by its name, and is no component of a vector, the turn it lies in."""
    if source.dataset or np.isin(np.round(np.linalg.norm(source.read(), axis=1), 2), 1).mean() > 0.5:
        return {}
    turns = {}
    for name in filter(is_compass, source.chosen):
        known = measured(source.numbers_of(name), source.nodata)
        low = np.nanmin(known, initial=0)
        high = np.nanmax(known, initial=0)
        if turn := next((turn for turn in _TURNS if turn[0] <= low and high <= turn[1]), None):
            turns[name] = turn
    return turns


def _describe_directions(draft: Draft, source: PointSource, turns: Mapping[str, tuple[float, float]]) -> None:
    """Directions beside plain numbers, such as a wind's beside its speed, are a product."""
    factors: list[object] = []
    for is_direction, names in itertools.groupby(source.chosen, turns.__contains__):
        count = len(list(names))
        plain = "euclidean" if count == 1 else {"name": "euclidean", "dimension": count}
        factors += ["circle"] * count if is_direction else [plain]
    doubt = f"by their names, {listing(list(turns))} {'is a direction' if len(turns) == 1 else 'are directions'}."
    draft.guess("manifold", {"name": "product", "factors": factors}, f"{doubt} If not, use euclidean.")
    widest = max(turns.values(), key=lambda turn: turn[1] - turn[0])
    if widest[1] - widest[0] == 360:
        draft.guess("input.range", widest, "the directions are taken for degrees.")


def _offer_columns(draft: Draft, source: PointSource) -> None:
    others = [name for name, parts in source.data().items() if len(parts) == 1 and name not in source.chosen]
    for name in others:
        with suppress(InputError):
            if MASK_NAME.search(name) and is_binary(np.nan_to_num(source.column(name))):
                draft.offer("mask", {"column": name}, f"To fill the points where {name} is not zero:")
            elif _HEIGHT.search(name.lower()):
                draft.offer("guide", {"column": name}, "To use a column that is known in the gaps too:")
