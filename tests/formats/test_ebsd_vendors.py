"""What the microscopes save, and its conversion to .ctf and .ang."""

import contextlib
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from diffpy.structure import Lattice
from ebsd_samples import CUBIC, HEXAGONAL, RECORD, ang, ctf, grains, save_cpr, save_edax, save_h5oina, save_orix
from format_samples import read
from hypothesis import example, given
from hypothesis import strategies as st
from orix import io as orix_io
from scipy.spatial.transform import Rotation

from manifold_inpaint import formats
from manifold_inpaint.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:Number of columns")

ANGLES = grains(6, 8)
WHOLE = np.where(np.arange(8) < 4, 1, 2) * np.ones((6, 1), int)
GAPS = np.isin(np.arange(48), [17, 30]).reshape(6, 8)
SAVERS = {
    "a.cpr": save_cpr,
    "a.h5oina": save_h5oina,
    "edax.h5": save_edax,
    "a.oh5": save_edax,
    "orix.h5": save_orix,
    "a.ctf": lambda path, angles, phases: Path(path).write_text(ctf(angles, phases, (CUBIC, HEXAGONAL), 0.5)),
    "a.ang": lambda path, angles, phases: Path(path).write_text(ang(angles, phases, (43, 62))),
}
ROTATION = {"manifold": "rotation", "method": "nearest"}


def arrays_in(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, node: found.update({name: node[()]}) if hasattr(node, "dtype") else None)
    return found


def degrees_from(truth, angles):
    return np.degrees(
        (Rotation.from_euler("ZXZ", truth.reshape(-1, 3)).inv() * Rotation.from_euler("ZXZ", angles)).magnitude()
    )


@pytest.mark.parametrize("name", list(SAVERS)[:5])
def test_a_map_goes_through_init_and_run_and_only_its_gaps_change(mfinpaint, name):
    SAVERS[name](name, ANGLES, WHOLE * ~GAPS)
    Path("job.yaml").write_text(mfinpaint("init", name).stdout, encoding="utf-8")
    mfinpaint("run job.yaml --set method=nearest --set output.figure=null")
    result = Path(name.replace(".", "-filled."))
    with formats.open_image(result) as source:
        np.testing.assert_array_equal(source.crystal.labels, WHOLE)
        assert [phase.symmetry for phase in source.crystal.phases.values()] == ["m-3m", "6/mmm"]
        assert (source.crystal.names, source.axes[0].step) == ({1: "Iron fcc", 2: "Ti 6 4"}, 0.5)
        angles = Rotation.from_quat(source.read().reshape(-1, 4)[:, [1, 2, 3, 0]]).as_euler("ZXZ")
    assert degrees_from(ANGLES, angles).max() < 0.5
    if name == "a.cpr":
        before, after = (np.fromfile(path.with_suffix(".crc"), RECORD) for path in (Path(name), result))
        np.testing.assert_array_equal(after != before, GAPS.ravel())
        assert not after["error"].any() and result.read_bytes() == Path(name).read_bytes()
        return
    before, after = arrays_in(name), arrays_in(result)
    assert before.keys() == after.keys()
    for key, old in before.items():
        kept = ~GAPS.ravel() if np.shape(old)[:1] == (GAPS.size,) else ...
        np.testing.assert_array_equal(np.asarray(after[key])[kept], np.asarray(old)[kept], strict=True)


@pytest.mark.parametrize("output", ["b.ctf", "b.ang"])
@pytest.mark.parametrize("name", SAVERS)
def test_any_map_is_written_as_text_that_orix_reads(job, name, output):
    SAVERS[name](name, ANGLES, WHOLE * ~GAPS)
    report = job(name, output, domain=np.arange(48).reshape(6, 8) != 30, **ROTATION)
    with formats.open_image(Path(output)) as result:
        np.testing.assert_array_equal(result.crystal.labels, WHOLE * (np.arange(48) != 30).reshape(6, 8))
    assert job(name, "c.npy", mask=WHOLE == 3, truth=output, **ROTATION)["error"]["max"] < 0.01
    crystals = orix_io.load(output)
    assert (crystals.shape, crystals.dx, report["filled"]) == ((6, 8), 0.5, 1)
    assert [crystals.phases[number].point_group.laue.name for number in (1, 2)] == ["m-3m", "6/mmm"]
    cubic = WHOLE.ravel() == 1
    assert degrees_from(ANGLES, crystals.rotations.to_euler())[cubic].max() < 0.5


