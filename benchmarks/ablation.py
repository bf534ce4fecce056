"""Take each part out of `auto` in turn, and print what the error then is on the images of corpus.py.

    python benchmarks/ablation.py [--seed N] [--cache FOLDER] [WORD ...]

Words choose the parts whose names hold them. Every fill is kept, so only what a part changes is computed again. A cache
folder keeps them for the next run too; empty it after changing a method.
"""

import argparse
import contextlib
import hashlib
import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest import mock

import corpus
import numpy as np
from ablation_parts import PARTS, Part

from manifold_inpaint import auto, catalog, methods
from manifold_inpaint.auto import candidates
from manifold_inpaint.compiled import blas, threads
from manifold_inpaint.problem import Estimate, Method, Problem, Settings, once_for_each_problem
from manifold_inpaint.progress import Meter, unmetered

FLOOR = 0.1
"""This share of the spline's error is added to both sides of a ratio, lest a nearly exact fill decide the mean."""

named = methods.named


@once_for_each_problem
def digest(problem: Problem) -> str:
    found = hashlib.sha1(repr((problem.topology.shape, problem.manifold.name)).encode())
    for array in (problem.points, problem.known, problem.missing, *(guide.values for guide in problem.guides)):
        found.update(np.ascontiguousarray(array).data)
    return found.hexdigest()


def cached(folder: Path, part: Part, name: str) -> Method:
    """The method of this name as it is without the `part`, with its fills kept in the `folder`."""
    method = named(name)
    if method.calibrate:
        return method

    def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
        is_changed = part.changes(name, bool(problem.guides))
        key = hashlib.sha1((digest(problem) + name + part.name * is_changed).encode())
        if start is not None:
            key.update(np.ascontiguousarray(start.points).data)
        path = folder / f"{name}@{key.hexdigest()}"
        if not path.exists():
            path.write_bytes(pickle.dumps(method.fill(problem, start, settings, meter)))
        return pickle.loads(path.read_bytes())

    skips_its_start = part.method is not None and method.start == part.method
    return replace(method, fill=fill, start=named(part.method).start or "smooth" if skips_its_start else method.start)


@contextlib.contextmanager
def without(part: Part, folder: Path) -> Iterator[None]:
    usual = candidates.worth_trying

    def fewer(problem: Problem) -> list[str]:
        return [name for name in usual(problem) if name != part.method] or ["nearest"]

    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.object(methods, "named", lambda name: cached(folder, part, name)))
        stack.enter_context(mock.patch.object(candidates, "worth_trying", fewer))
        for target, values in part.patches.items():
            stack.enter_context(mock.patch.multiple(f"manifold_inpaint.{target}", **values))
        yield


@dataclass
class Outcome:
    calibration: Any
    error: float
    misjudgement: float
    """The factor, at least 1, between the expected and the true mean error."""

    @classmethod
    def of(cls, case: corpus.Case, calibration: Any = None) -> "Outcome":
        problem = replace(case.problem)  # without what was derived under other constants
        calibration = calibration or auto.METHOD.calibrate(problem, Settings(), unmetered, (), 1)
        estimate = methods.run(problem, "auto", Settings(calibration=calibration))
        error = float(case.errors(estimate.points).mean())
        return cls(calibration, error, float(np.exp(abs(np.log(estimate.uncertainty.mean() / error)))))


def is_touched(part: Part, case: corpus.Case, whole: Outcome) -> bool:
    """A method that has lost the race does not change the result by leaving, or by changing."""
    steps = candidates.with_starts(whole.calibration.candidates)
    if part.method:
        return any(step.method == part.method for step in steps)
    if part.within:
        return any(part.changes(*step) for step in steps)
    return part.applies(case.problem)


def row(part: Part, cases: list[corpus.Case], wholes: list[Outcome], floors: np.ndarray, folder: Path) -> list[str]:
    """A part of one method is taken out under the same calibration. Any other part gets new trials."""
    with without(Part("nothing"), folder):
        touched = [is_touched(part, case, whole) for case, whole in zip(cases, wholes, strict=True)]
    with without(part, folder):
        outcomes = [
            Outcome.of(case, whole.calibration if part.within else None) if is_run else whole
            for case, whole, is_run in zip(cases, wholes, touched, strict=True)
        ]
    ratios = ([each.error for each in outcomes] + floors) / ([each.error for each in wholes] + floors)
    misjudged = np.array([each.misjudgement for each in outcomes]) / [each.misjudgement for each in wholes]
    cells = [part.name, str(sum(touched)), f"{np.exp(np.log(ratios).mean()) - 1:+.1%}"]
    for factors in (ratios, misjudged):
        cells.append(f"{factors.max() - 1:+.0%} {cases[factors.argmax()].name}" if factors.max() > 1.005 else "")
    return [*cells, f"{np.exp(np.log(misjudged).mean()) - 1:+.1%}"]


def main(seed: int, folder: Path, words: list[str]) -> None:
    cases = list(corpus.cases(seed))
    with without(Part("nothing"), folder):
        wholes = [Outcome.of(case) for case in cases]
        splines = np.array(
            [each.errors(methods.run(each.problem, "smooth", Settings()).points).mean() for each in cases]
        )
    ratio = np.exp(np.log([each.error for each in wholes] / splines).mean())
    honest = sum(each.misjudgement < 1.5 for each in wholes)
    print(f"{len(cases)} images: {ratio:.3f} of the spline's error, expected within a factor of 1.5 on {honest}\n")

    columns = ["without", "images", "mean error", "worst case", "worst misjudgement", "mean misjudgement"]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    names = [name for name in catalog.METHODS | catalog.VARIANTS if name not in candidates.NO_CANDIDATES]
    for part in [*(Part(f"`{name}`", method=name) for name in names), *PARTS]:
        if not words or any(word in part.name for word in words):
            print("|", " | ".join(row(part, cases, wholes, FLOOR * splines, folder)), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cache", type=Path)
    parser.add_argument("words", nargs="*", metavar="WORD")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threads.limit(1), blas.single_threaded():
        (arguments.cache or Path(scratch)).mkdir(exist_ok=True)
        main(arguments.seed, arguments.cache or Path(scratch), arguments.words)
