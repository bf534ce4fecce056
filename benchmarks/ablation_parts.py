"""The corrections and groups of constants that ablation.py takes out, and what stands in for each."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from manifold_inpaint.auto import imitation, lattices
from manifold_inpaint.methods import kriging, patches
from manifold_inpaint.problem import Problem, always, on_grids

GUIDED = ("+guides",)
RIGID = 10.0
"""A stiffness under which a parameter keeps its default."""


@dataclass(frozen=True)
class Part:
    name: str
    patches: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For some modules of the package, the attributes to replace."""
    method: str | None = None
    """If the part is a whole candidate. Those that start from it take its own start instead."""
    within: tuple[str, ...] = ()
    """If it lies within methods: a word from the name of each, or GUIDED for every one that uses guides."""
    applies: Callable[[Problem], bool] = always

    def changes(self, method: str, guided: bool) -> bool:
        return any(word in method + "+guides" * guided for word in self.within)


def each_with(sizes: dict[str, Any], **changes: Any) -> dict[str, Any]:
    return {regime: replace(each, **changes) for regime, each in sizes.items()}


def same_in_a_plane(sizes: dict[str, Any]) -> dict[str, Any]:
    return sizes | {"scattered": sizes["small"], "wide": sizes["small"]}


def on_a_lattice(problem: Problem) -> bool:
    return on_grids(problem) and lattices.find(problem) is not None


def has_margins(problem: Problem) -> bool:
    return bool(imitation.margins(problem).any())


def is_wide(problem: Problem) -> bool:
    return problem.regime == "wide"


def is_scattered(problem: Problem) -> bool:
    return problem.regime == "scattered"


def has_guides(problem: Problem) -> bool:
    return bool(problem.guides)


SPECTRAL = ("kriging",)
ORDINARY = ("isotropic", "lifted")

PARTS = [
    # Trials
    Part("trials on a lattice", {"auto.lattices": {"find": lambda problem: None}}, applies=on_a_lattice),
    Part("trials on a margin", {"auto.imitation": {"OPEN_SHARE": 1e9}}, applies=has_margins),
    Part("trials with copies of the holes", {"auto.imitation": {"PREFERENCE_FOR_COPIES": -np.inf}}),
    Part(
        "trials on edges",
        {"auto.imitation": {"contrast_of": lambda problem: np.zeros(problem.topology.size)}},
        applies=is_scattered,
    ),
    Part(
        "trials that hide guides",
        {"auto.guide_gaps": {"LEAST_EXCESS": 1, "LEAST_EXCESS_OF_ALL": 1}},
        applies=has_guides,
    ),
    Part("trials after the first", {"auto.trials": {"MOST_TRIALS": 1}}),
    # The blend
    Part("blend by context", {"auto.blend": {"CONTEXT_STIFFNESS": RIGID}}),
    Part("blend's steps towards the median", {"auto.blend": {"MEDIAN_STEPS": 0}}),
    # The expected error
    Part("error model's folds", {"auto.training": {"FOLDS": 1}}),
    Part("error model's boundary sensitivity", {"auto.uncertainty": {"SENSITIVITY_SECONDS": 0}}, applies=is_wide),
    Part("error model's lattice factor", {"auto.calibration": {"TRUST_IN_LATTICE": 0}}, applies=on_a_lattice),
    # Within the methods
    Part("kriging's sizes by gap", {"methods.kriging": {"SIZES": same_in_a_plane(kriging.SIZES)}}, within=SPECTRAL),
    Part(
        "kriging's further rounds", {"methods.kriging": {"SIZES": each_with(kriging.SIZES, rounds=1)}}, within=SPECTRAL
    ),
    Part("kriging's thin plate", {"methods.kriging.ordinary": {"HEDGED_REGIMES": ()}}, within=ORDINARY),
    Part("kriging's local direction at sites", {"methods.kriging.moving": {"GAIN": 0}}, within=("moving",)),
    Part("kriging's outliers at sites", {"methods.kriging.moving": {"OUTLIER_NOISE": 0}}, within=("moving",)),
    Part("patches' sizes by gap", {"methods.patches": {"SIZES": same_in_a_plane(patches.SIZES)}}, within=("patches",)),
    Part("lines' pooled misfits", {"methods.lines": {"NEARBY_WEIGHT": 0}}, within=("straight",)),
    Part("network's second pass", {"methods.learned": {"TURNS": (False,)}}, within=("learned",)),
    Part("medoid's vote", {"methods.edges": {"SHALLOW": np.inf}}, within=("edge",)),
    Part("guides' blurs", {"methods.guidance.features": {"BLURS": ()}}, within=GUIDED),
    Part("guides' bumps", {"methods.guidance.features": {"MOST_COLUMNS_FOR_BUMPS": 0}}, within=GUIDED),
    Part("guides' local coefficients", {"methods.guidance.local": {"LEAST_GAIN": np.inf}}, within=GUIDED),
    Part("guides' edge weights", {"methods.guidance.steps": {"WEIGHT_POWER": 0}}, within=GUIDED),
]
