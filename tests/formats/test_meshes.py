"""Meshes and point clouds: written by meshio, or spelled out as their formats' documents have them."""

import base64
import struct
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from manifold_inpaint.errors import InputError
from manifold_inpaint.formats import open_image, result_writer

U, V = np.indices((9, 9)).reshape(2, -1) / 8 - 0.5
POINTS = np.column_stack([U, V, np.sqrt(1 - U**2 - V**2)])  # on the unit sphere, so each is its own normal
QUADS = np.arange(81).reshape(9, 9)[:-1, :-1].reshape(-1, 1) + [0, 9, 10, 1]
CELLS = [("quad", QUADS[:40].astype("i4")), ("triangle", QUADS[40:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3).astype("i4"))]
HOLE = np.hypot(U, V) < 0.2
WRITERS = {
    "binary.ply": {"binary": True},
    "text.ply": {"binary": False},
    "in.obj": {},
    "binary.vtk": {"binary": True},
    "text.vtk": {"binary": False},
    "old-binary.vtk": {"file_format": "vtk42", "binary": True},
    "old-text.vtk": {"file_format": "vtk42", "binary": False},
    "zlib.vtu": {},
    "lzma.vtu": {"compression": "lzma", "header_type": "UInt64"},
    "plain.vtu": {"compression": None},
    "text.vtu": {"binary": False},
}


def write(path, normals=POINTS, cells=CELLS):
    data = {".ply": dict(zip(("nx", "ny", "nz"), normals.T, strict=True)), ".obj": {"obj:vn": normals}}
    others = {"quality": U.astype("f4")} if path.suffix != ".obj" else {}
    mesh = meshio.Mesh(POINTS, cells, data.get(path.suffix, {"Normals": normals}) | others)
    meshio.write(path, mesh, **WRITERS.get(path.name, {}))


def normals_of(mesh):
    data = {name.lower(): values for name, values in mesh.point_data.items()}
    return (
        data.get("normals", data.get("obj:vn")) if "nx" not in data else np.column_stack([data[f"n{n}"] for n in "xyz"])
    )


def rewritten(path, data, dataset, change):
    """What is read of a file, and its bytes after `change`, a dictionary of points."""
    path.write_bytes(data)
    with open_image(path, dataset) as source:
        source.select_columns(None, None)
        values = source.read().copy()
        values[list(change)] = list(change.values())
        with result_writer(path.with_stem("out"), source) as writer:
            writer.write(values)
        return source.read(), source.sites, path.with_stem("out").read_bytes()


@pytest.mark.parametrize("name", WRITERS)
def test_meshio_reads_the_filled_mesh(name, job):
    path = Path(name)
    write(path, POINTS * ~HOLE[:, None])
    write(path.with_stem("truth"))
    source, truth = {"path": name, "dataset": "normals"}, f"truth{path.suffix}"
    report = job(source, f"out{path.suffix}", manifold="sphere", truth=truth)
    before, after = meshio.read(path), meshio.read(path.with_stem("out"))
    np.testing.assert_array_equal(after.points, before.points)
    np.testing.assert_equal(after.cells_dict, before.cells_dict)
    np.testing.assert_array_equal(after.point_data.get("quality"), before.point_data.get("quality"))
    np.testing.assert_array_equal(normals_of(after)[~HOLE], normals_of(before)[~HOLE])
    assert np.abs(normals_of(after) - POINTS).max() < 0.01 and report["error"]["mean"] < 0.01
    assert report["sites"] == {"points": 81, "duplicates": 0, "triangles": 128, "in_no_face": 0, "pieces": 1}


@pytest.mark.parametrize(
    "source, ending", [("binary.ply", ".vtu"), ("binary.ply", ".obj"), ("zlib.vtu", ".ply"), ("in.obj", ".vtk")]
)
def test_conversions_and_maps(source, ending, job):
    write(Path(source))
    output = {"path": f"out{ending}", "filled": "filled.vtu"}
    job({"path": source, "dataset": "normals"}, output, manifold="sphere", mask=HOLE)
    result, made_up = meshio.read(f"out{ending}"), meshio.read("filled.vtu")
    np.testing.assert_equal(result.cells_dict, dict(CELLS))
    assert np.abs(normals_of(result) - POINTS).max() < 0.01 and ("quality" in result.point_data) == (
        ".obj" not in source + ending
    )
    np.testing.assert_array_equal(made_up.point_data["filled"], HOLE)


