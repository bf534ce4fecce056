""".ctf and .ang: orientations, grids, phases, and lines that stay as they were."""

import re

import numpy as np
import pytest
from ebsd_samples import CUBIC, HEXAGONAL, ang, ctf, grains
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from manifold_inpaint import formats
from manifold_inpaint.errors import InputError
from manifold_inpaint.formats import euler
from manifold_inpaint.topology.grid import Grid

ANGLES = grains(5, 6)
PHASES = np.where(np.arange(6) < 3, 1, 2) * np.ones((5, 1), int)
PHASES[2, 1] = PHASES[3, 4] = 0
TEXTS = {
    "a.ctf": ctf(ANGLES, PHASES, (CUBIC, HEXAGONAL)),
    "a.ang": ang(ANGLES, PHASES, (43, 62)),
    "hex.ang": ang(ANGLES, PHASES, (43, 62), hexagonal=True),
}
NEW = Rotation.from_euler("ZXZ", [5.5, 2.25, 0.125]).as_quat()[[3, 0, 1, 2]]


def load(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return formats.open_image(folder / name)


def fill(source, target):
    """Give every unindexed point the orientation NEW and the last phase; return the new file."""
    crystal = source.crystal
    gaps = crystal.domain & (crystal.labels == 0) & bool(crystal.phases)
    with formats.result_writer(target, source) as writer:
        labels = np.where(gaps, max(crystal.phases, default=0), crystal.labels)
        writer.write(np.where(gaps[..., None], NEW, source.read()), filled=gaps, labels=labels)
    return target.read_bytes()


def assert_same_map(one, other):
    np.testing.assert_allclose(one.read(), other.read(), atol=1e-12)
    np.testing.assert_array_equal(one.crystal.labels, other.crystal.labels)
    assert (one.crystal.phases, one.crystal.hexagonal) == (other.crystal.phases, other.crystal.hexagonal)


@given(st.tuples(st.floats(0, 6.28), st.sampled_from([0, np.pi, 1e-9]) | st.floats(0, np.pi), st.floats(0, 6.28)))
def test_bunge_angles_turn_the_crystal_into_the_sample(angles):
    quaternions, expected = euler.to_quaternions(np.array([angles])), Rotation.from_euler("ZXZ", angles)
    assert (Rotation.from_quat(quaternions[0, [1, 2, 3, 0]]) * expected.inv()).magnitude() < 1e-12
    back = euler.from_quaternions(-quaternions)[0]
    assert (Rotation.from_euler("ZXZ", back) * expected.inv()).magnitude() < 1e-12
    assert (back >= 0).all() and (back <= [2 * np.pi, np.pi, 2 * np.pi]).all()


@pytest.mark.parametrize("name", TEXTS)
def test_orientations_and_phases_are_read(tmp_path, name):
    source = load(tmp_path, name, TEXTS[name])
    present = source.export(source.crystal.domain)
    np.testing.assert_array_equal(source.export(source.crystal.labels), PHASES * present)
    known = present & (PHASES > 0)
    found = Rotation.from_quat(source.export(source.read())[known][:, [1, 2, 3, 0]])
    assert (found * Rotation.from_euler("ZXZ", ANGLES[known]).inv()).magnitude().max() < 1e-5
    assert np.isnan(source.read()[source.crystal.labels == 0]).all()
    assert [phase.symmetry for phase in source.crystal.phases.values()] == ["m-3m", "6/mmm"]
    assert (source.warnings, source.spacing([0, 1])) == ([], None)


@pytest.mark.parametrize("skipped", [0, 6], ids=["long row first", "short row first"])
def test_each_point_of_a_hexagonal_map_has_its_six_nearest_as_neighbours(tmp_path, skipped):
    lines = TEXTS["hex.ang"].splitlines(keepends=True)
    source = load(tmp_path, "a.ang", "".join([line for line in lines if line[0] != "#"][skipped:]))
    assert source.crystal.hexagonal
    places = np.dstack([source.column("x"), source.column("y")])
    cells = np.argwhere(source.crystal.domain)
    faces = {tuple(face) for face in Grid(source.shape[:2], hexagonal=True).faces}
    for one in cells:
        for other in cells:
            adjacent = np.isclose(np.linalg.norm(places[tuple(one)] - places[tuple(other)]), 0.5, atol=1e-4)
            assert adjacent == (tuple(other - one) in faces)


def test_masks_and_other_outputs_of_a_hexagonal_map_have_its_rows_and_columns(tmp_path):
    source = load(tmp_path, "a.ang", TEXTS["hex.ang"])
    np.testing.assert_array_equal(source.align(PHASES == 0), source.crystal.domain & (source.crystal.labels == 0))
    with pytest.raises(InputError, match=r"\(6, 5\).*\(5, 6\)"):
        source.align(PHASES.T)
    with formats.result_writer(tmp_path / "b.npy", source) as writer:
        writer.write(source.read())
    np.testing.assert_allclose(np.load(tmp_path / "b.npy")[4], euler.to_quaternions(ANGLES[4]), atol=1e-5)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("a.ctf", "2\t0.2500\t0.5000\t0\t0\t315.1268\t128.9155\t7.1620\t0.3500\t120\t2"),
        ("a.ang", "  5.50000   2.25000   0.12500      0.50000      1.00000 102.5  0.000  2      1  0.750"),
    ],
)
def test_only_filled_lines_change_and_they_read_as_indexed(tmp_path, name, line):
    result = fill(load(tmp_path, name, TEXTS[name]), tmp_path / f"out-{name}").decode()
    changed = [new for old, new in zip(TEXTS[name].split("\n"), result.split("\n"), strict=True) if old != new]
    assert (len(changed), changed[0]) == (2, line)
    assert formats.open_image(tmp_path / f"out-{name}").crystal.labels.all()


