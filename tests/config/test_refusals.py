"""A bad config gets one message with the file, the line and the cause."""

import pytest

from manifold_inpaint.config import load
from manifold_inpaint.errors import InputError
from manifold_inpaint.options import GraphOptions
from manifold_inpaint.validation import validate

START = "input: a.npy\noutput: b.npy\n"
VALID = START + "manifold: circle\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


def refusal(tmp_path, content, *assignments):
    path = tmp_path / "job.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as caught:
        load(path, assignments)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (VALID + "graph:\n  neighbors: 3\n  neighbours: 4", "line 6: duplicate key `graph.neighbors`, first on line 5"),
        (VALID + "input: c.npy", "line 4: duplicate key `input`, first on line 1"),
        (VALID + "graph:\n  nieghbors: 3", "line 5: Unknown key `graph.nieghbors`. Did you mean `graph.neighbors`?"),
        (VALID + "neighbors: 3", "line 4: Unknown key `neighbors`. Did you mean `graph.neighbors`?"),
        (VALID + "graph: {neighbors:3}", "a space after the colon"),
        (START + "manifld: circle", "line 3: Unknown key `manifld`. Did you mean `manifold`?"),
        (
            VALID + "mask:\n  path: m.png\n  invret: true",
            "line 6: Unknown key `mask.invret`. Did you mean `mask.invert`",
        ),
        (VALID + "mask:\n- m.png\n- {path: q.tif, below: low}", "line 6: `mask.2.below` must be a number"),
        (START, "`manifold` is required"),
        (START + "manifold: spere", "Did you mean sphere?"),
        (START + "manifold: product", "needs its factors"),
        (START + "manifold: {name: S2, dimension: 3}", "has not the `dimension`"),
        (START + "manifold: {name: sphere, symmetry: mmm}", "`symmetry` is only for rotation"),
        (START + "manifold: {name: rotation, symmetry: 4/m, two_fold: x}", "only for 2/m and -3m"),
        (VALID + "graph: {neighbors: true}", "`graph.neighbors` must be a number"),
        (VALID + "graph: {neighbors: 2.5}", "must be a whole number"),
        (VALID + "graph: {search_radius: 1e12}", "at most 256 (the limit)"),
        (VALID + "graph: {sigma: 0}", "`graph.sigma` must be auto, a positive number"),
        (VALID + "graph: {sigma: {nearest: .nan}}", "`graph.sigma` must be auto, a positive number"),
        (VALID + "graph: 5", "`graph` must hold keys"),
        (VALID + "solver:\n  step: 0,5", "write decimals with a point"),
        (VALID + "mask: {path: q.tif, below: 0,5}", "write decimals with a point"),
        (VALID + "mask: {below: 1}", "needs either `path` or `column`"),
        (VALID + "mask: {column: ci, band: 1}", "goes with no `dataset`"),
        (VALID + "guide: {path: g.npy, mirror: 0}", "needs one of `path`, `column` and `mirror`"),
        (VALID + "mask: {path: q.tif, below: 1, invert: true}", "cannot `invert` a quality map"),
        (VALID + "mask: {path: q.tif, below: 2, above: 1}", "would fill every pixel"),
        (VALID + f"mask: [{'m.png, ' * 65}]", "the limit is 64"),
        (VALID + "truth: https://example.org/a.npy", "is an address"),
        (VALID + "truth: C:\\Users\\me\\a.npy", "Windows path C:\\Users\\me\\a.npy"),
        (VALID + 'truth: "C:\\Users\\me\\a.npy"', "write a path with / or in 'single quotes'"),
        (VALID + 'truth: "data\\new.npy"', "write a path with / or in 'single quotes'"),
        (VALID.encode() + b"truth: donn\xe9es.npy", "line 4: this is not UTF-8. Save the file as UTF-8"),
        (VALID + "graph:\n\u00a0\u00a0neighbors: 3", "line 5: U+00A0 looks like a space"),
        (VALID.replace("a.npy", "{path: a.npy, stack: 0}") + "graph: {weights: w.npz}", "not go with `input.stack`"),
        (VALID.replace("a.npy", "{path: a.npy, range: [360, 0]}"), "from the lower value to the higher"),
        (VALID + "mask: [a.png\ntruth: t.npy", "line 4: not valid YAML"),
        (VALID + "graph:\n    neighbors: 3\n  patch_radius: 2", "line 6: not valid YAML"),
        (VALID + "---\n" + VALID, "line 5: a second document"),
        (VALID + "mask: !!python/name:os.getcwd", "tags (!) are not supported"),
        (VALID + "mask: &m [*m]", "nested too deeply"),
        (VALID + "mask: a\x7fb", "line 4: remove the invisible character U+007F"),
        pytest.param(BOMB, "the limit is 5000", id="alias bomb"),
        pytest.param("a: " + "[" * 60_000, "the limit is 16 levels", id="deep"),
        pytest.param(VALID + "#" * 70_000, "the limit is 64 KiB", id="long"),
        ("", "is empty"),
        ("- a\n- b", "does not hold `key: value` lines"),
        (b"\x93NUMPY\x01\x00v\x00{'descr'", "mfinpaint init FILE"),
    ],
)
def test_bad_configs(tmp_path, content, expected):
    message = refusal(tmp_path, content)
    assert message.startswith(str(tmp_path / "job.yaml"))
    assert expected in message


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("graph.neighbors", "expected KEY=VALUE"),
        ("graph..neighbors=1", "expected KEY=VALUE"),
        ("graph.neighbrs=1", "with --set: Unknown key `graph.neighbrs`. Did you mean `graph.neighbors`?"),
        ("graph.neighbors=0", "with --set: `graph.neighbors` must be at least 1"),
        ("mask.invert=true", "Say which item"),
        ("mask.4=c.png", "there is no item 4"),
        ("input.range=[0,", "not valid YAML"),
    ],
)
def test_bad_assignments(tmp_path, assignment, expected):
    assert expected in refusal(tmp_path, VALID + "mask: [a.png, b.png]", assignment)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="absent.yaml cannot be read: No such file"):
        load(tmp_path / "absent.yaml")
    with pytest.raises(InputError, match="cannot be read"):
        load(tmp_path)


def test_python_callers_may_not_pass_true_for_a_number():
    with pytest.raises(InputError, match="`graph.neighbors` must be a number, not True"):
        validate(GraphOptions, {"neighbors": True}, "graph")