def test_a_point_cloud_with_a_mask_in_its_own_data(job):
    write(Path("in.ply"), cells=[])
    report = job({"path": "in.ply", "columns": ["z"]}, "out.ply", mask={"column": "quality", "above": 0.4})
    result = meshio.read("out.ply").points
    assert report["filled"] == 9 and "triangles" not in report["sites"]
    assert np.array_equal(result[:72], POINTS[:72]) and 0 < np.abs(result - POINTS).max() < 0.1


PLY_HEADER = """ply
format {} 1.0
comment Grüße from a scanner
obj_info no object
element material 1
property list ushort float shine
element vertex 5
property float x
property float y
property float z
property uchar red
property uchar green
property uchar blue
property short level
element face 2
property uchar flag
property list uchar uint vertex_index
element edge 1
property int vertex1
property int vertex2
end_header
"""
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (2, 0, 0)]


def ply(form, colour):
    rows = [("H2f", 2, 0.5, 0.25)]
    rows += [("3f3Bh", *corner, *(colour if n == 1 else (200, n, 255)), -n) for n, corner in enumerate(CORNERS)]
    rows += [("2B4I", 7, 4, 0, 1, 2, 3), ("2B3I", 7, 3, 1, 4, 2), ("2i", 0, 1)]
    if form == "ascii":
        text = PLY_HEADER.format(form) + "".join(" ".join(map(str, row[1:])) + " \n" for row in rows)
        return text.replace("\n", "\r\n").encode("latin-1")
    packed = (struct.pack(("<" if "little" in form else ">") + codes, *numbers) for codes, *numbers in rows)
    return PLY_HEADER.format(form).encode() + b"".join(packed)


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply_keeps_comments_and_other_elements(form, tmp_path):
    values, sites, result = rewritten(tmp_path / "in.ply", ply(form, (1, 2, 3)), "colors", {1: (250, 2, 130)})
    assert values.dtype == np.uint8 and values[4].tolist() == [200, 4, 255]
    assert sorted(sites.faces.tolist()) == [[0, 1, 2], [0, 2, 3], [1, 4, 2]] and np.array_equal(
        sites.coordinates, CORNERS
    )
    assert result == ply(form, (250, 2, 130))


OBJ = b"""# a square and a triangle
mtllib paint.mtl
v 0 0 0
v 1 0 0
v 1 1 0 # a corner
v 0 1 0
vt 0 0
vn 0.0000 0.0000 1.0000
usemtl paint
f 1/1/1 2/1/1 3/1/1 4/1/1
o second
v 2 \\
  0 0
vn 1.0000 0.0000 0.0000
f 2//1 -1//-1 3//1
"""


def test_obj_changes_a_normal_in_place_unless_it_is_shared(tmp_path):
    values, sites, result = rewritten(tmp_path / "in.obj", OBJ, "normals", {4: (0.6, 0, 0.8)})
    assert values.tolist() == [[0, 0, 1]] * 4 + [[1, 0, 0]] and np.array_equal(sites.coordinates, CORNERS)
    assert result == OBJ.replace(b"vn 1.0000 0.0000 0.0000", b"vn 0.6 0.0000 0.8")
    result = rewritten(tmp_path / "in.obj", OBJ, "normals", {1: (0, 1, 0)})[2]
    expected = OBJ.replace(b"f 1/1/1 2/1/1", b"vn 0.0 1.0 0.0\nf 1/1/1 2/1/2").replace(b"2//1 -1//-1", b"2//2 -1//3")
    assert result == expected


