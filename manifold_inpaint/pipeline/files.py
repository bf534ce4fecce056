"""The files that a job has open."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from ..config.schema import Domain, Guide, InputArray, Mask
from ..errors import InputError
from ..formats import Source, open_image
from .job import Files, Job


class OpenFiles:
    """They stay open while `resources` does."""

    def __init__(self, job: Job, resources: ExitStack) -> None:
        self._job, self._resources = job, resources
        self.names: Files = list(job.inputs)  # and those that they refer to
        self._sources: list[Source] = []
        self._warnings: list[str] = []

    @property
    def warnings(self) -> list[str]:
        """Those so far: reading a file may add to them."""
        return [warning for source in self._sources for warning in source.warnings] + self._warnings

    def add(self, key: str, paths: Iterable[Path]) -> None:
        self.names += [(key, path) for path in dict.fromkeys(paths) if (key, path) not in self.names]

    def open(self, key: str, file: InputArray | Mask | Domain | Guide, unpack: bool | None = None) -> Source:
        """`unpack` holds where the config does not say."""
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
        unpack = unpack if file.unpack is None else file.unpack
        if unpack:
            source.unpack()
        elif unpack is None and source.is_packed and not source.is_unpacked:
            self._warnings.append(
                f"{source.path} has a scale or an offset, but its stored numbers are used. Set `{key}.unpack: true` "
                "to use its values instead, or false to settle it."
            )
        return source
