"""The symmetry of each phase of an EBSD map: the file's, unless the config gives one."""

from collections.abc import Mapping
from typing import Any

from .. import manifolds
from ..errors import InputError
from ..formats import Source
from ..options import ManifoldOptions


def phases_of(source: Source, given: ManifoldOptions) -> tuple[dict[int, ManifoldOptions], list[str]]:
    """Each phase's manifold, as far as the config has not `given` it, and warnings. Other files have no phases."""
    if source.crystal is None:
        return {}, []
    if manifolds.kind(given).quantity is not manifolds.Quantity.ORIENTATION:
        raise InputError(
            f"{source.path} holds crystal orientations, not {given.name} points. Set `manifold: rotation`."
        )
    if not source.crystal.phases:
        raise InputError(f"{source.path}: no point is indexed, so there is nothing to fill from. Index the map again.")
    phases = {}
    warnings = []
    for label, own in source.crystal.phases.items():
        name = f"phase {label} ({source.crystal.names.get(label) or 'unnamed'}) of {source.path}"
        symmetry = given.symmetry or own.symmetry
        if symmetry is None:
            raise InputError(f"The symmetry of {name} is not in the file. Set `manifold.symmetry`, such as m-3m.")
        if own.symmetry not in (None, symmetry):
            warnings.append(f"`manifold.symmetry: {symmetry}` is used in place of {own.symmetry} for {name}.")
        two_fold = given.two_fold or (own.two_fold if symmetry == own.symmetry else None)
        phases[label] = ManifoldOptions(
            name="rotation", symmetry=symmetry, two_fold=two_fold if symmetry in ("2/m", "-3m") else None
        )
    return phases, warnings


def describe_phases(source: Source, phases: Mapping[int, ManifoldOptions]) -> dict[str, Any]:
    """For the report, since `manifold` can hold the symmetry of only one phase."""
    if source.crystal is None:
        return {}
    names = source.crystal.names
    described = {n: each.model_dump(exclude_none=True) | {"name": names.get(n, "")} for n, each in phases.items()}
    return {"crystals": described}
