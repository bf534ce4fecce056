"""The files that a job has open."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from ..config.schema import ConfidenceMap, Domain, Guide, InputArray, Mask
from ..errors import InputError
from ..formats import Source, open_image
from .job import Files, Job


class OpenFiles:
    """They stay open while `resources` does."""

    def __init__(self, job: Job, resources: ExitStack) -> None:
        self._job = job
        self._resources = resources
        self.names: Files = list(job.inputs)  # and those that they refer to
        self._sources: list[Source] = []

    @property
    def warnings(self) -> list[str]:
        """Those so far: reading a file may add to them."""
        return [warning for source in self._sources for warning in source.warnings]

    def add(self, key: str, paths: Iterable[Path]) -> None:
        """Note more files that the config's `key` leads to."""
        self.names += [(key, path) for path in dict.fromkeys(paths) if (key, path) not in self.names]

    def open(
        self, key: str, file: InputArray | Mask | Domain | Guide | ConfidenceMap, unpack: bool | None = None
    ) -> Source:
        """The file under the config's `key`. Where that is silent it is unpacked, unless `unpack` is false."""
        assert file.path is not None
        if self._job.match and not file.path.exists() and key != "input":
            raise InputError(
                f"{file.path}, the `{key}` of {self._job.config.input.path}, does not exist. Check that `*` stands "
                f"for the same text in both paths, here '{self._job.match[0]}', or narrow the pattern."
            )
        source = self._resources.enter_context(open_image(file.path, file.dataset, file.band))
        source.scratch_beside = self._job.config.output.path
        self.add(key, source.files)
        self._sources.append(source)
        is_stated = "unpack" in file.model_fields_set and file.unpack is not None
        if (file.unpack if is_stated else unpack) is not False:
            source.unpack()
        return source
