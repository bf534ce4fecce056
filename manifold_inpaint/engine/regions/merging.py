"""One record for each filled pixel of a block, from the fills that overlap there and from the coarse one."""

import numpy as np

from ...encodings import Encoding, Phasors
from ...topology.grid import Box
from ..storing import own_amplitudes, stored_rows
from . import detail
from .census import Census
from .coarse import CoarseFill
from .spreading import depth_in


def points_of(encoding: Encoding, records: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return encoding.manifold.clean(encoding.decode(records["row"]))


def merged(
    census: Census, block: Box, drafts: np.ndarray, coarse: CoarseFill | None, method: str, blends: bool
) -> np.ndarray:
    """Ascending. Unless the method `blends`, the fill with the largest share stands."""
    records = _faded(census, drafts, blends)
    tiling, fade = census.large.tiling, census.large.deepest // 2
    if coarse is None or not census.deep[tiling.grown(block, fade)].any():
        return records
    # The rim's own fill gives way to the coarse one over the last half of its depth.
    steps = depth_in(block, census.deep, census.rim, fade if blends else 0)
    is_coarse = (steps >= 0) & (steps <= fade * blends)
    if not is_coarse.any():
        return records
    inner = _coarse_records(census, block, coarse, method, is_coarse)
    if not len(records):
        return inner
    shares = 0.5 - 0.5 * np.cos(np.pi * np.arange(fade + 2) / (fade + 1))
    inner["share"] = 1 - shares[steps[is_coarse]]
    records["share"] = shares[steps[tiling.places(records["pixel"], block)]]
    return _faded(census, np.concatenate([records, inner]), blends)


def _coarse_records(census: Census, block: Box, coarse: CoarseFill, method: str, where: np.ndarray) -> np.ndarray:
    records, encoding = coarse.at(census.large.tiling.flat(np.nonzero(where), block)), census.encoding
    if detail.is_wanted(coarse, method):
        records["row"] = detail.with_detail(census, coarse, block, where, records["row"])
    if isinstance(encoding, Phasors):
        image = census.large.read(block, False)
        assert image.layout is not None
        own = own_amplitudes(image, image.layout, encoding, census.gaps, where)
        amplitudes = np.where(np.isnan(own), abs(records["row"][:, 0]), own)
        records["row"] = stored_rows(encoding, census.gaps, points_of(encoding, records), amplitudes)
    return records


def _faded(census: Census, drafts: np.ndarray, blends: bool) -> np.ndarray:
    """With b the weightiest of a pixel's fills f_i, and s_i their shares: exp_b(Σ s_i log_b f_i / Σ s_i)."""
    drafts = drafts[np.lexsort((-drafts["share"], drafts["pixel"]))]
    is_first = np.diff(drafts["pixel"], prepend=-1) > 0
    records, owners = drafts[is_first], np.cumsum(is_first) - 1
    differs = ~is_first & (drafts["row"] != records["row"][owners]).any(axis=1)
    if not blends or not differs.any():
        return records
    encoding, manifold = census.encoding, census.encoding.manifold
    shares = drafts["share"] / np.bincount(owners, drafts["share"])[owners]
    changed, positions = np.unique(owners[differs], return_inverse=True)
    base, shifts = points_of(encoding, records[changed]), np.zeros((len(changed), manifold.tangent_width))
    steps = manifold.log(base[positions], points_of(encoding, drafts[differs]))
    np.add.at(shifts, positions, shares[differs, None] * steps)
    amplitudes = abs(records["row"][changed, 0]) if isinstance(encoding, Phasors) else None
    records["row"][changed] = stored_rows(encoding, census.gaps, manifold.exp(base, shifts), amplitudes)
    records["uncertainty"] = np.bincount(owners, shares * drafts["uncertainty"])
    return records
