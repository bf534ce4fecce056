"""A config as people save and type it is the same as a clean one."""

import codecs
import json
import math
import os
from pathlib import Path

import pytest
import yaml

from manifold_inpaint.config import load

CLEAN = """\
# Höhe in °
input:
  path: données/new.npy
manifold: sphere
graph:
  neighbors: 5
  patch_radius: 3
solver:
  tolerance: 0.0000001
output: result.npy
"""


@pytest.fixture
def read(tmp_path):
    def read(content, *assignments):
        path = tmp_path / "job.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, assignments)

    return read


def test_the_clean_config_means_what_it_says(read, tmp_path):
    config = read(CLEAN)
    assert config.input.path == tmp_path / "données" / "new.npy"
    assert (config.manifold.name, config.graph.neighbors, config.graph.patch_radius) == ("sphere", 5, 3)
    assert (config.solver.tolerance, config.method, config.mask) == (1e-7, "infinity-laplace", ())


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n", " \t\n", "\n\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(read, encoding, ending):
    assert read(CLEAN.replace("\n", ending).encode(encoding)) == read(CLEAN)


def test_a_list_indented_with_tabs(read):
    assert read(CLEAN + "mask:\n\t- path: q.tif\n\t\tbelow: 3").mask[0].below == 3


def test_a_big_endian_mark(read):
    assert read(codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be")) == read(CLEAN)


def test_a_comment_may_be_in_a_code_page(read):
    plain = CLEAN.replace("données", "data")
    assert read(plain.encode("cp1252")) == read(plain)


def test_escapes_in_double_quotes_are_json_s(read):
    config = read(json.dumps({"input": {"path": "a.h5", "dataset": "h\t(m)\n°"}, "manifold": "R1", "output": "b.h5"}))
    assert config.input.dataset == "h\t(m)\n°"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("  ", "\t"),
        ("  neighbors", "\tneighbors"),
        (": ", ":\t"),
        (": ", " : "),
        ("0.0000001", "1e-7"),
        ("0.0000001", "1.0E−7"),
        ("0.0000001", "'1e-7'\t# tight"),
        ("sphere", "Sphere"),
        ("sphere", "{Name: SPHERE}"),
        ("neighbors", "Neighbours"),
        ("neighbors: 5", "neighbors: 5.0"),
        ("neighbors: 5", "<<: {neighbors: 5, patch_radius: 9}"),
        ("patch_radius", "patch-radius"),
        ("patch_radius", "patch radius"),
        ("données/new.npy", "données\\new.npy"),
        ("données/new.npy", '"données\\\\new.npy"'),
        ("données/new.npy", '"donn\\xE9es/new.npy"'),
        ("données/new.npy", "elsewhere/../données/new.npy"),
        ("# Höhe in °", "%YAML 1.2\n---"),
        ("result.npy", "{path: result.npy, figure: null}\nmask:\ntruth: ~\n---"),
    ],
)
def test_typed_variants(read, old, new):
    assert read(CLEAN.replace(old, new)) == read(CLEAN)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("S2", {"name": "sphere", "dimension": 2}),
        ("S²", {"name": "sphere", "dimension": 2}),
        ("S^1", {"name": "circle"}),
        ("SO(3)", {"name": "rotation"}),
        ("SPD(3)", {"name": "spd", "dimension": 3}),
        ("RP2", {"name": "axis", "dimension": 2}),
        ("H2", {"name": "hyperbolic", "dimension": 2}),
        ("{name: rotation, symmetry: -1}", {"name": "rotation", "symmetry": "-1"}),
        ("{name: rotation, symmetry: m3m}", {"name": "rotation", "symmetry": "m-3m"}),
        ("{name: rotation, symmetry: 622}", {"name": "rotation", "symmetry": "6/mmm"}),
        ("{name: product, factors: [R3]}", {"name": "product", "factors": [{"name": "euclidean", "dimension": 3}]}),
    ],
)
def test_manifold_symbols(read, typed, meant):
    assert read(CLEAN.replace("sphere", typed)).as_json()["manifold"] == meant


@pytest.mark.parametrize("name", ["no", "on", "007", "1e3", "2024-01-02", "12:30", "$HOME", "a<b%c", "a\u202fb"])
def test_names_stay_text(read, tmp_path, name):
    config = read(f"input:\n  path: {name}\n  dataset: {name}\nmanifold: circle\noutput: out.npy")
    assert (config.input.path, config.input.dataset) == (tmp_path / name, name)


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("range: [0, 2pi]", (0, 2 * math.pi)),
        ("range: [-π, π]", (-math.pi, math.pi)),
        ("range: Data", "data"),
        ("stack: None", "none"),
        ("stack: -1", -1),
        ("normalize: Yes", True),
        ("nodata: -.inf", -math.inf),
        ("tensor_order: MRtrix", "mrtrix"),
    ],
)
def test_input_values(read, setting, value):
    config = read(CLEAN.replace("input:", f"input:\n  {setting}"))
    assert getattr(config.input, setting.partition(":")[0]) == value


@pytest.mark.parametrize("dump", [json.dumps, lambda data: json.dumps(data, indent="\t"), yaml.safe_dump])
def test_a_dumped_config_loads_as_itself(read, dump):
    config = read(
        CLEAN,
        "input.nodata=-inf",
        "input.dataset='null'",
        "mask=[😀 é.png, {path: q.tif, below: 1e-30}]",
        "manifold=H2",
    )
    assert read(dump(config.as_json())) == config


@pytest.mark.skipif(os.name != "posix", reason="links and HOME")
def test_home_and_steps_up_through_a_link(read, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/someone")
    (tmp_path / "far" / "deep").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "far" / "deep")
    config = read("input: ~/a.npy\nmanifold: circle\noutput: link/../b.npy")
    assert config.input.path == Path("/home/someone/a.npy")
    assert config.output.path.resolve() == tmp_path / "far" / "b.npy"


def test_set_expands_short_forms_and_takes_paths_from_the_current_folder(read, tmp_path, monkeypatch):
    here = tmp_path / "here"
    here.mkdir()
    monkeypatch.chdir(here)
    config = read(CLEAN, "output.report=r #1.json", "manifold.dimension=2", "graph.sigma.nearest=.5", "mask=[a.png]")
    assert (config.output.path, config.output.report.path) == (tmp_path / "result.npy", here / "r #1.json")
    assert (config.manifold.name, config.manifold.dimension, config.graph.sigma.nearest) == ("sphere", 2, 0.5)
    assert [mask.path for mask in config.mask] == [here / "a.png"]


def test_set_replaces_removes_and_adds(read):
    masked = CLEAN + "mask: {path: q.tif, below: 0.3}"
    assert not read(masked, "mask=holes.png").mask[0].is_quality_map
    assert read(masked, "mask=") == read(CLEAN)
    assert read(masked, "graph.Neighbours=7", "graph.neighbors=8").graph.neighbors == 8
    first, second = read(masked, "mask.2=holes.png", "mask.1.below=0.5", "mask.2.invert=true").mask
    assert (first.below, first.invert, second.path.name, second.invert) == (0.5, False, "holes.png", True)