VTK = b"""# vtk DataFile Version 3.0
a strip, with a title
ASCII
DATASET POLYDATA
FIELD FieldData 1
TIME 1 1 double
0.5
POINTS 5 float
0 0 0 1 0 0 1 1 0
0 1 0 2 0 0
METADATA
INFORMATION 0

LINES 1 3
2 0 4
TRIANGLE_STRIPS 1 6
5 0 3 1 2 4
CELL_DATA 2
SCALARS part int
LOOKUP_TABLE default
1 2
POINT_DATA 5
SCALARS wall%20stress float 1
LOOKUP_TABLE default
1 nan 3 4 5
NORMALS pointing float
0 0 1 0 0 1 0 0 1 0 0 1 1 0 0
TENSORS6 strain double
1 2 3 4 5 6 1 2 3 4 5 6 1 2 3 4 5 6 1 2 3 4 5 6 1 2 3 4 5 6
METADATA
COMPONENT_NAMES
XX


XY



FIELD FieldData 1
labels 1 5 string
a
b

d
e
"""


def test_vtk_polydata_keeps_its_attributes(tmp_path):
    _, sites, result = rewritten(tmp_path / "in.vtk", VTK, "wall stress", {1: 2.1})
    assert result == VTK.replace(b"nan", b"2.1") and sites.faces.tolist() == [[0, 3, 1], [1, 3, 2], [1, 2, 4]]
    assert rewritten(tmp_path / "in.vtk", VTK, "normals", {4: (0, 1, 0)})[2] == VTK.replace(
        b"1 1 0 0\nT", b"1 0.0 1.0 0\nT"
    )
    tensors = rewritten(tmp_path / "in.vtk", VTK, "strain", {0: np.arange(6)})[0]
    assert tensors[0].tolist() == [1, 2, 3, 4, 6, 5], "xx yy zz xy xz yz"


def appended_vtu(encoding, level):
    """As ParaView saves it: the arrays follow the XML."""
    arrays = [np.float32(level), np.float32(CORNERS), np.int64([0, 1, 2, 3]), np.int64([4]), np.uint8([9])]
    blocks = [struct.pack("<I", array.nbytes) + array.tobytes() for array in arrays]
    blocks = [base64.b64encode(block) if encoding == "base64" else block for block in blocks]
    offsets = np.cumsum([0, *map(len, blocks)])
    kinds = ['"Float32" Name="level"', '"Float32" NumberOfComponents="3"', '"Int64" Name="connectivity"']
    kinds += ['"Int64" Name="offsets"', '"UInt8" Name="types"']
    tags = [f'<DataArray type={kind} format="appended" offset="{offsets[n]}"/>' for n, kind in enumerate(kinds)]
    xml = f"""<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian"><UnstructuredGrid>
<Piece NumberOfPoints="5" NumberOfCells="1"><PointData Scalars="level">{tags[0]}</PointData>
<Points>{tags[1]}</Points><Cells>{"".join(tags[2:])}</Cells></Piece></UnstructuredGrid>
<AppendedData encoding="{encoding}">\n_"""
    return xml.encode() + b"".join(blocks) + b"\n</AppendedData></VTKFile>\n"


@pytest.mark.parametrize("encoding", ["raw", "base64"])
def test_vtu_with_appended_data(encoding, tmp_path):
    result = rewritten(tmp_path / "in.vtu", appended_vtu(encoding, [1, np.nan, 3, 4, 5]), None, {1: 2})[2]
    assert result == appended_vtu(encoding, [1, 2, 3, 4, 5])


PIECE = """<Piece NumberOfPoints="4" NumberOfPolys="1"><PointData Normals="up">
<Array type="String" Name="label" format="ascii">97 0 98 0 99 0 100 0</Array>
<DataArray type="Float32" Name="up" NumberOfComponents="3" format="ascii">
  {} 0.0 1.0 0.0 0.0 1.0 0.0 0.0 1.0 0.0 0.0 1.0
  <InformationKey name="L2_NORM_RANGE" length="2"><Value index="0">1</Value></InformationKey></DataArray></PointData>
<Points><DataArray type="Float64" NumberOfComponents="3" format="ascii">0 0 0 1 0 0 1 1 0 0 1 0</DataArray></Points>
<Polys><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 3</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">4</DataArray></Polys></Piece>"""


