"""Run trials, and drop the candidates that cannot win or do not earn their time.

Maron and Moore (1994), Hoeffding races. Times are the methods' fixed estimates, so every run chooses alike.
"""

from collections.abc import Iterator

import numpy as np

from .. import tuning
from ..progress import Meter
from .candidates import Candidate, cost, costs, total_cost
from .evidence import Evidence
from .surroundings import group_means, surroundings_of
from .trials import HIDDEN_PIXELS, Trial

CLEARLY_WORSE = 1.03
STANDARD_ERRORS = 2.0
"""A candidate leaves once its error is that many times the best one's by so many, unless it helps the blend."""
WORTH_OF_A_SECOND = 0.01
"""The share by which a candidate must lower the error for each second that it adds, up to LARGE_JOB targets."""
LARGE_JOB = 400_000
TRIAL_SECONDS = 1.4
"""Once a third of the pixels are hidden, trials end after so long, or after half the time of the fill."""
SMALL_JOB = 1000
"""With fewer targets, the trials get less time in proportion."""
ENOUGH_SAMPLES = 80
"""Hidden places that err independently tell as much as many more pixels of a few holes."""
DECISIVE_SAMPLES = 300
"""With so many, further trials hardly change the blend."""
FEWEST_SAMPLES = 5
"""With fewer, no candidate is dropped before the end."""
NEGLIGIBLE_GAIN = 0.03
"""The race is decided once no other candidate could beat the leader by this share."""
EVEN_IMAGE = 0.25
"""If the roughness around the holes varies by less than this share, one trial speaks for all of the image."""
CLEAR_LEAD = 0.8
"""Fringes that a lifting fills with less than this share of the other quick methods' error need no slow one."""
WHITE_NOISE = 0.2
"""No slow method is tried once a quick one's residuals correlate less than this with their neighbours'.
At most about a tenth of its error is then left to gain."""

_FEWEST_PAIRS = 1000


def race(
    evidence: Evidence,
    trials: Iterator[Trial],
    candidates: list[Candidate],
    repeats: float,
    is_open: bool,
    meter: Meter,
) -> list[Candidate]:
    """The `candidates` to blend, after adding some of the `trials` to the `evidence`.

    The job is `repeats` times the problem. Unless the race `is_open`, they have all won before, and few trials do.
    """
    problem = evidence.problem
    wanted = HIDDEN_PIXELS[problem.regime]
    is_even = _is_even(evidence)
    patience = TRIAL_SECONDS * min(1, repeats * len(problem.targets) / SMALL_JOB)
    is_small = patience < TRIAL_SECONDS  # then the fill costs mostly what the pixels round its gaps do
    spent = 0.0
    while True:
        evidence.run(candidates)
        meter(min(1, len(evidence) / wanted))
        spent += cost(evidence.trials[-1][0].problem, candidates)
        has_pixels = len(evidence) >= wanted / 3
        if is_even or has_pixels or evidence.samples >= FEWEST_SAMPLES:
            candidates = _earning_their_time(evidence, candidates, _losers(evidence, candidates), repeats)
        filling = 0 if is_small else repeats * cost(problem, candidates)
        is_late = spent > max(patience, filling / 2)
        is_open = is_open and not is_late and len(candidates) > 1 and evidence.samples < DECISIVE_SAMPLES
        if is_open and (is_even or len(evidence.trials) > 1):  # else the next crop may tell another story
            is_open = not _has_no_rival(evidence, candidates)

        # The error model may need more trials than the race, and the winners alone are quicker at those.
        has_enough = has_pixels and (is_even or is_late or len(evidence) >= wanted)
        is_done = not is_open and (has_enough or evidence.samples >= ENOUGH_SAMPLES)
        if is_done or (trial := next(trials, None)) is None:
            return _earning_their_time(evidence, candidates, candidates, repeats)
        if not is_open and has_pixels:
            candidates = _earning_their_time(evidence, candidates, candidates, repeats)
        evidence.add(trial)


