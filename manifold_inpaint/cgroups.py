"""The limits that Linux control groups put on this process, as Docker, Kubernetes, Slurm and systemd set them.

A group is bound by its own limit and by those of all groups above it. Version 2 has one tree of groups, version 1 a
tree for each controller, and a machine may have both.
"""

import functools
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


@functools.cache
def memory_limit(process: Path = _PROCESS) -> int | None:
    """In bytes. Version 1 writes "no limit" as a huge number, which is passed on."""
    limits = []
    for group in _groups("memory", process):
        texts = [_text(group / "memory.max"), _text(group / "memory.limit_in_bytes")]
        texts += re.findall(r"hierarchical_memory_limit (\d+)", _text(group / "memory.stat"))  # of groups out of sight
        limits += [int(text) for text in texts if text.isdecimal()]
    return min(limits, default=None)


@functools.cache
def core_limit(process: Path = _PROCESS) -> int | None:
    """The quota of processor time in cores, rounded up. A set of allowed cores shows in the affinity instead."""
    limits = []
    for group in _groups("cpu", process):
        version_1 = [_text(group / "cpu.cfs_quota_us"), _text(group / "cpu.cfs_period_us")]
        with suppress(ValueError, ZeroDivisionError):  # "max", or no such file
            quota, period = map(int, _text(group / "cpu.max").split() or version_1)
            limits += [math.ceil(quota / period)] if quota > 0 else []
    return min(limits, default=None)


def _groups(controller: str, process: Path) -> Iterator[Path]:
    """The folders of the process's group and of those above it, in each mounted tree that may hold the controller."""
    own = {}
    for controllers, path in re.findall(r"^\d+:([^:]*):(.*)$", _text(process / "cgroup"), re.MULTILINE):
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    mounts = re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .*- (cgroup2?) \S+ (\S+)$", _text(process / "mountinfo"), re.MULTILINE
    )
    for root, mount_point, kind, options in mounts:
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            with suppress(ValueError):  # this mount shows another branch of the tree
                group = own[kind].relative_to(_unescaped(root))
                if ".." not in group.parts:
                    yield from (Path(_unescaped(mount_point), each) for each in [group, *group.parents])


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""
