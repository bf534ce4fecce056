"""The files that repeat something from pyproject.toml agree with it."""

import re

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import manifold_inpaint


def text_of(repository, name):
    return (repository / name).read_text(encoding="utf-8")


def test_the_lock_only_pins_and_keeps_the_declared_bounds(repository):
    lines = [line for line in text_of(repository, "requirements.lock").splitlines() if not line.startswith("#")]
    pins = [re.fullmatch(r"([\w.-]+)==([\w.]+)( ; .*)?", line) for line in lines]
    assert all(pins), "no address or option belongs in it"
    declared = map(Requirement, re.findall(r'"([\w.\[\]-]+>=[\d.,<]+)"', text_of(repository, "pyproject.toml")))
    bounds = {canonicalize_name(each.name): each.specifier for each in declared}
    shared = [(pin[1], pin[2]) for pin in pins if pin[1] in bounds]
    assert {"numba", "llvmlite"} <= dict(shared).keys()
    assert [(name, version) for name, version in shared if version not in bounds[name]] == [], "run `make lock`"


def test_the_citation_has_the_version(repository):
    assert yaml.safe_load(text_of(repository, "CITATION.cff"))["version"] == manifold_inpaint.__version__