def test_vtp_in_two_pieces(tmp_path):
    text = f'<VTKFile type="PolyData"><PolyData>{PIECE.format("0.0")}{PIECE.format("nan")}</PolyData></VTKFile>'
    _, sites, result = rewritten(tmp_path / "in.vtp", text.encode(), "normals", {4: (0.5, 0, 1)})
    assert result.decode() == text.replace("nan", "0.5") and sites.faces[2:].tolist() == [[4, 5, 6], [4, 6, 7]]


TEXT_PLY = b"ply\nformat ascii 1.0\nelement vertex 3\n" + b"".join(b"property float %c\n" % name for name in b"xyzv")
TEXT_PLY += (
    b"element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0 1\n1 0 0 nan\n0 1 0 3\n3 0 1 2\n"
)


@pytest.mark.parametrize(
    "name, data, dataset, words",
    [
        ("in.ply", TEXT_PLY, "normals", "in.ply has no vertex data 'normals'. Set `dataset` to one of: x, y, z, v."),
        ("in.ply", TEXT_PLY.replace(b"nan", b"high"), None, "line 12: 'high' is not a number"),
        ("in.ply", TEXT_PLY.replace(b" nan", b""), None, "line 12: the vertex has 3 numbers, but the header lists 4"),
        ("in.ply", TEXT_PLY.replace(b"\n1 0", b"\nnan 0"), None, "vertex 1: the coordinate 'x' has no value"),
        ("in.ply", TEXT_PLY.replace(b"1 2\n", b"1 3\n"), None, "a face with the vertex 3"),
        ("in.ply", TEXT_PLY.replace(b"float x", b"float a"), "v", "no coordinates"),
        ("in.ply", TEXT_PLY.replace(b"float x", b"real x"), None, "line 4: 'property real x'"),
        ("in.ply", TEXT_PLY.replace(b"face 1", b"face 999999999999"), None, "ends before the last"),
        ("in.ply", TEXT_PLY + b"3 0 1 2\n", None, "more than its header lists"),
        ("in.ply", ply("binary_big_endian", (1, 2, 3))[:-20], "level", "ends before the last"),
        ("in.ply", ply("ascii", (1, 2, 3)), None, "Set `dataset` to one of: colors, level."),
        ("in.obj", OBJ.replace(b"4/1/1", b"9/1/1"), None, "line 10: the face has the vertex 9"),
        ("in.obj", b"v 0 0 0\nv 1 0 0\n", None, "no vertex data with numbers beside its coordinates"),
        ("in.vtk", VTK.replace(b"POLYDATA", b"STRUCTURED_POINTS"), None, "Convert it to NIfTI"),
        ("in.vtk", VTK.replace(b"NORMALS", b"ABNORMALS"), None, "line 26: 'ABNORMALS pointing float'"),
        ("in.vtu", appended_vtu("raw", [1, 2, 3, 4, 5])[:-60], None, "damaged"),
        ("in.stl", b"solid part\n", None, "Export it as .ply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(name, data, dataset, words, job):
    Path(name).write_bytes(data)
    assert words in job({"path": name} | ({"dataset": dataset} if dataset else {}), "out.npy", code=2)


SAMPLES = [("ply", ply(form, (1, 2, 3)), "level") for form in ("ascii", "binary_little_endian")]
SAMPLES += [("obj", OBJ, "normals"), ("vtk", VTK, "normals"), ("vtu", appended_vtu("base64", range(5)), "level")]
DAMAGE = st.tuples(
    st.floats(0, 1), st.integers(0, 6), st.sampled_from([b"", b"-1", b"9" * 12, b" ", b"\n", b"\xff", b"0", b"/"])
)


@pytest.mark.parametrize("ending, data, dataset", SAMPLES, ids=range(len(SAMPLES)))
@given(damage=st.lists(DAMAGE, max_size=3))
@example(damage=[])
def test_a_damaged_mesh_is_read_or_refused(ending, data, dataset, damage, tmp_path_factory):
    data = bytearray(data)
    for place, length, new in damage:
        data[int(place * len(data)) : int(place * len(data)) + length] = new
    try:
        rewritten(tmp_path_factory.getbasetemp() / f"damaged.{ending}", data, dataset, {0: 1})
    except InputError as error:
        assert damage and f"damaged.{ending}" in str(error)
