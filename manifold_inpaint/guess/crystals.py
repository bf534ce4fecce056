"""An EBSD map, whose file says what it holds."""

import numpy as np

from ..errors import InputError
from ..formats import Source
from . import masks
from .draft import Draft

_POOR: dict[str, dict[str, object]] = {"mad": {"above": 1}, "ci": {"below": 0.1}}  # by column


def describe_crystals(draft: Draft, source: Source, mask: Source | None) -> None:
    """Draft the manifold and the masks of an EBSD map. `mask` is the file that the user has given."""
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
    if crystal.absent:
        draft.offer("input.absent", "fill", f"The file leaves {crystal.absent:,} points out. To fill and add them:")
    if mask is not None:
        masks.guess_mask(draft, source, range(2, 3), mask)
    poor = [{"column": column} | limit for column, limit in _POOR.items() if column in crystal.columns][:1]
    use = "Unindexed points are always filled. To replace the poorly indexed ones too"
    codes = source.column("error")[crystal.labels > 0] if "error" in crystal.columns else np.zeros(1)
    if failed := np.count_nonzero(codes > codes.min(initial=np.inf)):  # the least code is that of success
        poor.append({"column": "error", "above": int(codes.min())})
        use += f", and the {failed:,} that have an orientation but an error code, as after an earlier cleaning"
    if poor:
        draft.offer("mask", poor if len(poor) > 1 else poor[0], f"{use}:")
