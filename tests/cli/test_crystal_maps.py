"""What the command adds for EBSD input: quality columns, and symmetries from the file or the config."""

import json
from pathlib import Path

import numpy as np
import pytest

HEADER = """\
Channel Text File
JobMode\tGrid
XCells\t6
YCells\t5
XStep\t1
YStep\t1
Phases\t2
3.6;3.6;3.6\t90;90;90\tNickel\t11\t225
4.9;4.9;5.4\t90;90;120\tQuartz\t7\t152
Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS
"""


@pytest.fixture
def job(write_job, tmp_path):
    """Nickel beside quartz, with a poor fit at row 2 of each."""
    lines = [
        f"{1 + x // 3}\t{x}\t{y}\t8\t0\t{10 + 40 * (x // 3)}\t20\t30\t{1.9 if y == 2 and x % 3 == 1 else 0.4}\t99\t99\n"
        for y in range(5)
        for x in range(6)
    ]
    (tmp_path / "map.ctf").write_text(HEADER + "".join(lines))
    output = {"path": "out.ctf", "filled": "filled.npy", "report": "report.json"}
    return write_job(
        input="map.ctf", mask={"column": "MAD", "above": 1}, truth="map.ctf", manifold="SO3", output=output
    )


def test_a_quality_column_and_the_files_symmetries(mfinpaint, job):
    mfinpaint("run", job)
    report = json.loads(Path("report.json").read_text())
    assert np.argwhere(np.load("filled.npy")).tolist() == [[2, 1], [2, 4]]
    assert report["error"]["pixels"] == 2 and report["error"]["max"] < 1e-6
    assert [(each["name"], each["symmetry"]) for each in report["crystals"].values()] == [
        ("Nickel", "m-3m"),
        ("Quartz", "-3m"),
    ]


def test_the_config_overrides_the_file(mfinpaint, job):
    def crystals(assignment):
        found = json.loads(mfinpaint("check --json", job, "--set", assignment, "--set", "method=nearest").stdout)
        return [(each["symmetry"], each.get("two_fold")) for each in found["crystals"].values()], found["warnings"]

    for axis in "xy":
        assert crystals(f"manifold.two_fold={axis}") == ([("m-3m", None), ("-3m", axis)], [])
    symmetries, (warning,) = crystals("manifold.symmetry=m-3m")
    assert symmetries == [("m-3m", None)] * 2 and "in place of -3m for phase 2 (Quartz)" in warning


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("manifold=sphere", "Set `manifold: rotation`"),
        ("input.stack=0", "holds a single image"),
        ("mask.column=q", "'q'"),
    ],
)
def test_settings_that_do_not_suit_a_map(mfinpaint, job, assignment, expected):
    assert expected in mfinpaint("run", job, "--set", assignment, code=2).stderr
