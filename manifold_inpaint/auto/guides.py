"""Decide from the first trials which guides to keep, and which methods should use them."""

from .. import methods, tuning
from .candidates import Candidate
from .evidence import Evidence

_DOUBT = 1.0
"""Standard errors."""


def weigh(evidence: Evidence, names: list[str]) -> tuple[list[Candidate], list[str], dict[str, float]]:
    """The candidates to race, the guides to keep, and for each guide the trial error with it over that without."""
    plain, guides = [Candidate(name) for name in names], evidence.problem.guides
    guided = [Candidate(name, True) for name in names if methods.named(name).uses_guides(evidence.problem)]
    if not guided:
        return plain, [], {}
    probes = [each for each in guided if not methods.named(each.method).start] or guided  # the quick ones
    evidence.run(probes + _twins(probes))
    if not any(_helps(evidence, each) for each in probes):
        ratio = _best(evidence, probes) / _best(evidence, _twins(probes))
        return plain, [], {guide.name: ratio for guide in guides}

    # Only the best are tried without the guides too, or a guide would double the trials.
    unable = [each for each in plain if not methods.named(each.method).uses_guides(evidence.problem)]
    evidence.run(guided + unable)
    leader, plain = min(guided, key=evidence.error), unable + _twins(probes)
    if evidence.error(leader) > tuning.CLEAR_GUIDE_GAIN * _best(evidence, plain):
        plain += _twins([leader])
    ratios = {guides[0].name: _best(evidence, guided) / _best(evidence, plain)}
    kept = [guide.name for guide in guides]
    if len(guides) > 1:
        ratios = {name: _best(evidence, [leader]) / _without(evidence, leader, {name}) for name in kept}
        for name in sorted(kept, key=ratios.__getitem__, reverse=True):  # two that say the same must not both go
            dropped = {guide.name for guide in guides} - set(kept) | {name}
            if len(kept) > 1 and ratios[name] >= 1 and _without(evidence, leader, dropped) <= evidence.error(leader):
                kept.remove(name)
    better = [min([each, *(twin for twin in _twins([each]) if twin in plain)], key=evidence.error) for each in guided]
    return list(dict.fromkeys([*better, *unable, min(plain, key=evidence.error)])), kept, ratios


def _twins(guided: list[Candidate]) -> list[Candidate]:
    return [Candidate(each.method) for each in guided]


def _helps(evidence: Evidence, guided: Candidate) -> bool:
    with_guides, without = (evidence.misses(evidence.points(each)) for each in (guided, Candidate(guided.method)))
    excess, doubt = evidence.excess(with_guides, (1 - tuning.LEAST_GUIDE_GAIN) * without)
    return excess < -min(_DOUBT * doubt, tuning.SURE_GUIDE_GAIN * (evidence.shares @ without))


def _best(evidence: Evidence, candidates: list[Candidate]) -> float:
    return min(map(evidence.error, candidates)) + 1e-300


def _without(evidence: Evidence, candidate: Candidate, names: set[str]) -> float:
    """The candidate's error without these guides."""
    other = Evidence(evidence.problem, evidence.settings)
    for trial, _ in evidence.trials:
        other.add(trial.with_guides({guide.name for guide in trial.problem.guides} - names), [candidate])
    return _best(other, [candidate])
