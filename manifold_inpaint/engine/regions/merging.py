"""One record for each filled pixel of a block, from the fills that overlap there and from the coarse one."""

import numpy as np

from ...encodings import Encoding, Phasors
from ...topology.grid import Box
from ..storing import own_amplitudes, stored_rows
from .census import Census
from .coarse import CoarseFill


def points_of(encoding: Encoding, records: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return encoding.manifold.clean(encoding.decode(records["row"]))


def merged(census: Census, block: Box, drafts: np.ndarray, coarse: CoarseFill | None, blends: bool) -> np.ndarray:
    """Ascending. Unless the method `blends`, the fill with the largest share stands."""
    records = _faded(census, drafts, blends)
    if coarse is None:
        return records
    tiling, deep = census.large.tiling, census.deep[block]
    if census.deep[tiling.grown(block, census.large.deepest)].any():  # a fill beside made-up points seems too sure
        records["uncertainty"] = np.maximum(records["uncertainty"], coarse.uncertainty_at(records["pixel"]))
    if not deep.any():
        return records
    inner = coarse.at(tiling.flat(np.nonzero(deep), block))
    if isinstance(census.encoding, Phasors):
        image = census.large.read(block, False)
        assert image.layout is not None
        own = own_amplitudes(image, image.layout, census.encoding, census.gaps, deep)
        amplitudes = np.where(np.isnan(own), abs(inner["row"][:, 0]), own)
        inner["row"] = stored_rows(census.encoding, census.gaps, points_of(census.encoding, inner), amplitudes)
    if not len(records):
        return inner
    records = np.concatenate([records, inner])
    return records[np.argsort(records["pixel"], kind="stable")]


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
