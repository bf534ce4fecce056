"""Every file that a job would read or write, with the companions that its config does not name.

No error may end the batch here: the job meets it again when it runs, and reports it.
"""

from contextlib import ExitStack, suppress

from ..config.schema import InputArray, Mask
from ..formats import may_have_companions, open_image
from .inputs import Inputs
from .job import Files, Job
from .outputs import Outputs


def files_read(job: Job) -> Files:
    """Each input is opened by itself: its companions need protection even if the job is bound to fail."""
    config, files = job.config, job.inputs
    arrays: list[tuple[str, InputArray | Mask | None]] = [("mask", mask) for mask in config.mask]
    arrays += [("input", config.input), ("domain", config.domain), ("truth", config.truth)]
    for key, array in arrays:
        if array and array.path and may_have_companions(array.path):
            with suppress(Exception), open_image(array.path, array.dataset) as source:
                files += [(key, path) for path in source.files]
    return files


def files_written(job: Job) -> Files:
    output, files = job.config.output, job.outputs
    if any(array and may_have_companions(array.path) for array in (output, output.filled, output.uncertainty)):
        with suppress(Exception), ExitStack() as resources:
            files += Outputs(Inputs(job, resources)).files
    return files
