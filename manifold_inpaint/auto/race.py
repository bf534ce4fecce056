"""Run trials, and drop the candidates that cannot win or do not earn their time."""

from collections.abc import Iterator

import numpy as np

from .. import methods, tuning
from ..manifolds.base import lengths
from ..problem import Problem
from ..progress import Meter
from . import candidates as pool
from .candidates import Candidate
from .evidence import Evidence
from .surroundings import surroundings_of
from .trials import Trial

_DOUBT = 2.0
"""Standard errors."""
_FEWEST_PAIRS = 1000
_QUICK = 10
"""Microseconds for each target."""


def race(
    evidence: Evidence, trials: Iterator[Trial], field: list[Candidate], repeats: float, meter: Meter
) -> list[Candidate]:
    """The candidates to blend. The job is `repeats` times as large as the problem."""
    problem = evidence.problem
    wanted, spent = tuning.HIDDEN_PIXELS[problem.regime], 0.0
    enough = tuning.FEWEST_HIDDEN if _is_even(problem) else wanted / 3
    patience = tuning.TRIAL_SECONDS * min(1, repeats * len(problem.targets) / tuning.SMALL_JOB)
    is_small = patience < tuning.TRIAL_SECONDS  # then the fill costs mostly what the pixels round its gaps do
    while True:
        meter(min(1, len(evidence) / wanted))
        spent += pool.cost(evidence.trials[-1][0].problem, field)
        if len(evidence) >= enough or evidence.samples >= tuning.ENOUGH_SAMPLES / 4:
            field = _without_losers(evidence, field, repeats)
        filling = 0 if is_small else repeats * pool.cost(problem, field)
        is_decided = len(field) == 1 or spent > max(patience, filling / 2)
        is_measured = len(evidence) >= wanted / 3 or evidence.samples >= tuning.ENOUGH_SAMPLES
        if (is_decided and is_measured) or (trial := next(trials, None)) is None:
            return _earning_their_time(evidence, field, field, repeats)
        evidence.add(trial, field)


def starters(problem: Problem, field: list[Candidate], repeats: float) -> list[Candidate]:
    """Those to run on the first trial at once: in a large job only the quick ones, which may settle it."""
    named = {each: methods.named(each.method) for each in field}
    quick = [each for each, method in named.items() if not method.start and method.cost.per_target < _QUICK]
    is_large = repeats * len(problem.targets) >= tuning.HASTY_JOB and problem.hole_radius > tuning.SCATTERED_DEPTH
    return quick if is_large and len(quick) > 2 else field


def settled(evidence: Evidence, quick: list[Candidate]) -> Candidate | None:
    """The best of these, if no other method can do better.

    That is so if it leaves only white noise, in an image that is alike everywhere, and it is no copy of known pixels:
    else that noise would be a pattern.
    """
    leader, (trial, estimates) = min(quick, key=evidence.error), evidence.trials[0]
    if methods.named(leader.method).copies_values or leader.method == "infinity-laplace":
        return None
    problem, points = trial.problem, estimates.made[leader].points
    misses = np.zeros((len(points), problem.manifold.tangent_width))
    misses[trial.hidden] = problem.manifold.log(points[trial.hidden], trial.truth)
    around = surroundings_of(problem)
    pairs = np.isin(around.edges.rows, trial.hidden) & np.isin(around.positions, trial.hidden)
    first, second = misses[around.edges.rows[pairs]], misses[around.positions[pairs]]
    is_white = len(first) > _FEWEST_PAIRS and (first * second).sum() <= tuning.WHITE_NOISE * (first**2).sum()
    return leader if is_white and _is_even(evidence.problem) else None


def _is_even(problem: Problem) -> bool:
    around = surroundings_of(problem)
    roughness = around.group_means(around.roughness[:, None])
    return bool(roughness.std() < tuning.EVEN_IMAGE * roughness.mean())


def _without_losers(evidence: Evidence, field: list[Candidate], repeats: float) -> list[Candidate]:
    misses = {each: evidence.misses(evidence.points(each)) for each in field}
    leader = min(misses.values(), key=lambda each: evidence.shares @ each)
    excesses = {each: evidence.excess(misses[each], tuning.CLEARLY_WORSE * leader) for each in field}
    losers = [each for each, (excess, doubt) in excesses.items() if excess > _DOUBT * doubt]
    return _earning_their_time(evidence, field, losers, repeats)


def _earning_their_time(
    evidence: Evidence, field: list[Candidate], doubtful: list[Candidate], repeats: float
) -> list[Candidate]:
    """Drop doubtful candidates, the least useful first, while the error that adds is worth less than the time saved."""
    if len(field) == 1 or not doubtful:
        return field
    problem, (blend, predictions) = evidence.problem, evidence.blend(field)
    scores = blend.scores(predictions)
    misses = predictions.tangent_misses(problem.manifold, evidence.truth, int(blend.prior.argmax()))
    weights = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -200))
    worth = tuning.WORTH_OF_A_SECOND * min(repeats, tuning.LARGE_JOB / len(problem.targets))

    def price(kept: list[Candidate]) -> float:
        """The blend's error in the tangent space, with its time as a surcharge."""
        shares = weights * np.isin(range(len(field)), [field.index(each) for each in kept])
        miss = np.einsum("pf,pfc->pc", shares, misses)
        error = evidence.shares @ (lengths(miss) / shares.sum(axis=1)) + 1e-9 * blend.scale
        return float(error * (1 + worth * pool.cost(problem, kept) + 1e-4 * len(kept)))

    kept = field
    while options := [[other for other in kept if other not in going] for going in _departures(kept, doubtful)]:
        best = min(options, key=price)
        if price(best) > price(kept):
            break
        kept = best
    return kept


def _departures(kept: list[Candidate], doubtful: list[Candidate]) -> Iterator[list[Candidate]]:
    """Each doubtful candidate alone, and with those that start from it: only together do they save its time."""
    for leaving in kept:
        family = [each for each in kept if leaving in pool.with_starts([each])]
        for going in [[leaving], family][: 1 + (len(family) > 1)]:
            if len(going) < len(kept) and set(going) <= set(doubtful):
                yield going