def parted_by(separator, quote=""):
    def change(text):
        lines = [
            line.split("\t") if "Channel" in text else [line] if line[0] == "#" else line.split()
            for line in text.splitlines()
        ]
        return "".join(
            separator.join(quote + field + quote if len(line) > 1 else field for field in line) + "\n" for line in lines
        )

    return change


def commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


VARIANTS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.replace("Iron", "Jern Å\x85").replace("Metal", "Å\x85").encode("latin-1"),
    "upper case": str.upper,
    "lower case": str.lower,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \t\n"),
    "padded by a spreadsheet": lambda text: text.replace("\n", "\t\t\n"),
    "title": lambda text: "Sample 12, second scan\n\n" + text,
    "end of file mark": lambda text: text + "\x1a",
    "decimal commas": commas,
    "spaces": parted_by(" "),
    "tabs": parted_by("\t"),
    "semicolons": parted_by(";"),
    "bars": parted_by("|"),
    "commas": parted_by(","),
    "commas and spaces": parted_by(", "),
    "semicolons and decimal commas": lambda text: commas(parted_by(";")(text)),
    "quoted": parted_by(",", '"'),
    "quoted decimal commas": lambda text: commas(parted_by(",", '"')(text)),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it_gives_the_same_map_and_is_written_back_in_kind(tmp_path, name, variant):
    clean, change = load(tmp_path, name, TEXTS[name]), VARIANTS[variant]
    other = load(tmp_path, f"other-{name}", change(TEXTS[name]))
    assert_same_map(other, clean)
    assert other.warnings == []
    expected = change(fill(clean, tmp_path / f"out-{name}").decode())
    assert fill(other, tmp_path / f"out-{name}") == (expected if isinstance(expected, bytes) else expected.encode())


@pytest.mark.parametrize(
    ("line", "symmetry", "two_fold"),
    [
        *[
            (f"4;4;4\t90;90;90\tA\t{code}\t0", group, None)
            for code, group in [
                (1, "-1"),
                (3, "mmm"),
                (4, "4/m"),
                (5, "4/mmm"),
                (6, "-3"),
                (8, "6/m"),
                (9, "6/mmm"),
                (10, "m-3"),
                (11, "m-3m"),
            ]
        ],
        ("9.7;8.9;5.2\t90;105.6;90\tDiopside\t2\t15", "2/m", "y"),
        ("9,7;8,9;5,2\t90;90;105,6\tDiopside\t2\t15", "2/m", "z"),
        ("9.7;8.9;5.2\t105.6;90;90\tDiopside\t2\t15", "2/m", "x"),
        ("4.9;4.9;5.4\t90;90;120\tQuartz\t7\t152", "-3m", "y"),
        ("4.9;4.9;5.4\t90;90;120\tQuartz\t7", "-3m", "y"),
        ("4.9;4.9;5.4\t90;90;120\tFe2N\t7\t162", "-3m", "x"),
        ("4;4;4\t90;90;90\t\t11\t225", "m-3m", None),
        ("4;4;4\t90;90;90\t2\t11\t225", "m-3m", None),
        ("4;4;4\t90;90;90\t6061 Al\t11\t0", "m-3m", None),
    ],
)
def test_ctf_symmetry_and_crystal_frame(tmp_path, line, symmetry, two_fold):
    phase = load(tmp_path, "a.ctf", ctf(ANGLES, declared=[line])).crystal.phases[1]
    assert (phase.symmetry, phase.two_fold) == (symmetry, two_fold)


