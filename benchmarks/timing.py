"""Time and memory of functions and of whole commands."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

COMMAND = [sys.executable, "-m", "manifold_inpaint"]

# A child starts with its parent's peak memory, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.perf_counter() - began, peak)
"""


def measure(command: list[str], folder: Path, environment: Mapping[str, str] | None = None) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the largest process."""
    printed = subprocess.check_output([sys.executable, "-c", _MEASURE, *command], cwd=folder, env=environment)
    seconds, megabytes = map(float, printed.split())
    return seconds, megabytes


def best_of(count: int, work: Callable[[], object]) -> float:
    times = []
    for _ in range(count):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)
