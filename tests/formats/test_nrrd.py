"""NRRD as Teem, Slicer and pynrrd write it."""

import bz2
import contextlib
import gzip
from pathlib import Path

import nibabel
import nrrd
import numpy as np
import pytest
from format_samples import AFFINE, load_nrrd, noise, read, rewrite, save_nifti, save_nrrd, tensors, with_corner
from hypothesis import example, given
from hypothesis import strategies as st

from manifold_inpaint import formats
from manifold_inpaint.errors import InputError

SHAPE = (7, 8, 6)
LESION = np.linalg.norm(np.indices(SHAPE) - 3, axis=0) < 1.1
UPPER = "xx xy xz yy yz zz"
FRAME = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]])
SPACE = {"space": "left-posterior-superior", "space origin": [-90.0, 120, -70], "measurement frame": FRAME}
DIRECTIONS = np.diag([2.0, -2, 4])  # those of AFFINE
KINDS = {
    "3D-symmetric-matrix": tensors(SHAPE, UPPER),
    "3D-masked-symmetric-matrix": np.insert(tensors(SHAPE, UPPER), 0, 1, axis=-1),
    "3D-matrix": tensors(SHAPE, None).reshape(*SHAPE, 9),
    "3D-masked-matrix": np.insert(tensors(SHAPE, None).reshape(*SHAPE, 9), 0, 1, axis=-1),
    "2D-symmetric-matrix": tensors(SHAPE, "xx xy yy"),
    "2D-masked-matrix": np.insert(tensors(SHAPE, "xx xy yx yy"), 0, 1, axis=-1),
}


def save_tensors(name, kind, values, **header):
    directions = np.vstack([np.full(3, np.nan), DIRECTIONS])
    header = SPACE | {"kinds": [kind, "space", "space", "space"], "space directions": directions} | header
    save_nrrd(name, np.moveaxis(values, -1, 0), **header)


@pytest.mark.parametrize("name", ["a.nrrd", "a.nhdr"])
@pytest.mark.parametrize("kind", KINDS)
def test_tensors_of_each_kind_go_through_init_and_run(mfinpaint, name, kind):
    values = KINDS[kind].copy()
    values[LESION, 0] = 0 if "masked" in kind else np.nan
    save_tensors(name, kind, values, modality="DTMRI")
    Path("job.yaml").write_text(mfinpaint("init", name).stdout, encoding="utf-8")
    mfinpaint("run job.yaml --set method=smooth --set output.figure=null")
    (result, header), before = nrrd.read(name.replace("a", "a-filled", 1)), nrrd.read_header(name)
    result = np.moveaxis(result, 0, -1)
    np.testing.assert_array_equal(result[~LESION], values[~LESION], strict=True)
    np.testing.assert_allclose(result, KINDS[kind], atol=1e-4)
    np.testing.assert_equal(dict(header, **{"data file": 0}), dict(before, **{"data file": 0}))


def test_maps_lie_in_the_inputs_space_and_serve_as_masks(job):
    save_tensors("a.nrrd", "3D-matrix", KINDS["3D-matrix"])
    save_nifti("mask.nii", LESION.astype("u1"))
    job("a.nrrd", {"path": "b.nrrd", "filled": "filled.nrrd", "uncertainty": "u.nii"}, manifold="spd", mask="mask.nii")
    filled, header = nrrd.read("filled.nrrd")
    np.testing.assert_array_equal(filled, LESION)
    np.testing.assert_equal([header["space directions"], header["space origin"]], [DIRECTIONS, SPACE["space origin"]])
    np.testing.assert_array_equal(nibabel.load("u.nii").affine, AFFINE)
    assert job("a.nrrd", "c.nrrd", manifold="spd", mask="filled.nrrd")["filled"] == LESION.sum()


VALUES = noise((3, 4, 5), ">i2")
BYTES = VALUES.tobytes("F")
HEAD = b"NRRD0004\n# by hand\ntype: short\ndimension: 3\nsizes: 3 4 5\nendian: big\nspacings: 1 1 2.5\nnote:=a: b\n"
BODIES = {
    "raw": (b"encoding: raw\n", BYTES),
    "skips": (b"encoding: raw\nline skip: 2\nbyte skip: 3\n", b"one\ntwo\nabc" + BYTES),
    "from the end": (b"encoding: raw\nbyteskip: -1\n", b"any header" + BYTES),
    "gzip": (b"encoding: gz\nbyte skip: 2\n", gzip.compress(b"ab" + BYTES)),
    "bzip2": (b"encoding: bzip2\n", bz2.compress(BYTES)),
    "text": (b"Encoding: TEXT\n", " ".join(map(str, VALUES.ravel("F"))).encode()),
    "hex": (b"encoding: hex\n", BYTES.hex("\n", 7).encode()),
}