def test_ang_symmetry_and_crystal_frame(tmp_path):
    codes = [1, 2, 20, 21, 22, 4, 42, 3, 32, 6, 62, 23, 43]
    source = load(tmp_path, "a.ang", ang(grains(1, 13), np.arange(1, 14)[None], codes))
    found = [f"{phase.symmetry} {phase.two_fold or ''}".strip() for phase in source.crystal.phases.values()]
    assert found == [
        "-1",
        "2/m z",
        "2/m y",
        "2/m x",
        "mmm",
        "4/m",
        "4/mmm",
        "-3",
        "-3m x",
        "6/m",
        "6/mmm",
        "m-3",
        "m-3m",
    ]


def test_a_doubtful_symmetry_is_reported(tmp_path):
    oblique = load(tmp_path, "a.ang", ang(ANGLES, symmetries=[2], lattice="9 8 5 90 105 90"))
    assert "`manifold.two_fold`" in oblique.warnings[0]
    unknown = load(tmp_path, "a.ang", ang(ANGLES, symmetries=[999]))
    assert unknown.crystal.phases[1].symmetry is None and "`manifold.symmetry`" in unknown.warnings[0]


def with_points(text, change):
    """Apply `change` to the fields of each point of an .ang file."""
    return "".join(line if line[0] == "#" else " ".join(change(line.split())) + "\n" for line in text.splitlines(True))


@pytest.mark.parametrize("extra", [["0.75"], ["1.000"], ["0.75", "0", "17"]])
def test_the_phase_column_may_come_after_others(tmp_path, extra):
    moved = with_points(TEXTS["a.ang"], lambda fields: fields[:7] + extra + fields[7:8])
    assert_same_map(load(tmp_path, "b.ang", moved), load(tmp_path, "a.ang", TEXTS["a.ang"]))


def test_columns_are_found_by_name_or_number(tmp_path):
    named = "# COLUMN_HEADERS: phi1, PHI, phi2, x, y, IQ, CI, Phase index, SEM, PRIAS Top\n" + TEXTS["a.ang"]
    source = load(tmp_path, "a.ang", named)
    assert (source.column("CI")[0, 2], source.column("prias_top")[0, 0], source.column("6")[1, 0]) == (
        0.52,
        0.75,
        101.5,
    )
    assert load(tmp_path, "a.ctf", TEXTS["a.ctf"]).column("mad")[0, 5] == 0.35
    with pytest.raises(InputError, match="no column 'mad'.*iq, ci"):
        source.column("mad")


@pytest.mark.parametrize("number", ["0", "1"])
@pytest.mark.parametrize("mark", [{0: "0", 1: "0", 2: "0"}, {6: "0.0"}], ids=["confidence", "4π"])
def test_a_single_phase_is_valid_as_0_or_1_and_filled_points_get_the_same(tmp_path, number, mark):
    def change(fields):
        changes = {7: number} | (mark if fields[6] == "-1.000" else {})
        return [changes.get(column, field) for column, field in enumerate(fields)]

    source = load(tmp_path, "a.ang", with_points(ang(ANGLES, PHASES > 0), change))
    np.testing.assert_array_equal(source.crystal.labels, PHASES > 0)
    fill(source, tmp_path / "b.ang")
    assert (np.loadtxt(tmp_path / "b.ang")[:, 7] == int(number)).all()


def test_ctf_columns_may_be_reordered_and_added_to(tmp_path):
    header, mark, table = TEXTS["a.ctf"].partition("Phase\tX")
    rows = [line.split("\t")[::-1] for line in (mark + table).splitlines()]
    notes = ["Note", *["checked"] * len(rows)]
    text = header + "".join("\t".join([note, *row]) + "\n" for note, row in zip(notes, rows, strict=False))
    source = load(tmp_path, "b.ctf", text)
    assert_same_map(source, load(tmp_path, "a.ctf", TEXTS["a.ctf"]))
    assert fill(source, tmp_path / "c.ctf").count(b"checked") == 30


def test_in_ctf_the_phase_and_not_the_error_code_says_what_is_known(tmp_path):
    assert load(tmp_path, "a.ctf", ctf(ANGLES).replace("\t8\t0\t", "\t0\t3\t")).crystal.labels.all()


@pytest.mark.parametrize("name", TEXTS)
def test_a_scan_that_stops_in_mid_line_keeps_its_points_and_warns_with_both_counts(tmp_path, name):
    cut = "".join(TEXTS[name].splitlines(keepends=True)[:-2])[:-25]
    source = load(tmp_path, name, cut)
    promised = 28 if name == "hex.ang" else 30
    assert source.crystal.domain.sum() == promised - 3
    assert f"holds {promised - 3} points, but its header promises {promised}" in source.warnings[1]
    assert fill(source, tmp_path / f"out-{name}").splitlines()[-1] == cut.encode().splitlines()[-1]


