"""The limits that Linux control groups put on this process, as Docker, Kubernetes, Slurm and systemd set them.

Without them a container's job would start a thread for each core of the host, and be killed where it could have been
refused. A group is bound by its own limit and by those of all groups above it.
"""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


@functools.cache
def memory_limit(root: Path = _ROOT) -> int | None:
    """In bytes. Version 1 writes "no limit" as a huge number, which is passed on."""
    texts = [
        _text(group / name) for group in _groups("memory", root) for name in ("memory.max", "memory.limit_in_bytes")
    ]
    return min((int(text) for text in texts if text.isdecimal()), default=None)


@functools.cache
def core_limit(root: Path = _ROOT) -> int | None:
    """The quota of processor time in cores, rounded up. A set of allowed cores shows in the affinity instead."""
    limits = []
    for group in _groups("cpu", root):
        version_1 = [_text(group / "cpu.cfs_quota_us"), _text(group / "cpu.cfs_period_us")]
        with suppress(ValueError):  # "max", or no such file
            quota, period = map(int, _text(group / "cpu.max").split() or version_1)
            if quota > 0:
                limits.append(math.ceil(quota / period))
    return min(limits, default=None)


def _groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of the process's group and of those above it. In a container, only the topmost may exist.

    Version 2 has one tree of groups, which names no controller. Version 1 has a tree for each.
    """
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            tree = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = PurePosixPath(path.lstrip("/"))
            yield from (tree / each for each in [group, *group.parents])


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""
