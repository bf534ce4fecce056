"""Each denoiser's error, estimated without the truth."""

import time

import numpy as np

from ..auto.evaluation import Score
from ..errors import InputError
from ..problem import Problem, Settings
from ..progress import Meter
from . import estimation, filters, learned, parts, risk
from .denoiser import credible
from .preparation import prepare

_SAMPLE_PIXELS = 2**17


def scores(problem: Problem, settings: Settings, meter: Meter) -> list[Score]:
    """Best first, over the known pixels. Each is the expected error of `auto`, plus what its own risk is more."""
    if not problem.known.any():
        raise InputError("No pixel is known, so there is nothing to denoise. Check the mask and the domain.")
    sample = parts.sample_of(problem, _SAMPLE_PIXELS)
    squares: dict[str, np.ndarray] = {}
    seconds: dict[str, float] = {}
    divided = parts.parts_of(sample)
    for done, part in enumerate(divided):
        for name, (errors, taken) in _errors(part.problem, settings).items():
            squares[name] = squares.get(name, 0.0) + errors**2
            seconds[name] = seconds.get(name, 0.0) + taken
        meter((done + 1) / len(divided))
    table = [Score(name, float(np.sqrt(each).mean()), seconds[name], len(each)) for name, each in squares.items()]
    return sorted(table, key=lambda score: score.error)


def _errors(problem: Problem, settings: Settings) -> dict[str, tuple[np.ndarray, float]]:
    """For each denoiser that suits the problem: the expected error of each known pixel, and its seconds."""
    began = time.perf_counter()
    prepared = prepare(problem, credible(problem, settings.noise))
    preparing = time.perf_counter() - began
    if prepared is None:
        return {"auto": (np.zeros(np.count_nonzero(problem.known)), preparing)}
    observed = prepared.observed
    probe = estimation.probe_of(problem, prepared)
    blends = {}
    seconds = {}
    for family in (*filters.FAMILIES, None):
        if names := filters.available(observed, family):
            started = time.perf_counter() if family else began + preparing  # `auto` uses what the others have made
            blends[family or "auto"] = estimation.best_blend(probe, names)
            seconds[family or "auto"] = preparing + time.perf_counter() - started
    best = blends["auto"]
    shortening = estimation.mean_over_root(observed.dimension)
    if best.error_ratio:
        least = (best.error_ratio * learned.expected_error(observed) / shortening) ** 2
    else:
        least = probe.squared_error(best.weights)
    factors = shortening * estimation.stretch_of(problem, prepared, risk.blended(observed, best.weights))
    errors = {}
    for name, blend in blends.items():
        squares = least + np.maximum(probe.excess(blend.weights, best.weights), 0)
        errors[name] = (factors * np.sqrt(squares))[problem.known], seconds[name]
    return errors