def quick_winner(evidence: Evidence, candidates: list[Candidate]) -> Candidate | None:
    """The best of the quick candidates, if no other can do better.

    That is so if it leaves only white noise, in an image that is alike everywhere, and it is no copy of known pixels:
    else that noise would be a pattern. And no slow method keeps fringes whole where a lifting is far ahead.
    """
    quick = [each for each in candidates if each.is_quick]
    if len(quick) < 2:
        return None
    evidence.run(quick)
    leader, second, *_ = sorted(quick, key=evidence.error)
    if leader.method == "lifted-phase" and evidence.error(leader) < CLEAR_LEAD * evidence.error(second):
        return leader
    if leader.method == "infinity-laplace" or evidence.problem.hole_radius <= tuning.SCATTERED_DEPTH:
        return None
    return leader if _is_even(evidence) and _leaves_white_noise(evidence, leader) else None


def _leaves_white_noise(evidence: Evidence, candidate: Candidate) -> bool:
    trial, fills = evidence.trials[0]
    manifold = trial.problem.manifold
    points = fills.made[candidate].points
    residuals = np.zeros((len(points), manifold.tangent_width))
    residuals[trial.hidden] = manifold.log(points[trial.hidden], trial.truth)
    around = surroundings_of(trial.problem)
    both_hidden = np.isin(around.edges.rows, trial.hidden) & np.isin(around.positions, trial.hidden)
    own = residuals[around.edges.rows[both_hidden]]
    beside = residuals[around.positions[both_hidden]]
    return len(own) > _FEWEST_PAIRS and bool((own * beside).sum() <= WHITE_NOISE * (own**2).sum())


def _is_even(evidence: Evidence) -> bool:
    around = surroundings_of(evidence.problem)
    roughness = group_means(around.groups, around.roughness[:, None])
    return bool(roughness.std() < EVEN_IMAGE * roughness.mean())


def _has_no_rival(evidence: Evidence, candidates: list[Candidate]) -> bool:
    leader = min(candidates, key=evidence.error)
    bar = (1 - NEGLIGIBLE_GAIN) * evidence.errors(leader)
    excesses = (evidence.excess(evidence.errors(each), bar) for each in candidates if each != leader)
    return all(excess > STANDARD_ERRORS * standard_error for excess, standard_error in excesses)


def _losers(evidence: Evidence, candidates: list[Candidate]) -> list[Candidate]:
    bar = CLEARLY_WORSE * evidence.errors(min(candidates, key=evidence.error))
    excesses = {each: evidence.excess(evidence.errors(each), bar) for each in candidates}
    return [each for each, (excess, standard_error) in excesses.items() if excess > STANDARD_ERRORS * standard_error]


def _earning_their_time(
    evidence: Evidence, candidates: list[Candidate], doubtful: list[Candidate], repeats: float
) -> list[Candidate]:
    """Drop `doubtful` ones, the least useful first, while the error this adds is worth less than the time saved."""
    if len(candidates) == 1 or not doubtful:
        return candidates
    problem = evidence.problem
    predictions = evidence.predictions(candidates)
    blend = evidence.blend(predictions)
    scores = blend.scores(predictions).T
    weights = np.exp(np.maximum(scores - scores.max(axis=0), -200))  # (candidates, hidden)
    residuals = blend.residuals(predictions, evidence.truth)
    weighted = residuals * weights  # (tangent width, candidates, hidden)
    worth = WORTH_OF_A_SECOND * min(repeats, LARGE_JOB / len(problem.targets))
    steps = {each: costs(problem, each) for each in candidates}

    def price(kept: list[Candidate]) -> float:
        """The blend's error in the tangent space, with its time as a surcharge."""
        is_kept = np.array([float(each in kept) for each in candidates])
        errors = np.sqrt(((is_kept @ weighted) ** 2).sum(axis=0)) / (is_kept @ weights)
        surcharge = worth * total_cost(steps[each] for each in kept) + 1e-4 * len(kept)
        return float((errors.mean() + 1e-9) * (1 + surcharge))

    kept = candidates
    while True:
        # Each alone, and with those that start from it: only together do they save its time.
        leaving = [[each] for each in kept]
        leaving += [family for each in kept if len(family := [other for other in kept if each in steps[other]]) > 1]
        allowed = [group for group in leaving if len(group) < len(kept) and set(group) <= set(doubtful)]
        best = min([*([each for each in kept if each not in group] for group in allowed), kept], key=price)
        if best is kept:
            return kept
        kept = best
