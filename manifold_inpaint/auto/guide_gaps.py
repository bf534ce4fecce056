"""Where the real gaps hide the guides too, as a lake hides every image of a stack, the trials must do the same."""

from dataclasses import replace

import numpy as np

from ..methods.sampling import at_most
from ..problem import Problem
from .surroundings import groups_of

LEAST_EXCESS = 0.25
"""One column may be absent from this share more of the gaps by mere chance, as its own gaps are few and wide."""
LEAST_EXCESS_OF_ALL = 0.02
"""All of a guide's columns at once hardly ever are, and then each one's excess counts."""

_SAMPLE = 10_007


def shares(problem: Problem) -> dict[str, np.ndarray]:
    """For each guide, (columns,): the share of the gaps in which a column is absent *because* they are gaps."""
    targets = at_most(_SAMPLE, problem.targets)
    known = at_most(_SAMPLE, np.flatnonzero(problem.known))
    found = {}
    for guide in problem.guides:
        in_gaps = np.isnan(guide.values[targets])
        elsewhere = np.isnan(guide.values[known])
        each = _excess(in_gaps, elsewhere)
        together = _excess(in_gaps.all(axis=1), elsewhere.all(axis=1))
        found[guide.name] = each * (each > (0 if together > LEAST_EXCESS_OF_ALL else LEAST_EXCESS))
    return found


def _excess(in_gaps: np.ndarray, elsewhere: np.ndarray) -> np.ndarray:
    """From two masks of absence, a row for each pixel: the q with  1 - mean(in_gaps) = (1 - q)(1 - mean(elsewhere))."""
    usual = elsewhere.mean(axis=0)
    return (in_gaps.mean(axis=0) - usual) / np.maximum(1 - usual, 1e-9)


def hiding(trial: Problem, hidden: np.ndarray, wanted: dict[str, np.ndarray], rng: np.random.Generator) -> Problem:
    """The `trial` with each column of a guide absent from its `wanted` share of the targets at the positions `hidden`.

    Whole holes lose it, and the same ones for all columns as far as the shares allow.
    """
    if not any(each.any() for each in wanted.values()):
        return trial
    groups = groups_of(trial)[hidden]
    groups = rng.permutation(groups.max() + 1)[groups]
    sizes = np.bincount(groups)
    ranks = ((np.cumsum(sizes) - sizes / 2) / len(groups))[groups]  # between 0 and 1, and the same within a group
    pixels = trial.targets[hidden]
    guides = []
    for guide in trial.guides:
        values = guide.values.copy()
        values[pixels] = np.where(ranks[:, None] < wanted[guide.name], np.nan, values[pixels])
        guides.append(replace(guide, values=values))
    return trial.guided_by(guides)
