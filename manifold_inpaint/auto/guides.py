"""Decide from the first trials which guides to keep, and which methods should use them."""

from typing import NamedTuple

import numpy as np

from .. import methods
from ..problem import Guide
from .candidates import Candidate
from .evidence import Evidence

LEAST_GAIN = 0.01
"""Guides must lower the error by this share, and by a standard error more."""
SURE_GAIN = 0.025
"""Or by this share more: no useless guide gets so far."""
CLEAR_GAIN = 0.6
"""With guides that leave less than this share of the quick methods' error, no slow one is tried without them."""


class Selection(NamedTuple):
    candidates: list[Candidate]
    kept: list[str]
    """The names of guides."""
    ratios: dict[str, float]
    """For each guide, the trial error with it over that without."""


def sees_into(guide: Guide, targets: np.ndarray) -> bool:
    """Whether it has a value at any of these pixels."""
    return not np.isnan(guide.values[targets]).all()


def select(evidence: Evidence, names: list[str]) -> Selection:
    """For the methods of these `names`. Only the best are tried both ways, or a guide would double the trials."""
    problem = evidence.problem
    guide_names = [guide.name for guide in problem.guides]
    plain = [Candidate(name) for name in names]
    guided = [Candidate(name, True) for name in names if methods.named(name).uses_guides(problem)]
    if not guided or not guide_names:
        return Selection(plain, [], {})
    probes = [each for each in guided if each.is_quick] or guided
    evidence.run(probes + _unguided(probes))
    if not any(_gains(evidence, each) for each in probes):
        ratio = _least_error(evidence, probes) / _least_error(evidence, _unguided(probes))
        return Selection(plain, [], dict.fromkeys(guide_names, ratio))

    unable = [each for each in plain if each not in _unguided(guided)]
    evidence.run(guided + unable)
    leader = min(guided, key=evidence.error)
    plain = unable + _unguided(probes)
    if evidence.error(leader) > CLEAR_GAIN * _least_error(evidence, plain):
        plain += _unguided([leader])
    better = [min([each, *set(_unguided([each])) & set(plain)], key=evidence.error) for each in guided]
    candidates = list(dict.fromkeys([*better, *unable, min(plain, key=evidence.error)]))
    if len(guide_names) == 1:
        ratio = _least_error(evidence, guided) / _least_error(evidence, plain)
        return Selection(candidates, guide_names, {guide_names[0]: ratio})
    return Selection(candidates, *_one_by_one(evidence, leader, guide_names))


def _one_by_one(evidence: Evidence, leader: Candidate, names: list[str]) -> tuple[list[str], dict[str, float]]:
    """Of several guides: those that the best candidate needs, and its error over that without each."""

    def error_with(guides: set[str]) -> float:
        other = Evidence(evidence.problem, evidence.settings)
        for trial, _ in evidence.trials:
            other.add(trial.with_guides(guides))
        return _least_error(other, [leader])

    error = _least_error(evidence, [leader])
    ratios = {name: error / error_with(set(names) - {name}) for name in names}
    kept = list(names)
    for name in sorted(names, key=ratios.__getitem__, reverse=True):  # two that say the same must not both go
        if len(kept) > 1 and ratios[name] >= 1 and (kept == names or error_with(set(kept) - {name}) <= error):
            kept.remove(name)
    return kept, ratios


def _unguided(candidates: list[Candidate]) -> list[Candidate]:
    return [Candidate(each.method) for each in candidates]


def _gains(evidence: Evidence, guided: Candidate) -> bool:
    plain = Candidate(guided.method)
    excess, standard_error = evidence.excess(evidence.errors(guided), (1 - LEAST_GAIN) * evidence.errors(plain))
    return excess < -min(standard_error, SURE_GAIN * evidence.error(plain))


def _least_error(evidence: Evidence, candidates: list[Candidate]) -> float:
    return min(map(evidence.error, candidates)) + 1e-300
