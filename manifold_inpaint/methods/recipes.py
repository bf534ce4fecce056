"""The registry of methods. A recipe is a method with its parameters, and may start from another's result."""

import functools
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..progress import Report
from . import edges, infinity_laplace, kriging, nearest, patches, smooth
from .problem import Problem, Settings, parts
from .scene import Scene


@dataclass(frozen=True)
class Recipe:
    run: Callable[["Fills", Report], np.ndarray]
    cost: float
    """Its time for each pixel, roughly, relative to the others. Never measured, so that choices can be repeated."""
    start: str | None = None


def book(problem: Problem) -> dict[str, Recipe]:
    """Every recipe, after the one that it starts from, with sizes that suit the problem's holes.

    The names that are not methods are variants for `auto` to draw on.
    """
    rough = kriging.Model(tile=18, window=48, support=128, taper=12, reach=24, roughness=0.1, rounds=2)
    if problem.grid.extended_axes == 3:
        broad = kriging.Model(tile=5, window=16, support=140, taper=3, reach=4, roughness=0, rounds=2)
        rough = kriging.Model(tile=5, window=12, support=100, taper=4, reach=4, roughness=0.2, rounds=1)
        turned = patches.Model(radius=1, search=3, stride=1, ridge=0.3)
        whole = patches.Model(radius=1, search=3, stride=1, ridge=0.7)
    elif problem.hole_radius <= 2:
        broad = kriging.Model(tile=10, window=32, support=120, taper=10, reach=8, roughness=0, rounds=1)
        rough = kriging.Model(tile=8, window=20, support=80, taper=6, reach=4, roughness=0.05, rounds=1)
        turned = patches.Model(radius=2, search=11, stride=2, ridge=0.3, matches=48)
        whole = patches.Model(radius=2, search=11, stride=2, ridge=1)
    elif problem.hole_radius <= 7:
        broad = kriging.Model(tile=18, window=64, support=160, taper=16, reach=100, roughness=0, rounds=3)
        turned = patches.Model(radius=3, search=15, stride=3, ridge=0.05, matches=16, turns=2)
        whole = patches.Model(radius=2, search=15, stride=2, ridge=0.15, alignment=0.9)
    else:
        broad = kriging.Model(tile=30, window=80, support=320, taper=20, reach=100, roughness=0, rounds=3)
        turned = patches.Model(radius=5, search=31, stride=4, ridge=0.04, turns=2)
        whole = patches.Model(radius=3, search=31, stride=3, ridge=0.05, alignment=0.85)
    sharp = replace(rough, taper=0.8 * rough.taper, roughness=0.05, rounds=2)
    recipes = {
        "infinity-laplace": Recipe(Fills.run_infinity_laplace, 1),
        "nearest": Recipe(lambda fills, report: nearest.fill(fills.problem), 0.1),
        "smooth": Recipe(lambda fills, report: smooth.fill(fills.scene, report), 1),
        "kriging": _improve("smooth", 2, kriging.fill, broad),
        "kriging-rough": _improve("smooth", 1, kriging.fill, rough),
        "aligned-patches": _improve("kriging", 3, patches.fill, turned),
        "aligned-patches-whole": _improve("kriging", 3, patches.fill, replace(whole, mix_channels=False)),
        "edge-preserving": _improve("smooth", 4, edges.fill, sharp),
    }
    if not problem.manifold.has_copies:  # else the ∞-Laplacian's points need not be the copies that the scene holds
        recipes["kriging-nonlocal"] = _improve("infinity-laplace", 1, kriging.fill, replace(broad, rounds=1))
    return recipes


def _improve(start: str, cost: float, method: Callable[..., np.ndarray], model: Any) -> Recipe:
    return Recipe(lambda fills, report: method(fills.scene, model, fills.points[start], report), cost, start)


def steps(recipes: dict[str, Recipe], names: Iterable[str]) -> list[str]:
    """These recipes and those that they start from, in an order that they can run in."""
    wanted = set(names)
    for name in reversed(recipes):
        if name in wanted:
            wanted.add(recipes[name].start or name)
    return [name for name in recipes if name in wanted]


def cost(recipes: dict[str, Recipe], names: Iterable[str]) -> float:
    return sum(recipes[name].cost for name in steps(recipes, names))


def one_blas_thread() -> Any:
    """The matrices are small, our own threads fill the cores, and a BLAS that splits sums would change results."""
    return threadpool_limits(1, "blas")


class Fills:
    """The results of recipes on one problem."""

    def __init__(self, problem: Problem, settings: Settings, recipes: dict[str, Recipe]) -> None:
        self.problem, self.settings, self.recipes = problem, settings, recipes
        self.points: dict[str, np.ndarray] = {}
        self.seconds: dict[str, float] = {}
        self.details: dict[str, Any] = {}

    @functools.cached_property
    def scene(self) -> Scene:
        return Scene(self.problem)

    def run_infinity_laplace(self, report: Report) -> np.ndarray:
        points, self.details = infinity_laplace.fill(self.problem, self.settings, report)
        return points

    def make(self, names: Iterable[str], report: Report) -> "Fills":
        order = steps(self.recipes, names)
        for name, step_report in zip(order, parts(report, [self.recipes[name].cost for name in order]), strict=True):
            began = time.perf_counter()
            self.points[name] = self.recipes[name].run(self, step_report)
            self.seconds[name] = time.perf_counter() - began
        vars(self).pop("scene", None)  # it is as large as the image
        return self