def test_the_grid_comes_from_coordinates_that_may_be_rounded_shuffled_and_unevenly_spaced(tmp_path):
    angles = grains(40, 50)
    text = with_points(
        ang(angles), lambda f: [*f[:3], f"{1000 + float(f[3]) * 1.3:.1f}", f"{-3 * float(f[4])}", *f[5:]]
    )
    points = [line for line in text.splitlines(keepends=True) if line[0] != "#"]
    source = load(tmp_path, "a.ang", "# Symmetry 43\n" + "".join(np.random.default_rng(0).permutation(points)))
    np.testing.assert_allclose(
        source.read()[::-1].reshape(-1, 4), euler.to_quaternions(angles.reshape(-1, 3)), atol=1e-5
    )
    assert source.spacing([0, 1]) == pytest.approx((1.5, 0.65), rel=0.01)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.ang", "0.50000      0.00000", "0.50000\x1c0.00000", "line 23: .* is not a number"),
        ("a.ctf", "JobMode\tGrid", "JobMode\tInteractive", "Interactive"),
        ("a.ctf", "1\t0.2500\t0.0000\t8", "1\t0.2500\t0.0000\tx", "line 16: 'x' is not a number"),
        ("a.ctf", "1\t0.2500\t0.0000\t8", "1\t0.2500\t0.0000\t", "line 16: it has 10 columns, not 11"),
        ("a.ctf", "1\t0.2500\t0.0000", "3\t0.2500\t0.0000", "line 16: the header has no phase 3"),
        ("a.ctf", "1\t0.2500\t0.0000", "1\t0.0000\t0.0000", "line 16: .* same place as that of line 15"),
        ("a.ctf", "1\t0.2500\t0.0000", "1\t1,000.25\t0.0000", "line 16: .* both commas and points"),
        ("a.ctf", "1\t0.2500\t0.0000", "1\tnan\t0.0000", "line 16: its coordinates"),
        ("a.ctf", "1\t0.2500\t0.0000", "1\t250000\t0.0000", "limit"),
        ("a.ang", "  0.50000   0.80000", " 28.64800  45.83700", "line 22: .* radians"),
    ],
)
def test_a_faulty_line_is_named(tmp_path, name, old, new, cause):
    assert TEXTS[name].count(old) == 1
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        load(tmp_path, name, TEXTS[name].replace(old, new))


def test_a_header_that_promises_terabytes_costs_nothing(tmp_path):
    source = load(tmp_path, "a.ctf", TEXTS["a.ctf"].replace("XCells\t6", "XCells\t999999999999"))
    assert source.shape == (5, 6, 4) and "promises 4,999,999,999,995" in source.warnings[0]


PIECES = st.binary(max_size=4) | st.sampled_from(
    [
        b"\n",
        b"\r",
        b"\t",
        b" ",
        b",",
        b";",
        b'"',
        b"#",
        b".",
        b"-",
        b"0",
        b"7",
        b"nan",
        b"inf",
        b"e308",
        b"9" * 400,
        b"\0",
    ]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 0, 1, 3, 60, 3000]), PIECES), max_size=4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TEXTS)
@given(variant=st.sampled_from(list(VARIANTS)), edits=EDITS)
@example(variant=next(iter(VARIANTS)), edits=[])
@example(variant="quoted decimal commas", edits=[(0.875, 60, b""), (0.875, 60, b""), (0.8937730970135562, 60, b"")])
def test_any_damage_is_refused_with_a_cause_or_gives_a_map_that_can_be_written(tmp_path_factory, name, variant, edits):
    folder, data = tmp_path_factory.getbasetemp(), VARIANTS[variant](TEXTS[name])
    data = data if isinstance(data, bytes) else data.encode()
    for share, length, piece in edits:
        start = int(share * len(data))
        data = data[:start] + piece + data[start + length :]
    try:
        source = load(folder, name, data)
    except InputError as error:
        assert edits and name in str(error)
        assert error.__cause__ is None, "the parser itself failed"
        return
    known = source.crystal.labels > 0
    np.testing.assert_allclose(np.linalg.norm(source.read()[known], axis=1), 1)
    result = fill(source, folder / f"out-{name}")
    again = formats.open_image(folder / f"out-{name}")
    np.testing.assert_array_equal(again.read()[known], source.read()[known])
    gaps = source.crystal.domain & ~known & known.any()
    np.testing.assert_allclose(np.abs(again.read()[gaps] @ NEW), 1, atol=1e-6)
    assert gaps.any() or result == data
