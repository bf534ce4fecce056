"""The panels of denoising and of draws, and pixels that lack only some of their bands."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from figure_samples import PRODUCT, make_subject, panels_of, texts
from scipy.spatial.transform import Rotation

from manifold_inpaint import figures
from manifold_inpaint.engine import sizes
from manifold_inpaint.figures import colours, content
from manifold_inpaint.formats import Sites

pytestmark = pytest.mark.filterwarnings("error:::manifold_inpaint.figures")


def denoised(options, result, noisy, **more):
    """A row of known pixels."""
    known = np.ones(len(result), bool)
    subject = make_subject(options, () if result.shape[1] == 1 else result.shape[1:], known.shape, **more)
    return replace(subject, points=result, measured=noisy, known=known, filled=~known, is_denoised=True)


def removed(options, result, noisy):
    return panels_of(denoised(options, result, noisy))["removed"].points


def test_removed_phase_is_the_signed_step_to_the_input_across_the_wrap():
    result = np.array([[3.0], [-3.0], [0.5]])
    noisy = np.array([[-3.1], [3.1], [0.2]])
    np.testing.assert_allclose(removed("circle", result, noisy), np.angle(np.exp(1j * (noisy - result))))


@pytest.mark.parametrize("name", ["sphere", "axis"])
def test_removed_directions_in_a_plane_are_signed_degrees(name):
    angles = np.radians([[10.0, 100, 200, 300], [13, 96, 205, 294]])
    result, noisy = np.stack([np.cos(angles), np.sin(angles)], -1)
    np.testing.assert_allclose(removed(name, result, noisy)[:, 0], [3, -4, 5, -6])


def test_what_is_removed_from_axes_does_not_depend_on_their_signs():
    axes = Rotation.random(20, random_state=0).apply([0, 0, 1])
    turns = 0.05 * np.cross(axes, [1.0, 2, 0])
    signs = np.random.default_rng(0).choice([-1, 1], (2, 20, 1))
    result, noisy = signs * [axes, Rotation.from_rotvec(turns).apply(axes)]
    np.testing.assert_allclose(removed("axis", result, noisy), np.degrees(turns), atol=1e-9)


def test_what_is_removed_from_crystals_is_a_turn_of_the_sample_whichever_copy_is_stored():
    crystals = Rotation.random(24, random_state=0)
    noisy = Rotation.from_rotvec([1, -2, 0.5], degrees=True) * crystals
    pair = (np.roll(each.as_quat(), 1, axis=1) for each in (crystals * Rotation.create_group("O"), noisy))
    steps = removed({"name": "rotation", "symmetry": "m-3m"}, *pair)
    np.testing.assert_allclose(steps, np.tile([1, -2, 0.5], (24, 1)), atol=1e-9)


def test_with_more_components_than_a_colour_holds_the_distance_is_shown():
    noisy = np.random.default_rng(0).normal(size=(9, 5))
    np.testing.assert_allclose(removed("euclidean", 0 * noisy, noisy)[:, 0], np.linalg.norm(noisy, axis=1))


@pytest.mark.parametrize("width", [1, 2, 3])
def test_nothing_removed_is_neutral_and_opposite_steps_differ(width):
    noisy = np.outer([0, 1, -1], np.eye(width)[0])
    nothing, one, opposite = colours.of_panel(panels_of(denoised("euclidean", 0 * noisy, noisy))["removed"])
    assert np.ptp(nothing) < 0.07 < np.abs(nothing - colours.MISSING).min()
    assert min(np.abs(one - opposite).max(), np.abs(one - nothing).max()) > 0.3


@pytest.mark.parametrize(
    ("options", "point_shape", "shape", "sites"),
    [
        ("spd", (2, 2), (6, 8), None),
        ("spd", (3, 3), (4, 5, 3), None),
        ("hyperbolic", (3,), (9,), None),
        ("sphere", (3,), (30,), Sites(np.random.default_rng(0).random((30, 2)))),
        (PRODUCT, (5,), (6, 8), None),
    ],
)
def test_the_new_panels_are_there_by_default_for_each_factor(svg, options, point_shape, shape, sites):
    subject = make_subject(options, point_shape, shape, sites)
    noisy = np.where(subject.known.reshape(-1, 1), subject.points[::-1], np.nan)
    shown = texts(svg(replace(subject, measured=noisy, is_denoised=True, draw=subject.points)))
    titles = [text[4:] for text in shown if text.startswith("(")]
    assert titles == ["Noisy input", "Result", "Removed", "Draw 0"] * (2 if options is PRODUCT else 1)


def test_a_large_denoised_image_gets_a_detail_though_it_has_no_gap():
    subject = make_subject(shape=(300, 300))
    subject = replace(subject, known=subject.known | True, filled=subject.filled & False)
    assert len(content.arrange([subject])[0].columns[0]) == 1
    _, detail = content.arrange([replace(subject, is_denoised=True)])[0].columns[0]
    assert detail.view.is_detail and np.mean(detail.view.box) == pytest.approx(150, abs=1)


def test_each_factor_has_only_its_own_holes():
    subject = make_subject(PRODUCT, (5,), (6,))
    measured = subject.points.copy()
    measured[3, 0] = np.nan
    measured[4, 1:] = np.nan
    subject = replace(subject, measured=measured, filled=np.arange(6) == 3)
    (angle, angle_filled), (tensor, tensor_left) = (block.columns for block in content.arrange([subject]))
    assert np.flatnonzero(angle[0].holes).tolist() == np.flatnonzero(~angle[0].shown).tolist() == [3]
    assert np.flatnonzero(tensor[0].holes).tolist() == np.flatnonzero(~tensor_left[0].shown).tolist() == [4]
    assert angle_filled[0].shown.all()


@pytest.mark.parametrize(("width", "colour"), [(3, (0.5, 0, 1)), (2, colours.PARTIAL), (5, colours.PARTIAL)])
def test_a_pixel_that_lacks_one_band_does_not_look_wholly_missing(width, colour):
    subject = make_subject("euclidean", (width,), (2, 2))
    points = np.tile([0.5, 0.7, 1, 0, 0][:width], (4, 1))
    measured = points.copy()
    measured[3, 1] = np.nan
    panel = panels_of(replace(subject, points=points, measured=measured))["input"]
    np.testing.assert_allclose(colours.of_panel(panel)[3], colour)


@pytest.fixture
def drawn(monkeypatch):
    """For each figure, its panels by kind, in place of drawing it."""
    calls = []
    monkeypatch.setattr(figures, "draw", lambda path, subject: calls.append(panels_of(subject)))
    return calls


@pytest.mark.parametrize(("draws", "is_divided"), [("d.npy", False), ("d-{n}.npy", True), ("d.tif", False)])
def test_run_and_plot_show_the_files_own_numbers(mfinpaint, write_job, drawn, monkeypatch, draws, is_divided):
    if is_divided:
        for table, size in [("BLOCK_PIXELS", 16**2), ("LEAST_BLOCK_PIXELS", 1), ("DEEPEST", 6)]:
            monkeypatch.setattr(sizes, table, dict.fromkeys([1, 2, 3], size))
    truth = np.add.outer(np.arange(30.0), np.arange(40.0)) / 10
    noisy = truth + np.random.default_rng(0).normal(0, 0.2, truth.shape)
    noisy[10:13, 20:23] = np.nan
    output = {"path": "out.npy", "uncertainty": "u.npy", "draws": {"path": draws, "count": 2}, "figure": "f.png"}
    write_job(input=noisy, truth=truth, manifold="euclidean", denoise=True, method="total-variation", output=output)
    mfinpaint("run job.yaml")
    mfinpaint("plot job.yaml")
    result = np.load("out.npy")
    expected = {
        "input": noisy,
        "removed": noisy - result,
        "error": abs(result - truth),
        "uncertainty": np.load("u.npy"),
    }
    if draws.endswith(".npy"):
        expected["draw"] = np.load("d-0.npy") if is_divided else np.load(draws)[0]
    for panels in drawn:
        for kind, values in expected.items():
            np.testing.assert_allclose(panels[kind].points.reshape(truth.shape), values, atol=1e-9, err_msg=kind)
    assert len(drawn) == 2 and expected["uncertainty"].min() > 0
    np.testing.assert_array_equal(drawn[0]["draw"].points, drawn[1]["draw"].points)
    assert np.abs(drawn[0]["draw"].points - drawn[0]["result"].points).max() > 0.01


def test_plot_estimates_again_what_no_file_holds_but_only_for_the_same_result(
    mfinpaint, write_job, drawn, fringes, hole
):
    figure = {"path": "f.png", "panels": ["uncertainty", "draw"]}
    output = {"path": "out.npy", "draws": {"path": "d.npy", "count": 3}, "figure": figure}
    write_job(input=fringes, mask=hole, manifold="circle", method="smooth", output=output)
    mfinpaint("run job.yaml")
    Path("d.npy").unlink()
    mfinpaint("plot job.yaml")
    for kind in figure["panels"]:
        np.testing.assert_array_equal(drawn[0][kind].points, drawn[1][kind].points)
    np.testing.assert_array_equal(drawn[0]["uncertainty"].points[:, 0] > 0, hole.ravel())
    assert "Run the job again" in mfinpaint("plot job.yaml --set method=nearest", code=2).stderr


def test_the_input_panel_never_shows_what_lies_under_the_mask(mfinpaint, write_job, drawn, hole):
    bands = np.random.default_rng(0).random((*hole.shape, 2))
    bands[0, 0, 1] = np.nan
    output = {"path": "out.npy", "figure": "f.png"}
    write_job(input=bands, mask=hole, manifold="euclidean", method="nearest", output=output)
    mfinpaint("run job.yaml")
    bands[hole] = np.nan
    np.testing.assert_array_equal(drawn[0]["input"].points, bands.reshape(-1, 2))
