"""Jobs that would overwrite each other's files."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path

from ..errors import InputError
from ..pipeline.footprint import files_read, files_written
from ..pipeline.job import Files, Job, identity


def conflicts(jobs: Sequence[Job]) -> dict[int, InputError]:
    """The positions of those `jobs` that write a file which another job writes or reads, each with its message."""
    if len(jobs) < 2:
        return {}
    written = [files_written(job) for job in jobs]
    writers = _users_by_file(jobs, written)
    readers = _users_by_file(jobs, [files_read(job) for job in jobs])
    causes = [
        (writers, "the same output as {}. Give each job its own"),
        (readers, "an input of {}. No output may be an input: choose another path, or use two commands"),
    ]
    refused: dict[int, InputError] = {}
    for position, files in enumerate(written):
        for (key, path), (users, cause) in itertools.product(files, causes):
            own = _user(jobs, position, key)
            other = next((job for user, job in users[identity(path)].items() if user != own), None)
            if other is not None:
                refused.setdefault(position, InputError(f"`{key}` writes {path}, {cause.format(other.name)}."))
    return refused


def _users_by_file(jobs: Sequence[Job], files: Sequence[Files]) -> defaultdict[Hashable, dict[int | Path, Job]]:
    """For the identity of each of the `jobs`' `files`: who uses it, each with the first job that does."""
    users: defaultdict[Hashable, dict[int | Path, Job]] = defaultdict(dict)
    for position, own in enumerate(files):
        for key, path in own:
            users[identity(path)].setdefault(_user(jobs, position, key), jobs[position])
    return users


def _user(jobs: Sequence[Job], position: int, key: str) -> int | Path:
    """Whose file the `key` names: the job's at this `position`, or its config's if all its matches share it."""
    job = jobs[position]
    return job.path if key == "output.report" and job.shares_report else position
