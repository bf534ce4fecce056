"""NumPy's .npz: a zip archive of .npy files."""

import shutil
import zipfile
from collections.abc import Set
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from .. import names
from ..access import Storage, reading
from ..lazy import Permuted
from ..output import EVERYTHING, Content, Output, Trait
from ..source import Source
from . import npy


class Reader(Source):
    def __init__(self, path: Path, resources: ExitStack, dataset: str | None) -> None:
        super().__init__(path, resources)
        self.archive = resources.enter_context(zipfile.ZipFile(path))
        shapes = {}
        for name in self.archive.namelist():
            if name.endswith(".npy"):
                with self.archive.open(name) as member:
                    shape, _, dtype = npy.read_header(member)
                if dtype.kind in "biufc":
                    shapes[name.removesuffix(".npy")] = shape
        self.arrays = shapes
        self.dataset = names.choose(path, shapes, dataset)
        self.member = self.archive.getinfo(f"{self.dataset}.npy")
        self.stored = npy.load(path, resources.enter_context(self.archive.open(self.member)), self.member.file_size)
        self.storage = Storage(-1 if isinstance(self.stored, Permuted) else 0)


open_source = Reader


def keeps(output: Output) -> Set[Trait]:
    return EVERYTHING if output.rewrites(Reader) else set()


def save(file: Path, output: Output, content: Content) -> None:
    source = output.source
    name = f"{output.name.lstrip('/')}.npy"
    with zipfile.ZipFile(file, "w") as archive:
        if output.companion or not isinstance(source, Reader):
            with _create(archive, name, zipfile.ZIP_STORED) as member:
                npy.store(member, content.values, fortran=False)
            return
        archive.comment = source.archive.comment
        for entry in dict.fromkeys([*source.archive.namelist(), name]):
            old = source.member if entry == name else source.archive.getinfo(entry)
            with _create(archive, entry, old.compress_type) as member:
                if entry == name:
                    npy.store(member, content.stored, isinstance(source.stored, Permuted))
                    continue
                with reading(source.path, passing=OSError), source.archive.open(old) as original:
                    shutil.copyfileobj(original, member)


def _create(archive: zipfile.ZipFile, name: str, compression: int) -> IO[bytes]:
    entry = zipfile.ZipInfo(name)  # with a fixed date, so that the same result gives the same bytes
    entry.compress_type = compression
    return archive.open(entry, "w", force_zip64=True)
