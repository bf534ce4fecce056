"""What `mfinpaint init` makes of meshes and tables, and of what is known inside the gaps."""

from pathlib import Path

import meshio
import numpy as np
import pandas
import pytest
import yaml
from ebsd_samples import CUBIC, ctf, grains
from format_samples import fringes, save_nifti, tensors

X, Y = np.random.default_rng(0).uniform(0, 80, (2, 400)).round(2)
HOLE = np.hypot(X - 40, Y - 40) < 10
UNITS = np.column_stack([X, Y, 50 + 0 * X]) / np.sqrt(X**2 + Y**2 + 2500)[:, None]
PLACES = {"x": X, "y": Y}


def gappy(values, mark=np.nan):
    return np.where(HOLE, mark, values)


@pytest.fixture
def init(mfinpaint):
    def run(*arguments):
        Path("job.yaml").write_text(mfinpaint("init", *arguments).stdout, encoding="utf-8")
        mfinpaint("check job.yaml")
        return yaml.safe_load(Path("job.yaml").read_text(encoding="utf-8"))

    return run


TABLES = {
    "degrees by name": (PLACES | {"id": range(400), "azimuth": gappy(X + 100)}, "circle", {"range": [0, 360]}),
    "radians by name": (PLACES | {"wind_dir": gappy(X / 40)}, "circle", {}),
    "degrees by their jumps": (PLACES | {"a": gappy(11 * X % 360)}, "circle", {"range": [0, 360]}),
    "numbers": (PLACES | {"rain": gappy(4 * X)}, "euclidean", {}),
    "a mark": (PLACES | {"height": Y, "rain": gappy(X, -9999)}, "euclidean", {"nodata": -9999}),
    "heights": (PLACES | {"z": gappy(X + Y)}, "euclidean", {}),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table(kind, init):
    columns, manifold, keys = TABLES[kind]
    pandas.DataFrame(columns).to_csv("sites.csv", index=False)
    config = init("sites.csv")
    assert config["input"] == {"path": "sites.csv", "coordinates": ["x", "y"], "columns": [list(columns)[-1]]} | keys
    assert (config["manifold"], config["output"]["path"]) == (manifold, "sites-filled.csv")


def test_columns_that_are_named_or_belong_together(init, mfinpaint):
    poles = {f"pole_{axis}": gappy(values) for axis, values in zip("xyz", UNITS.T, strict=True)}
    pandas.DataFrame({"Latitude (°N)": Y, "Longitude (°E)": X} | poles).to_csv("a.csv", index=False)
    config = init("a.csv")
    assert config["input"]["coordinates"] == ["Longitude (°E)", "Latitude (°N)"]
    assert (config["input"]["columns"], config["manifold"]) == (list(poles), "sphere")
    pandas.DataFrame({"s": X, "t": Y, "u": gappy(X), "v": gappy(Y), "w": X}).to_csv("b.csv", index=False)
    assert "Give --coordinates with some of: s, t, u, v, w." in mfinpaint("init b.csv", code=2).stderr
    config = init("b.csv", "--coordinates", "s,t", "--columns", "u, v", "--guide", "w")
    assert (config["input"]["columns"], config["guide"]) == (["u", "v"], {"column": "w"})


def test_a_point_cloud(init, mfinpaint):
    data = dict(zip(("nx", "ny", "nz"), UNITS.T, strict=True)) | {"quality": X}
    meshio.write("scan.ply", meshio.Mesh(50 * UNITS, [], data))
    np.save("holes.npy", HOLE)
    config = init("scan.ply", "--mask", "holes.npy")
    assert (config["input"], config["mask"]) == ({"path": "scan.ply", "dataset": "normals"}, "holes.npy")
    assert (config["manifold"], init("scan.ply", "--dataset", "quality")["manifold"]) == ("sphere", "euclidean")
    meshio.write("plain.ply", meshio.Mesh(50 * UNITS, [], {"a": X, "b": Y}))
    assert "Give --dataset with one of: a, b." in mfinpaint("init plain.ply", code=2).stderr


def test_guides_are_files_on_the_input_s_grid(init, mfinpaint):
    for name, shape in {"phase": (12, 14), "height": (12, 14), "other": (12, 14), "small": (5, 5)}.items():
        np.save(name, fringes(shape))
    assert init("phase.npy", "--guide", "height.npy", "--guide", "other.npy")["guide"] == ["height.npy", "other.npy"]
    assert "small.npy has the shape (5, 5)" in mfinpaint("init phase.npy --guide small.npy", code=2).stderr
    assert "gone.npy does not exist" in mfinpaint("init phase.npy --guide gone.npy", code=2).stderr


def test_only_diffusion_tensors_keep_their_anisotropy(init):
    save_nifti("dti.nii", tensors((6, 7, 5), "xx xy xz yy yz zz"))
    np.save("plane.npy", tensors((8, 9), None)[..., :2, :2])
    assert init("dti.nii")["preserve"] == "anisotropy" and "preserve" not in init("plane.npy")


@pytest.mark.parametrize("contrast, is_guide", [("everywhere", True), ("where indexed", False), ("nowhere", False)])
def test_pattern_quality_guides_where_it_varies(contrast, is_guide, init):
    phases = (np.indices((12, 12)).sum(axis=0) % 5 > 0) * 1
    lines = ctf(grains(12, 12), phases, (CUBIC,)).splitlines()
    for number, phase in enumerate(phases.ravel(), len(lines) - phases.size):
        cells, varies = lines[number].split("\t"), contrast == "everywhere" or (phase and contrast == "where indexed")
        lines[number] = "\t".join([*cells[:9], str(number if varies else 0), "0"])
    Path("map.ctf").write_text("\n".join(lines))
    assert init("map.ctf").get("guide") == ({"column": "bc"} if is_guide else None)