@pytest.mark.parametrize("target", ["b.nrrd", "b c.nhdr"])
@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("kind", BODIES)
def test_every_encoding_is_read_and_kept(tmp_path, kind, detached, target):
    (fields, data), path = BODIES[kind], tmp_path / ("a.nhdr" if detached else "a.nrrd")
    (tmp_path / "numbers").write_bytes(data)
    path.write_bytes(HEAD + fields + (b"datafile: ./numbers\n" if detached else b"\n" + data))
    with formats.open_image(path) as source:
        np.testing.assert_array_equal(source.read(), VALUES)
        assert (source.spacing(range(3)), len(source.files)) == ((1, 1, 2.5), 1 + detached)
    rewrite(path, tmp_path / target, with_corner(9))
    load = read if kind in ("hex", "text") else load_nrrd  # pynrrd has no hex, and only lower case
    np.testing.assert_array_equal(load(tmp_path / target), with_corner(9)(VALUES.copy()))
    magic, history, rest = (tmp_path / target).read_bytes().split(b"\n", 2)
    assert history.startswith(b"# mfinpaint")
    assert (magic + b"\n" + rest).startswith(HEAD) and (tmp_path / "numbers").read_bytes() == data


@pytest.mark.parametrize("dtype", ["u1", ">i2", "f8", "c8"])
def test_an_array_is_written_as_nrrd(tmp_path, dtype):
    np.save(tmp_path / "a.npy", values := noise((4, 5), dtype))
    rewrite(tmp_path / "a.npy", tmp_path / "b.nrrd")
    np.testing.assert_array_equal(
        load_nrrd(tmp_path / "b.nrrd"), [values.real, values.imag] if dtype == "c8" else values
    )
    np.testing.assert_array_equal(read(tmp_path / "b.nrrd"), values)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (b"encoding: raw\ndata file: gone.raw\n", "gone.raw"),
        (b"encoding: raw\ndata file: slice%02d.raw 0 4 1\n", "several files"),
        (b"encoding: zrl\n\n", "encoding 'zrl'"),
        (b"\n", "no `encoding`"),
        (b"encoding: raw\nkinds: space space\n\n" + BYTES, "`kinds`"),
        (b"encoding: text\n\n1 2 3", "truncated"),
    ],
)
def test_a_faulty_header_is_refused_with_its_cause(tmp_path, fields, cause):
    (tmp_path / "a.nhdr").write_bytes(HEAD + fields)
    with pytest.raises(InputError, match=f"a.nhdr.*{cause}"):
        read(tmp_path / "a.nhdr")


LINES = [
    *(b"kinds: " + kinds for kinds in (b"3-vector domain domain", b"2D-masked-matrix space time", b"complex list ???")),
    *(b"space: " + space for space in (b"RAS", b"scanner-xyz", b"LPST")),
    *(b"space directions: " + each for each in (b"none (1,0,0) (0,2,0)", b"(1,0) (0,0) none", b"(1) (nan) (1e400)")),
    *(b"space origin: (1,2,3)", b"space origin: ()", b"measurement frame: (1,0) (0,1)", b'space units: "mm"'),
    *(b"min: 7", b"max: nan", b'units: "" "um" "s"', b"content: \xff", b"line skip: 99999999999999999999"),
]


@given(
    st.sampled_from(list(BODIES)),
    st.lists(st.sampled_from(LINES), max_size=4, unique_by=lambda line: line.split(b":")[0]),
    st.lists(st.tuples(st.integers(8, 300), st.integers(0, 2), st.binary(max_size=2) | st.just(b"9")), max_size=2),
    st.sampled_from(["out.nrrd", "out.nii"]),
)
@example("raw", [], [], "out.nrrd")
def test_any_damage_is_refused_or_gives_an_array_that_can_be_written(tmp_path_factory, kind, lines, edits, target):
    folder, (fields, data) = tmp_path_factory.getbasetemp(), BODIES[kind]
    content = bytearray(HEAD + b"".join(line + b"\n" for line in lines) + fields + b"\n" + data)
    for place, length, new in edits:
        content[place : place + length] = new
    (folder / "fuzzed.nrrd").write_bytes(content)
    with (
        contextlib.suppress(*[InputError] * bool(lines or edits)),
        formats.open_image(folder / "fuzzed.nrrd") as source,
    ):
        with formats.result_writer(folder / target, source) as writer:
            writer.write(values := source.read())
        with formats.map_writer(folder / "map.nrrd", source, values.shape, bool) as writer:
            writer.write(values != 0)
        assert target == "out.nii" or np.array_equal(read(folder / target), values, equal_nan=True)
