"""Threads, the vector functions and the disk cache."""

import importlib
import pkgutil
import threading

import numpy as np
import pytest
from core_samples import discs, geometry, problem_of, random_points, settings
from numba.core.dispatcher import Dispatcher

import manifold_inpaint
from manifold_inpaint import methods
from manifold_inpaint.compiled import threads


def test_angles_and_logarithms_are_right_to_the_last_digits():
    angles = np.concatenate([np.linspace(0, np.pi, 2001), np.logspace(-12, 0, 200)])
    sphere = geometry("sphere")
    found = sphere.distance(sphere.origin, np.column_stack([0 * angles, np.sin(angles), np.cos(angles)]))
    np.testing.assert_allclose(found, angles, rtol=2e-15, atol=1e-28)
    velocities = sphere.log(sphere.origin, np.column_stack([0 * angles, np.sin(angles), np.cos(angles)]))
    np.testing.assert_allclose(np.linalg.norm(velocities, axis=1), angles, rtol=2e-15)
    roots = 1 + np.arange(1, 4000) / 64.0
    np.testing.assert_allclose(
        geometry("spd-1").log(np.ones(1), roots[:, None] ** 2)[:, 0], 2 * np.log(roots), rtol=2e-15
    )


def test_each_keeps_the_order_and_uses_the_threads_asked_for():
    meeting = threading.Barrier(3, timeout=30)
    with threads.limit(3):
        assert threads.each(lambda item: (meeting.wait(), 2 * item)[1], range(9)) == list(range(0, 18, 2))


def test_a_failure_in_any_thread_is_raised():
    with threads.limit(2), pytest.raises(ZeroDivisionError):
        threads.each(lambda item: 1 / (item - 5), range(50))


@pytest.mark.parametrize("variable", ["OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK", "NUMBA_NUM_THREADS"])
def test_the_environment_limits_the_threads(monkeypatch, variable):
    monkeypatch.setenv(variable, "1")
    assert threads.available() == 1


@pytest.mark.parametrize(
    ("name", "method"), [("sphere", "infinity-laplace"), ("circle", "auto"), ("cubic", "edge-preserving")]
)
def test_work_that_is_really_shared_gives_the_same_bytes(name, method):
    rng, manifold = np.random.default_rng(0), geometry(name)
    problem = problem_of(manifold, random_points(manifold, 200**2, rng), discs((200, 200), 50, 5, rng))
    results = []
    for count in (1, 3):
        with threads.limit(count):
            results.append(methods.run(problem, method, settings()).points)
    assert np.array_equal(*results)


def test_no_kernel_is_compiled_for_two_sets_of_types():
    """That would waste time, and first runs started together could mix up the cache."""
    rng = np.random.default_rng(0)
    for name, shape in [("circle", (40,)), ("spd-2", (16, 16)), ("cubic", (1, 14, 15)), ("line", (8, 8, 8))]:
        manifold = geometry(name)
        problem = problem_of(manifold, random_points(manifold, np.prod(shape), rng), rng.random(shape) < 0.2)
        methods.run(problem, "auto", settings())
        methods.run(
            problem, "infinity-laplace", settings({"sigma": 1}, {"scheme": "explicit", "step": 1, "tolerance": 0})
        )
        methods.run(problem, "infinity-laplace", settings(None, {"layers": "grow"}))
    names = [found.name for found in pkgutil.walk_packages(manifold_inpaint.__path__, "manifold_inpaint.")]
    modules = [
        importlib.import_module(name)
        for name in names
        if name.split(".")[1] in ("patch_graph", "topology", "solvers", "methods", "auto", "manifolds")
    ]
    kernels = {
        f"{module.__name__}.{name}": len(value.signatures)
        for module in modules
        for name, value in vars(module).items()
        if isinstance(value, Dispatcher) and value.targetoptions.get("nogil")
    }
    assert max(kernels.values()) == 1, kernels
