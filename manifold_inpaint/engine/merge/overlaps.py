"""One record for each pixel, from the drafts of the tiles that overlap there; and that record in the stored form."""

import numpy as np

from ...manifolds import Manifold
from ..classify.values import plain_columns
from ..decoding import Decoder
from ..run.assembly import structured

_FOR_ENCODING = ("share", "point", "amplitude", "may_equal_nodata")


def merged(drafts: np.ndarray, manifold: Manifold, blends: bool) -> np.ndarray:
    """Ascending. Points and further layers are means by the shares; unless the method `blends`, the largest share's."""
    records, drafts, owners = _weightiest(drafts)
    if owners is None or not blends:
        return records
    shares = drafts["share"] / np.bincount(owners, drafts["share"])[owners]
    records["point"] = manifold.mean_by_group(owners, drafts["point"], shares)
    for name in drafts.dtype.names or ():
        if drafts[name].dtype == np.float32 and name != "share":
            records[name] = np.bincount(owners, shares * drafts[name])
    return records


def merged_draw(drafts: np.ndarray, best: np.ndarray, decoder: Decoder, blends: bool) -> np.ndarray:
    """Likewise for a random draw, round the settled records of the `best` estimate b.

    The tiles' draws d_i are independent, and their mean would be too smooth. With shares s_i that add up to 1,
    exp_b(Σ √s_i log_b d_i) has the variance of each.
    """
    records, drafts, owners = _weightiest(drafts)
    if owners is None or not blends:
        return records
    manifold = decoder.manifold
    shares = drafts["share"] / np.bincount(owners, drafts["share"])[owners]
    is_shared = shares < 1
    changed, starts, groups = np.unique(owners[is_shared], return_index=True, return_inverse=True)
    base = decoder.points(best["row"][np.searchsorted(best["pixel"], records["pixel"][changed])])
    steps = np.sqrt(shares[is_shared, None]) * manifold.log(base[groups], drafts["point"][is_shared])
    points = manifold.exp(base, np.add.reduceat(steps, starts))
    if not manifold.is_bounded:  # each draft keeps to the bounds, and so must their sum
        own = drafts["point"][is_shared]
        is_plain = plain_columns(manifold)
        points[:, is_plain] = points[:, is_plain].clip(own[:, is_plain].min(axis=0), own[:, is_plain].max(axis=0))
    records["point"][changed] = points
    return records


def encoded(records: np.ndarray, decoder: Decoder) -> np.ndarray:
    """The records with their stored numbers as `row`, in place of what those are made from."""
    fields = {name: records[name] for name in records.dtype.names or ()}
    points = np.ascontiguousarray(records["point"])
    rows = decoder.stored_rows(points, fields.get("amplitude"), fields.get("may_equal_nodata"))
    return structured({name: each for name, each in fields.items() if name not in _FOR_ENCODING} | {"row": rows})


def _weightiest(drafts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Each pixel's draft with the largest share; all drafts by pixel; and each one's place among the former.

    The last is None if no pixel has two drafts.
    """
    if (np.diff(drafts["pixel"]) > 0).all():
        return drafts, drafts, None
    drafts = drafts[np.lexsort((-drafts["share"], drafts["pixel"]))]
    is_first = np.diff(drafts["pixel"], prepend=-1) > 0
    return drafts[is_first], drafts, None if is_first.all() else np.cumsum(is_first) - 1
