"""The disk cache: what it notices, and what it survives."""

import importlib
import os
import shutil
import sys
from pathlib import Path

import numba
import pytest

from manifold_inpaint.compiled import cache

SOURCES = {
    "numbers": "GAIN = 2.0\nOFFSET = 1.0\nUNUSED = 0\n",
    "tables": "import numpy as np\nTABLE = np.array([5.0, 7.0])\n",
    "callee": """
from manifold_inpaint.compiled.jit import inlined
from .numbers import OFFSET

@inlined
def shifted(x, by=0.0):
    return x + OFFSET + by
""",
    "main": """
from typing import NamedTuple
from manifold_inpaint.compiled.jit import kernel
from . import numbers
from .callee import shifted
from .tables import TABLE

class Pair(NamedTuple):
    high: float
    low: float

@kernel
def compute(pair):
    return numbers.GAIN * shifted(pair.high) + TABLE[1]
""",
}


class Package:
    """A package with one kernel, which can be edited and imported afresh as if by another process."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == self.folder.name]:
            del sys.modules[name]

    def run(self):
        """The kernel's value, and whether it came from the cache."""
        self.forget()
        main = importlib.import_module(f"{self.folder.name}.main")
        return main.compute(main.Pair(high=10.0, low=3.0)), bool(main.compute.stats.cache_hits)


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "cache"])
    monkeypatch.setattr(cache.FunctionCache, "unsaved", [])
    made = Package(tmp_path / "edited")
    assert made.run() == (29, False)
    yield made
    made.forget()


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("numbers", "GAIN = 2", "GAIN = 3", 40),
        ("numbers", "OFFSET = 1", "OFFSET = 2", 31),
        ("tables", "7.0", "8.0", 30),
        ("callee", "x + OFFSET", "x - OFFSET", 25),
        ("callee", "by=0.0", "by=1.0", 31),
        ("main", "high: float\n    low: float", "low: float\n    high: float", 29),
    ],
)
def test_an_edit_that_changes_the_code_is_noticed(package, name, old, new, expected):
    package.edit(name, old, new)
    assert package.run() == (expected, False)
    assert package.run() == (expected, True)


def test_other_edits_compile_nothing(package):
    package.edit("numbers", "UNUSED = 0", "UNUSED = 1")
    package.edit("main", "@kernel", "# A remark\n@kernel")
    assert package.run() == (29, True)


def zeroed_in_the_middle(content):
    third = len(content) // 3
    return content[:third] + bytes(third) + content[2 * third :]


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda content: b"", lambda content: content[:-5], zeroed_in_the_middle, lambda content: b"\xff" * 64],
    ids=["emptied", "cut", "zeroed", "overwritten"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(package, tmp_path, suffix, damage):
    (file,) = (tmp_path / "cache").glob(f"*{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [package.run(), package.run()] == [(29, False), (29, True)]


def test_a_folder_that_cannot_be_written_is_read_and_the_next_takes_new_entries(package, tmp_path, monkeypatch):
    shutil.move(tmp_path / "cache", tmp_path / "installed")
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "installed", tmp_path / "home"])
    monkeypatch.setattr(cache, "writable_folder", lambda: (tmp_path / "home").mkdir(exist_ok=True) or tmp_path / "home")
    assert package.run() == (29, True)
    package.edit("tables", "7.0", "8.0")
    assert [package.run(), package.run()] == [(30, False), (30, True)]
    assert [len(list((tmp_path / name).glob("*.nbi"))) for name in ("installed", "home")] == [1, 1]


def test_without_any_folder_it_still_runs(package, monkeypatch):
    monkeypatch.setattr(cache, "folders", lambda: [Path(os.devnull) / "cache"])
    assert package.run() == (29, False)
    assert cache.FunctionCache.unsaved == ["main.compute (no folder can be written)"]


def test_numbas_variable_names_the_only_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert cache.folders() == [tmp_path / "mfinpaint"]
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache.folders() == [Path(cache.__file__).with_name("__pycache__"), tmp_path / "mfinpaint"]
