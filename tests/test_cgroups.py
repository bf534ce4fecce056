"""Control groups as container engines and batch systems lay them out, in folders made here."""

import pytest

from manifold_inpaint import cgroups, limits
from manifold_inpaint.compiled import threads

GIB = 2**30
UNLIMITED = 2**63 - 4096

MACHINES = {
    "a container with its own namespace": (["0::/"], {"memory.max": 2 * GIB, "cpu.max": "150000 100000"}, (2 * GIB, 2)),
    "a task below its job's limits": (
        ["0::/slurm/job:7/step/task"],
        {
            "slurm/memory.max": 64 * GIB,
            "slurm/cpu.max": "800000 100000",
            "slurm/job:7/memory.max": 4 * GIB,
            "slurm/job:7/step/cpu.max": "150000 50000",
            "slurm/job:7/step/task/memory.max": "max",
            "slurm/job:7/step/task/cpu.max": "max 100000",
            "slurm/other/memory.max": GIB,
        },
        (4 * GIB, 3),
    ),
    "version 1 beside an empty version 2": (
        ["5:memory:/slurm/job", "4:cpu,cpuacct:/user", "3:cpuset:/other", "0::/"],
        {
            "memory/memory.limit_in_bytes": UNLIMITED,
            "memory/slurm/memory.limit_in_bytes": 3 * GIB,
            "memory/slurm/job/memory.limit_in_bytes": UNLIMITED,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100_000,
            "cpu/user/cpu.cfs_quota_us": 20_000,
            "cpu/user/cpu.cfs_period_us": 100_000,
        },
        (3 * GIB, 1),
    ),
    "a version 1 container that sees only its own group": (
        ["5:memory:/pods/a/box"],
        {"memory/memory.limit_in_bytes": 5 * GIB},
        (5 * GIB, None),
    ),
    "no limits": (["0::/user"], {"user/memory.max": "max", "user/cpu.max": "max 1"}, (None, None)),
}


@pytest.mark.parametrize("name", MACHINES)
def test_the_tightest_limit_counts(tmp_path, name):
    memberships, limit_files, expected = MACHINES[name]
    files = {f"sys/fs/cgroup/{path}": content for path, content in limit_files.items()}
    for path, content in (files | {"proc/self/cgroup": "\n".join(memberships)}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{content}\n")
    assert (cgroups.memory_limit(tmp_path), cgroups.core_limit(tmp_path)) == expected


def test_a_system_without_them(tmp_path):
    assert (cgroups.memory_limit(tmp_path), cgroups.core_limit(tmp_path)) == (None, None)


def test_they_bound_memory_and_threads(monkeypatch):
    monkeypatch.setattr(cgroups, "memory_limit", lambda: 12345)
    monkeypatch.setattr(cgroups, "core_limit", lambda: 1)
    assert (limits.memory_limit(), threads.available()) == (12345, 1)
