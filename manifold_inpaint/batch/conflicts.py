"""Jobs that would overwrite each other's files."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from ..errors import InputError
from ..pipeline.job import Job, identity


def conflicts(jobs: Sequence[Job]) -> dict[int, InputError]:
    """The positions of the jobs that write a file which another job writes or reads, each with its message."""
    writers: defaultdict[Hashable, list[int]] = defaultdict(list)
    readers: defaultdict[Hashable, list[int]] = defaultdict(list)
    for position, job in enumerate(jobs):
        for users, files in [(writers, job.outputs), (readers, job.inputs)]:
            for _, path in files:
                users[identity(path)].append(position)
    causes = [
        (writers, "the same output as {}. Give each job its own"),
        (readers, "an input of {}. No output may be an input: choose another path, or use two commands"),
    ]
    refused: dict[int, InputError] = {}
    for position, job in enumerate(jobs):
        for key, path in job.outputs:
            for users, cause in causes:
                other = next((each for each in users[identity(path)] if each != position), None)
                if other is not None:
                    refused.setdefault(position, InputError(f"`{key}` is {path}, {cause.format(jobs[other].name)}."))
    return refused