def crystal_axes(cell, x_along_a):
    """a, b and c as columns, in a frame with X along a and Z along c*, or X along a* and Z along c."""
    base = Lattice(*cell).base.T
    dual = np.linalg.inv(base).T
    x, z = (base[:, 0], dual[:, 2]) if x_along_a else (dual[:, 0], base[:, 2])
    frame = np.stack([x, np.cross(z, x), z])
    return frame / np.linalg.norm(frame, axis=1, keepdims=True) @ base


@pytest.mark.parametrize(
    ("cell", "codes", "two_folds"),
    [
        ((3, 3, 5, 90, 90, 120), "9\t194", (None, None)),
        ((5, 5, 5.4, 90, 90, 120), "7\t152", ("y", "x")),
        ((5, 5, 5.4, 90, 90, 120), "7\t162", ("x", "y")),
        ((8.1, 12.8, 7.2, 94, 116, 88), "1\t2", (None, None)),
    ],
)
def test_the_lattice_points_the_same_way_after_a_conversion_and_back(job, cell, codes, two_folds):
    declared = "{};{};{}\t{};{};{}\tMineral\t{}".format(*cell, codes)
    Path("a.ctf").write_text(ctf(ANGLES, declared=[declared]))
    assert "specimen axes" in job("a.ctf", "b.ang", **ROTATION)["warnings"][-1]
    job("b.ang", "c.ctf", **ROTATION)
    converted = Rotation.from_euler("ZXZ", np.loadtxt("b.ang")[:, :3]).as_matrix() @ crystal_axes(cell, True)
    original = Rotation.from_euler("ZXZ", ANGLES.reshape(-1, 3)).as_matrix() @ crystal_axes(cell, False)
    np.testing.assert_allclose(converted, original, atol=1e-3)
    np.testing.assert_allclose(np.abs((read(Path("c.ctf")) * read(Path("a.ctf"))).sum(axis=2)), 1, atol=1e-8)
    for name, two_fold in zip(("c.ctf", "b.ang"), two_folds, strict=True):
        with formats.open_image(Path(name)) as source:
            assert source.crystal.phases[1].two_fold == two_fold


def test_a_hexagonal_grid_stays_one(job):
    Path("a.ang").write_text(ang(ANGLES, 1 * ~GAPS, hexagonal=True))
    job("a.ang", "b.ctf", **ROTATION)
    job("b.ctf", "c.ang", **ROTATION)
    np.testing.assert_allclose(np.loadtxt("c.ang")[:, 3:5], np.loadtxt("a.ang")[:, 3:5], atol=1e-4)
    assert "HexGrid" in Path("c.ang").read_text() and np.loadtxt("c.ang")[:, 6].min() >= 0


@pytest.mark.parametrize(("absent", "filled"), [(None, 2), ("fill", 5)])
def test_the_unmeasured_part_of_an_irregular_area_is_absent(job, absent, filled):
    present = np.indices(GAPS.shape).sum(axis=0) > 1
    save_h5oina("a.h5oina", ANGLES, WHOLE * ~GAPS, present)
    assert job({"path": "a.h5oina", "absent": absent}, "b.h5oina", **ROTATION)["filled"] == filled
    data = arrays_in("b.h5oina")
    expected = np.where(present | bool(absent), 0.5 * np.arange(8), np.nan)
    np.testing.assert_array_equal(data["1/EBSD/Data/X"].reshape(6, 8), expected)
    np.testing.assert_array_equal(data["1/EBSD/Data/Error"].reshape(6, 8), present | bool(absent))


@pytest.mark.parametrize(
    ("name", "mask"),
    [
        ("a.cpr", {"column": "MAD", "above": 0.6}),
        ("a.h5oina", {"column": "MAD", "above": 0.6}),
        ("a.h5oina", {"column": "Band Contrast", "above": 105}),
        ("edax.h5", {"column": "CI", "below": 0.6}),
    ],
)
def test_columns_have_their_usual_names_and_units(job, name, mask):
    SAVERS[name](name, ANGLES, WHOLE)
    assert job(name, "b.ctf", mask=mask, **ROTATION)["filled"] == 0
    stricter = mask | ({"above": mask["above"] * 0.8} if "above" in mask else {"below": 0.8})
    assert "known" in job(name, "b.ctf", code=2, mask=stricter, **ROTATION)


