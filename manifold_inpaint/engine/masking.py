"""The masks that depend on the image: those that grow, and those that name outliers or small grains."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..manifolds import Manifold
from ..topology import Topology
from . import findings
from .image import Image
from .reading import Reading


def grown(image: Image, reading: Reading, background: np.ndarray, topology: Topology) -> np.ndarray | None:
    """`image.missing` after the masks of files, or the input's own gaps, have grown; None if none grows."""
    domain, missing = reading.domain & ~background, None
    for mask in image.ruled_masks:
        rules = mask.rules
        if not rules.grow or (mask.named is None and (rules.outliers or rules.min_grain)):
            continue
        own_gaps = ~reading.candidates & ~reading.masked
        named = domain & (own_gaps if mask.named is None else mask.named.reshape(domain.shape))
        missing = (reading.masked if missing is None else missing) | topology.widened(named, domain, rules.grow)
    return missing


def remove_outliers(
    image: Image,
    topology: Topology,
    manifold: Manifold,
    phases: Mapping[int, Manifold],
    points: np.ndarray,
    known: np.ndarray,
    domain: np.ndarray,
) -> int:
    """Take what `outliers` and `min_grain` name out of `points` and `known`, in place. Returns how many they name."""
    chosen = [mask.rules for mask in image.ruled_masks if mask.rules.outliers or mask.rules.min_grain]
    if not chosen:
        return 0
    from . import outliers

    if manifold.grain_angle is None and any(rules.min_grain for rules in chosen):
        raise InputError(findings.no_grains(manifold))
    labels = None if image.labels is None else image.labels.ravel()
    pixels = outliers.KnownPixels(topology, manifold, points, known.ravel(), labels, phases)
    named, removed = np.zeros((2, topology.size), bool)
    for rules in chosen:
        found = outliers.spikes(pixels) if rules.outliers else np.zeros(topology.size, bool)
        if rules.min_grain:
            found |= outliers.small_grains(pixels, rules.min_grain)
        named |= found
        removed |= topology.widened(found, domain.ravel(), rules.grow) if rules.grow else found
    if named.any() and not (known.ravel() & ~removed).any():
        raise InputError(findings.NOTHING_LEFT)
    known &= ~removed.reshape(known.shape)
    points[removed] = manifold.origin
    return int(np.count_nonzero(named))
