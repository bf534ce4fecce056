"""The habits of the programs that write .ctf and .ang: their symmetry codes, phase numbers, marks and rounding."""

import re
from pathlib import Path

import numpy as np
import pytest
from ebsd_samples import CUBIC, HEXAGONAL, ang, ctf, grains
from orix.quaternion import symmetry

from manifold_inpaint import formats
from manifold_inpaint.pipeline.inputs import opened
from manifold_inpaint.pipeline.job import Job

ANGLES = grains(6, 8)
WHOLE = np.where(np.arange(8) < 4, 1, 2) * np.ones((6, 1), int)
GAPS = np.isin(np.arange(48), [17, 30]).reshape(6, 8)
ROTATION = {"manifold": "rotation", "method": "nearest"}
POINT_GROUPS = (
    "C1 Ci C2 Cs C2h D2 C2v D2h C4 S4 C4h D4 C4v D2d D4h C3 S6 D3 C3v D3d C6 C3h C6h D6 C6v D3h D6h T Th O Td Oh"
)
CELLS = {"monoclinic": "5 6 7 90 99 90", "tetragonal": "3 3 5 90 90 90", "hexagonal": "3 3 5 90 90 120"}


def crystal_of(folder, name, text):
    (folder / name).write_text(text)
    with formats.open_image(folder / name) as source:
        return source.crystal


def with_points(text, change):
    """`change` takes a point's fields, and returns new ones or None."""
    points = ((line, re.match(r" *\d+(\.\d+)?\s+\d", line)) for line in text.splitlines())
    lines = (line if not is_point else "\t".join(change(line.split()) or ()) for line, is_point in points)
    return "".join(f"{line}\n" for line in lines if line)


@pytest.mark.parametrize(("code", "name"), list(enumerate(POINT_GROUPS.split(), start=100)))
def test_each_point_group_number_gives_its_laue_group(tmp_path, code, name):
    group = getattr(symmetry, name)
    phase = crystal_of(
        tmp_path, "a.ang", ang(ANGLES, symmetries=[code], lattice=CELLS.get(group.system, "3 3 3 90 90 90"))
    ).phases[1]
    assert phase.symmetry == ("2/m" if group.system == "monoclinic" else group.laue.name)


@pytest.mark.parametrize(
    ("code", "cell", "two_fold"),
    [
        (112, "5 6 7 90 90 99", "z"),
        (121, "5 6 7 90 99 90", "y"),
        (104, "5 6 7 90 99 90", "y"),
        (137, "5 6 7 99 90 90", "x"),
    ],
)
def test_the_lattice_tells_a_monoclinic_phase_and_its_axis(tmp_path, code, cell, two_fold):
    phase = crystal_of(tmp_path, "a.ang", ang(ANGLES, symmetries=[code], lattice=cell)).phases[1]
    assert (phase.symmetry, phase.two_fold) == ("2/m", two_fold)


@pytest.mark.parametrize("name", ["a.ctf", "a.ang"])
def test_points_may_count_the_phases_from_zero(job, name):
    text, place = (
        (ang(ANGLES, WHOLE * ~GAPS, (43, 62)), 7)
        if name == "a.ang"
        else (ctf(ANGLES, WHOLE * ~GAPS, (CUBIC, HEXAGONAL)), 0)
    )
    Path(name).write_text(with_points(text, lambda f: [*f[:place], str(max(int(f[place]) - 1, 0)), *f[place + 1 :]]))
    report = job(name, f"out-{name}", **ROTATION)
    assert report["filled"] == 2 and "from 0" in report["warnings"][0]
    np.testing.assert_array_equal(
        np.loadtxt(f"out-{name}", skiprows=14 * (name == "a.ctf"))[:, place], WHOLE.ravel() - 1
    )


def test_an_error_code_with_angles_of_zero_marks_an_unindexed_point_that_has_a_phase(tmp_path):
    text = with_points(ctf(ANGLES, 1 * ~GAPS), lambda fields: ["1", *fields[1:]])
    np.testing.assert_array_equal(crystal_of(tmp_path, "a.ctf", text).labels == 0, GAPS)


@pytest.mark.parametrize("lacking", [None, 7], ids=["whole", "one absent"])
def test_coordinates_rounded_to_five_digits(tmp_path, lacking):
    def rounded(fields):
        x = float(fields[1]) / 0.25
        return None if (x, float(fields[2])) == (lacking, 0) else [fields[0], f"{1000 + 0.15 * x:.5g}", *fields[2:]]

    text = with_points(ctf(grains(3, 40)), rounded).replace("XStep\t0.25", "XStep\t0.15")
    domain = crystal_of(tmp_path, "a.ctf", text).domain
    assert domain.shape == (3, 40) and np.argwhere(~domain).tolist() == ([[0, 7]] if lacking else [])


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.ctf", ctf(ANGLES)), ("a.ang", ang(ANGLES)), ("hex.ang", ang(ANGLES, hexagonal=True))],
    ids=["ctf", "ang", "hex"],
)
def test_absent_points_are_outside_unless_they_are_to_be_added(job, name, text):
    lines = text.splitlines(keepends=True)
    Path(name).write_text("".join(lines[:-21] + lines[-19:-1]))
    report = job(name, f"out-{name}", **ROTATION)
    assert (report["filled"], report["outside"]) == (0, 3) and "`input.absent`" in report["warnings"][0]
    report = job({"path": name, "absent": "fill"}, f"out-{name}", **ROTATION)
    assert (report["filled"], report["warnings"]) == (3, [])
    result, places = (
        Path(f"out-{name}").read_text().splitlines(keepends=True),
        slice(1, 3) if "ctf" in name else slice(3, 5),
    )
    added = [(old, new) for old, new in zip(lines, result, strict=True) if old != new]
    assert len(added) == 3 and all(old.split()[places] == new.split()[places] for old, new in added)


def test_absent_is_only_for_ebsd(job):
    np.save("a.npy", np.ones((3, 3)))
    assert "`input.absent` is for EBSD" in job({"path": "a.npy", "absent": "fill"}, "b.npy", code=2)


def test_a_truth_that_lists_its_phases_in_another_order_gets_the_inputs_labels(write_job, tmp_path):
    (tmp_path / "a.ctf").write_text(ctf(ANGLES, WHOLE * ~GAPS, (CUBIC, HEXAGONAL)))
    (tmp_path / "truth.ctf").write_text(ctf(ANGLES, 3 - WHOLE, (HEXAGONAL, CUBIC)))
    with opened(Job.load(write_job(input="a.ctf", truth="truth.ctf", manifold="rotation"))) as inputs:
        np.testing.assert_array_equal(inputs.truth(None, None).labels, WHOLE)


def test_a_job_that_names_no_method_keeps_to_the_grains(job):
    Path("a.ctf").write_text(ctf(ANGLES, 1 * ~GAPS))
    assert job("a.ctf", "b.ctf", manifold="rotation", method=None)["config"]["method"] == "edge-preserving"
    assert not job("a.ctf", "b.ctf", manifold="rotation", method="infinity-laplace")["warnings"]