def test_one_of_several_scans_is_named_by_dataset(job):
    save_edax("a.h5", ANGLES, WHOLE * ~GAPS)
    with h5py.File("a.h5", "r+") as file:
        file.copy("Scan 1", "Scan 2")
    assert "Scan 2" in job("a.h5", "b.h5", code=2, **ROTATION)
    job({"path": "a.h5", "dataset": "Scan 2"}, "b.h5", **ROTATION)
    assert [arrays_in("b.h5")[f"Scan {n}/EBSD/Data/CI"].min() for n in (1, 2)] == [-1, 0]


@pytest.mark.parametrize("output", ["b.cpr", "b.h5oina", "b.oh5"])
def test_a_vendors_own_format_is_only_rewritten(job, output):
    SAVERS["a.ctf"]("a.ctf", ANGLES, WHOLE)
    assert ".ctf, .ang" in job("a.ctf", output, code=2, **ROTATION)


def test_a_damaged_pair_is_refused_with_its_cause(tmp_path):
    save_cpr(tmp_path / "a.cpr", ANGLES, WHOLE)
    assert read(records := tmp_path / "a.crc").shape == (6, 8, 4)
    records.write_bytes(records.read_bytes()[:-1])
    with pytest.raises(InputError, match="a.crc is truncated"):
        read(tmp_path / "a.cpr")
    records.unlink()
    with pytest.raises(InputError, match="a.crc is not there"):
        read(tmp_path / "a.cpr")


def refused_or_written(path, ending, is_damaged):
    with contextlib.suppress(*[InputError] * is_damaged), formats.open_image(path) as source:
        crystal, target = source.crystal, path.with_name(f"out{ending or path.suffix}")
        if crystal and crystal.phases:
            gaps = crystal.domain & (crystal.labels == 0)
            with formats.result_writer(target, source) as writer:
                labels = np.where(gaps, max(crystal.phases), crystal.labels)
                writer.write(np.where(gaps[..., None], 0.5, source.read()), filled=gaps, labels=labels)
            with formats.open_image(target) as result:
                assert np.count_nonzero(result.crystal.labels) >= np.count_nonzero(crystal.labels)


ENDINGS = st.sampled_from([None, ".ctf", ".ang"])
PIECES = st.sampled_from([b"", b"0", b"-", b"9" * 30, b"e999", b"=", b"\n", b"[", b"\xff"]) | st.binary(max_size=3)


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 500), st.integers(0, 3), PIECES), max_size=3), ENDINGS)
@example([], None)
def test_any_damage_to_a_pair_is_refused_or_gives_a_map_that_can_be_written(tmp_path_factory, edits, ending):
    save_cpr(path := tmp_path_factory.getbasetemp() / "fuzzed.cpr", ANGLES, WHOLE * ~GAPS)
    for in_records, place, length, new in edits:
        data = bytearray((file := path.with_suffix(".crc") if in_records else path).read_bytes())
        data[place : place + (len(new) if in_records else length)] = new
        file.write_bytes(data)
    refused_or_written(path, ending, bool(edits))


@pytest.fixture(scope="module")
def containers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("containers")
    for name in ("a.h5oina", "edax.h5", "orix.h5"):
        SAVERS[name](folder / name, ANGLES, WHOLE * ~GAPS)
    return {path: list(arrays_in(path)) for path in sorted(folder.iterdir())}


SPOILERS = [
    lambda old: None,
    lambda old: "text",
    lambda old: np.empty(0),
    lambda old: h5py.SoftLink("/nowhere"),
    lambda old: np.ravel(old)[:-1],
    lambda old: np.zeros((*np.shape(old), 2)),
    lambda old: np.zeros(np.shape(old), "S4"),
    *(lambda old, value=value: np.full(np.shape(old), value) for value in (0, -1, 1j, np.nan, np.inf, 1e30)),
]


@given(st.data(), ENDINGS)
def test_any_list_or_setting_in_hdf5_may_be_wrong(tmp_path_factory, containers, data, ending):
    original = data.draw(st.sampled_from(list(containers)))
    path = Path(shutil.copy(original, tmp_path_factory.getbasetemp() / f"fuzzed{original.suffix}"))
    with h5py.File(path, "r+") as file:
        for name in (names := data.draw(st.lists(st.sampled_from(containers[original]), max_size=2, unique=True))):
            new = data.draw(st.sampled_from(SPOILERS))(file.pop(name)[()])
            file.update({} if new is None else {name: new})
    refused_or_written(path, ending, bool(names))
