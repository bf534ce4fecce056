"""Every file that a job would read or write, with the companions that its config does not name.

No error may end the batch here: the job meets it again when it runs, and reports it.
"""

from contextlib import suppress

from ..formats import may_have_companions, open_image
from .inputs import opened
from .job import Files, Job
from .outputs import Outputs


def files_read(job: Job) -> Files:
    """Each input is opened by itself: its companions need protection even if the job is bound to fail."""
    files = job.inputs
    for key, file, dataset in job.arrays:
        if may_have_companions(file):
            with suppress(Exception), open_image(file, dataset) as source:
                files += [(key, path) for path in source.files]
    return files


def files_written(job: Job) -> Files:
    output, files = job.config.output, job.outputs
    if any(array and may_have_companions(array.path) for array in (output, output.filled, output.uncertainty)):
        with suppress(Exception), opened(job) as inputs:
            files += Outputs(inputs).files
    return files


def is_divisible(job: Job) -> bool:
    """Whether several workers can share it."""
    with suppress(Exception), opened(job) as inputs:
        return inputs.stack is not None or inputs.is_divided
    return False
