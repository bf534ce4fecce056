"""A `*` in the input's path makes one config fill a folder."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
from format_samples import save_raster
from rasterio.transform import Affine

from manifold_inpaint import inpaint

NAMES = ["9", "10", "a[1] b"]
OUTPUT = {"path": "filled/*.npy", "report": "filled/*.json"}


@pytest.fixture
def folder(mfinpaint, fringes, hole):
    """What each match should give."""
    Path("pairs").mkdir()
    expected = {}
    for shift, name in enumerate(NAMES):
        image, mask = np.roll(fringes, shift, axis=0), np.roll(hole, 2 * shift, axis=1)
        np.save(f"pairs/{name}_phase.npy", image)
        np.save(f"pairs/{name}_mask.npy", mask)
        expected[name] = inpaint(image, mask, "circle").values
    Path("pairs/._9_phase.npy").write_bytes(b"what a Mac leaves behind")
    return expected


@pytest.fixture
def pattern(write_job, folder):
    def write(**changes):
        settings = {"input": "pairs/*_phase.npy", "mask": "pairs/*_mask.npy", "manifold": "circle", "output": OUTPUT}
        return write_job(**settings | changes)

    return write


def test_each_match_is_a_job_with_its_own_files(mfinpaint, pattern, folder):
    mfinpaint("run", pattern(truth="pairs/*_phase.npy"))
    assert len(list(Path("filled").iterdir())) == 6
    for name, expected in folder.items():
        assert np.array_equal(np.load(f"filled/{name}.npy"), expected)
        report = json.loads(Path(f"filled/{name}.json").read_text())
        assert report["config"]["mask"][0]["path"].endswith(f"{name}_mask.npy") and report["error"]["pixels"] == 12


@pytest.mark.parametrize("report", ["filled/*.json", "all.json"])
def test_only_what_has_changed_is_run_again(mfinpaint, pattern, hole, report):
    job = pattern(output=OUTPUT | {"report": report})
    mfinpaint("run", job)
    np.save("pairs/10_mask.npy", hole)
    for skipped in (2, 3):
        assert mfinpaint("run --skip-existing", job).stderr.count("skipped") == skipped


def test_a_shared_report_has_the_totals_and_the_failures(mfinpaint, pattern):
    Path("pairs/10_mask.npy").unlink()
    message = mfinpaint("run", pattern(output=OUTPUT | {"report": "all.json"}), code=2).stderr
    assert "10_mask.npy, the `mask` of" in message
    report = json.loads(Path("all.json").read_text())
    assert (report["exit_code"], report["filled"]) == (2, 24)
    assert [each["match"] for each in report["images"] + report["failed"]] == [["9"], ["a[1] b"], ["10"]]


def test_outputs_and_masks_that_match_are_no_inputs(mfinpaint, pattern):
    for name in NAMES:
        Path(f"pairs/{name}_phase.npy").rename(f"pairs/{name}.npy")
    for _ in range(2):
        mfinpaint("run", pattern(input="pairs/*.npy", output="pairs/*_filled.npy"))
    assert sorted(path.name for path in Path("pairs").glob("*filled*")) == sorted(f"{n}_filled.npy" for n in NAMES)


def test_stars_in_folders_and_in_real_names(mfinpaint, write_job, fringes, hole):
    for name in ("a*b/x/1.npy", "a*b/y/1.npy", "a*b/y/2.npy", "a*b/*.npy"):
        Path(name).parent.mkdir(exist_ok=True, parents=True)
        np.save(name, np.where(hole, np.nan, fringes))
    mfinpaint("run", write_job(input="a*b/*/*.npy", manifold="circle", output="a*b/out/*-*.npz"))
    assert sorted(path.stem for path in Path("a*b/out").iterdir()) == ["x-1", "y-1", "y-2"]
    mfinpaint("run", write_job(input="a*b/*.npy", manifold="circle", output="one*.npy"))
    assert Path("one*.npy").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"input": "pairs/*.tif"}, "No file matches"),
        ({"input": "nowhere/*/a.npy"}, "No file matches"),
        ({"output": "one.npy"}, "`output.path` would give several of them one file"),
        ({"output": OUTPUT | {"figure": "one.png"}}, "`output.figure` would give several"),
        ({"input": "pairs/*_ph*.npy", "mask": "*/*/*.npy"}, "has 3 `*`, but `input` has only 2"),
        ({"output": "pairs/*_mask.npy"}, "No output may be an input"),
        ({"output": OUTPUT | {"report": "pairs/9_mask.npy"}}, "No output may be an input"),
    ],
)
@pytest.mark.parametrize("subcommand", ["run", "check"])
def test_refusals(mfinpaint, pattern, subcommand, changes, words):
    before = {path: path.read_bytes() for path in Path("pairs").iterdir()}
    assert words in mfinpaint(subcommand, pattern(**changes), code=2).stderr
    assert {path: path.read_bytes() for path in Path("pairs").iterdir()} == before and not Path("filled").exists()


def test_check_and_evaluate_take_in_every_match(mfinpaint, pattern):
    record = json.loads(mfinpaint("check --json", pattern()).stdout)
    assert record["missing"] == 36 and [each["match"] for each in record["images"]] == [[name] for name in NAMES]
    assert "3 images of 14 × 17" in mfinpaint("check", pattern()).stdout
    assert "smooth" in mfinpaint("evaluate", pattern()).stdout


@pytest.fixture
def series():
    """Rough images that are nearly multiples of one another, each with a hole of its own."""
    rng = np.random.default_rng(0)
    images = np.arange(1, 5)[:, None, None] * rng.normal(size=(30, 32)) + rng.normal(0, 0.01, (4, 30, 32))
    holes = np.zeros(images.shape, bool)
    for number, hole in enumerate(holes):
        hole[10:15, 3 + 7 * number : 8 + 7 * number] = True
    return images.astype("f4"), holes


def test_joint_matches_give_what_one_stack_gives_and_keep_their_own_marks(mfinpaint, write_job, series):
    images, holes = series
    marks = [-9999, -1e30, 500, -9999]
    for number, mark in enumerate(marks):
        save_raster(Path(f"{number}.tif"), np.where(holes[number], mark, images[number]).astype("f4"), nodata=mark)
    output = {"path": "out/*.tif", "report": "out/*.json"}
    job = write_job(input={"path": "*.tif", "joint": True}, manifold="euclidean", method="smooth", output=output)
    mfinpaint("run", job)
    expected = inpaint(images, holes, "euclidean", method="smooth", stack=0, joint=True).values
    assert abs(expected - images)[holes].mean() < 0.2
    for number, mark in enumerate(marks):
        with rasterio.open(f"out/{number}.tif") as file:
            assert np.array_equal(file.read(1), expected[number]) and file.nodata == pytest.approx(mark)
    assert mfinpaint("run --skip-existing", job).stderr.count("skipped") == 4
    save_raster(Path("0.tif"), images[0])
    assert "skipped" not in mfinpaint("run --skip-existing", job).stderr


def test_joint_matches_share_one_range_and_may_be_empty(mfinpaint, write_job, fringes, hole):
    for name, image in {"a": fringes, "b": 30 * fringes, "c": np.nan * fringes}.items():
        np.save(f"in-{name}.npy", image)
    source = {"path": "in-*.npy", "joint": True, "range": "data"}
    mfinpaint("run", write_job(input=source, mask=hole, manifold="circle", method="smooth", output=OUTPUT), code=3)
    found = json.loads(Path("filled/a.json").read_text())["config"]["input"]["range"]
    assert found == pytest.approx([30 * fringes[~hole].min(), 30 * fringes[~hole].max()])


@pytest.mark.parametrize(
    ("shape", "transform", "words"),
    [
        ((6, 8), Affine(1, 0, 2, 0, -1, 6), "has the shape (6, 8)"),
        ((6, 7), Affine(1, 0, 3, 0, -1, 6), "b.tif"),
        ((6, 7), Affine(1, 0, 2, 0, 1, 0), "in another order"),
    ],
)
def test_joint_matches_must_lie_on_one_grid(mfinpaint, write_job, shape, transform, words):
    save_raster(Path("a.tif"), np.ones((6, 7), "f4"), transform=Affine(1, 0, 2, 0, -1, 6))
    save_raster(Path("b.tif"), np.ones(shape, "f4"), transform=transform)
    job = write_job(input={"path": "*.tif", "joint": True}, manifold="euclidean", output="out/*.tif")
    message = mfinpaint("run", job, code=2).stderr
    assert words in message and "one grid" in message


def test_plot_draws_each_match_or_the_one_asked_for(mfinpaint, pattern):
    mfinpaint("run", job := pattern(input="pairs/*0_phase.npy", mask="pairs/*0_mask.npy"))
    mfinpaint("plot -o figures/*.svg", job)
    assert [path.name for path in Path("figures").iterdir()] == ["1.svg"]
    assert "has images 0 to 2" in mfinpaint("plot -o one.svg --image 3", pattern(), code=2).stderr
