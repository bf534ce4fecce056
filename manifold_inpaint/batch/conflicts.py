"""Jobs that would overwrite each other's files."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path

from ..errors import InputError
from ..pipeline.footprint import files_read, files_written
from ..pipeline.job import Job, identity


def conflicts(jobs: Sequence[Job]) -> dict[int, InputError]:
    """The positions of the jobs that write a file which another job writes or reads, each with its message."""
    if len(jobs) < 2:
        return {}
    written = [files_written(job) for job in jobs]
    writers: defaultdict[Hashable, list[int]] = defaultdict(list)
    readers: defaultdict[Hashable, list[int]] = defaultdict(list)
    matches: defaultdict[Path, set[int]] = defaultdict(set)
    for position, job in enumerate(jobs):
        matches[job.path].add(position)
        for users, files in [(writers, written[position]), (readers, files_read(job))]:
            for _, path in files:
                users[identity(path)].append(position)
    causes = [
        (writers, "the same output as {}. Give each job its own"),
        (readers, "an input of {}. No output may be an input: choose another path, or use two commands"),
    ]
    refused: dict[int, InputError] = {}
    for position, files in enumerate(written):
        for key, path in files:
            own = (
                matches[jobs[position].path] if key == "output.report" and jobs[position].shares_report else {position}
            )
            for users, cause in causes:
                strangers = (each for each in users[identity(path)] if each not in own or users is readers)
                other = next((each for each in strangers if each != position), None)
                if other is not None:
                    message = f"`{key}` writes {path}, {cause.format(jobs[other].name)}."
                    refused.setdefault(position, InputError(message))
    return refused
