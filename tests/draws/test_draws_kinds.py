"""Each kind of data stays itself in a draw, and odd inputs get valid ones."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from core_samples import GEOMETRIES, discs, geometry, problem_of, random_points
from scipy import ndimage, sparse, spatial
from scipy.sparse import csgraph
from skimage.restoration import inpaint_biharmonic

from manifold_inpaint import draws, inpaint
from manifold_inpaint.compiled import threads
from manifold_inpaint.problem import Estimate
from manifold_inpaint.topology import Graph

SHAPE = (48, 48)
HOLES = discs(SHAPE, 7, 5, np.random.default_rng(0))


def waves(shape, width, channels=1, seed=0):
    noise = np.random.default_rng(seed).standard_normal((*shape, channels))
    smooth = ndimage.gaussian_filter(noise, [*np.broadcast_to(width, len(shape)), 0], mode="wrap")
    return (smooth / smooth.std()).reshape(-1, channels)


def image_on(manifold, shape, size=0.2):
    channels = manifold.embed(manifold.origin)
    return manifold.project(channels + size * waves(shape, 1.5, len(channels)))


def blurred(manifold, truth, shape, width=2):
    """It stands for a method's fill: too smooth, and near the truth."""
    channels = manifold.embed(truth).reshape(*shape, -1)
    return manifold.project(ndimage.gaussian_filter(channels, [width] * len(shape) + [0]).reshape(len(truth), -1))


def estimate_of(problem, truth, fill):
    errors = problem.manifold.distance(truth, fill)[problem.targets]
    depths = problem.depth[problem.targets]
    by_depth = np.bincount(depths, errors) / np.maximum(np.bincount(depths), 1)
    return Estimate(fill[problem.targets], layers={"uncertainty": by_depth[depths]})


def drawn(problem, truth, fill, count=4):
    """(count, pixels, width)"""
    sampler = draws.fit(problem, estimate_of(problem, truth, fill))
    images = np.repeat(truth[None], count, axis=0)
    images[:, problem.targets] = [sampler.draw(np.random.default_rng(n)) for n in range(count)]
    return images


def pairs_in(missing, axes=(0, 1)):
    """The pixels of the neighbours of which one or both are missing."""
    pixels = np.arange(missing.size).reshape(missing.shape)
    ends = np.hstack([[np.delete(pixels, end, axis).ravel() for end in (0, -1)] for axis in axes])
    return ends[:, missing.ravel()[ends].any(axis=0)]


def steps(manifold, images, missing=HOLES, axes=(0, 1)):
    first, second = pairs_in(missing, axes)
    return manifold.distance(images[..., first, :], images[..., second, :])


@pytest.mark.parametrize("name", GEOMETRIES)
def test_draws_are_points_as_rough_and_as_far_off_as_the_truth(name):
    manifold = geometry(name)
    truth = image_on(manifold, SHAPE, 0.1)
    fill = blurred(manifold, truth, SHAPE)
    images = drawn(problem_of(manifold, truth, HOLES), truth, fill, count=6)
    assert manifold.contains(images.reshape(-1, manifold.width), 1e-9).all()
    assert steps(manifold, fill).mean() < 0.6 * steps(manifold, truth).mean()
    assert steps(manifold, images).mean() == pytest.approx(steps(manifold, truth).mean(), rel=0.2)
    departure, error = (manifold.distance(each, fill)[..., HOLES.ravel()].mean() for each in (images, truth))
    assert departure == pytest.approx(error, rel=0.2)


@pytest.mark.parametrize("name", ["axis", "cubic"])
def test_stored_copies_of_a_point_do_not_matter(name):
    manifold = geometry(name)
    truth = image_on(manifold, SHAPE, 0.03)
    fill = blurred(manifold, truth, SHAPE)
    rng = np.random.default_rng(0)
    signs = rng.choice([-1, 1], (len(truth), 1))

    def shuffled(points):
        if name == "axis":
            return signs * points
        symmetries = spatial.transform.Rotation.create_group("O")[rng.integers(24, size=len(points))]
        return (
            signs
            * (spatial.transform.Rotation.from_quat(points[:, [1, 2, 3, 0]]) * symmetries).as_quat()[:, [3, 0, 1, 2]]
        )

    plain = drawn(problem_of(manifold, truth, HOLES), truth, fill, 1)
    truth = shuffled(truth)
    assert manifold.distance(plain, drawn(problem_of(manifold, truth, HOLES), truth, shuffled(fill), 1)).max() < 1e-4


def test_streaks_keep_their_direction():
    line = geometry("line")
    truth = waves(SHAPE, (4, 0.7))
    fill = inpaint_biharmonic(truth.reshape(SHAPE), HOLES).reshape(-1, 1)
    added = drawn(problem_of(line, truth, HOLES), truth, fill) - fill
    assert steps(line, added, axes=[1]).mean() > 2 * steps(line, added, axes=[0]).mean()


def test_smooth_and_noisy_channels_each_keep_their_own_errors():
    colours = geometry("euclidean")
    mixing = np.array([[1, 1, 0], [1, -1, 0], [0, 0, 1]])
    shape = (96, 96)
    holes = discs(shape, 20, 6, np.random.default_rng(0))
    sources = np.hstack([waves(shape, 3), 0.2 * waves(shape, 0.1, 2, seed=1)])
    truth = sources @ mixing
    fill = inpaint_biharmonic(sources[:, 0].reshape(shape), holes).reshape(-1, 1) * mixing[0]
    errors = (drawn(problem_of(colours, truth, holes), truth, fill) - fill) @ np.linalg.inv(mixing)
    true_errors = (truth - fill) @ np.linalg.inv(mixing)
    drawn_size, true_size = (each[..., holes.ravel(), :].reshape(-1, 3).std(axis=0) for each in (errors, true_errors))
    assert drawn_size == pytest.approx(true_size, rel=0.45)


def test_grey_stays_grey():
    colours = geometry("euclidean")
    truth = waves(SHAPE, 1.5).repeat(3, axis=1)
    images = drawn(problem_of(colours, truth, HOLES), truth, blurred(colours, truth, SHAPE))
    assert np.ptp(images, axis=2).max() < 1e-9 < np.ptp(images, axis=0)[HOLES.ravel()].min()


@pytest.mark.parametrize("shape", [lambda x: np.clip(x, -0.5, 1), np.exp], ids=["heaped", "positive"])
def test_evident_bounds_hold(shape):
    line = geometry("line")
    truth = shape(waves(SHAPE, 1.5))
    images = drawn(problem_of(line, truth, HOLES), truth, blurred(line, truth, SHAPE))
    assert images.min() >= min(truth.min(), 0) and (truth.min() > 0 or images.max() == 1)


def test_dense_fringes_do_not_tear():
    circle = geometry("circle")
    ramp = 2.0 * np.indices(SHAPE)[1].reshape(-1, 1)
    truth = circle.clean(ramp + 0.08 * waves(SHAPE, 0.5))
    problem = problem_of(circle, truth, HOLES)
    far_off = Estimate(circle.clean(ramp)[problem.targets], layers={"uncertainty": np.full(HOLES.sum(), 0.6)})
    sampler = draws.fit(problem, far_off)
    for seed in range(4):
        truth[problem.targets] = sampler.draw(np.random.default_rng(seed))
        unwrapped = np.unwrap(truth.reshape(SHAPE), axis=1)
        assert 0.5 < abs(unwrapped - ramp.reshape(SHAPE)).max() < np.pi


@pytest.mark.parametrize("preserved", [False, True])
def test_tensors_keep_their_anisotropy(preserved):
    spd = geometry("spd-3")
    axes = geometry("sphere").clean(waves(SHAPE, 1.5, 3))
    truth = (np.eye(3) + 3 * axes[:, :, None] * axes[:, None]).reshape(-1, 9)
    fill = blurred(spd, truth, SHAPE, 3)
    if preserved:
        fill = spd.with_anisotropy(fill, spd.anisotropy(truth))

    def fractional_anisotropy(tensors):
        values = np.linalg.eigvalsh(tensors[..., HOLES.ravel(), :].reshape(-1, 3, 3))
        return np.sqrt(1.5 * values.var(axis=1) / (values**2).mean(axis=1)).mean()

    images = drawn(problem_of(spd, truth, HOLES), truth, fill)
    assert fractional_anisotropy(images) == pytest.approx(fractional_anisotropy(truth), rel=0.1)


def cells():
    """A label for each pixel, and that of the nearest pixel outside the holes."""
    seeds = np.random.default_rng(3).random((14, 2)) * SHAPE
    labels = spatial.KDTree(seeds).query(np.indices(SHAPE).reshape(2, -1).T)[1]
    nearest = ndimage.distance_transform_edt(HOLES, return_distances=False, return_indices=True)
    return labels, labels.reshape(SHAPE)[tuple(nearest)].ravel()


def count_regions(manifold, image, jump):
    first, second = pairs_in(np.ones(SHAPE, bool))
    same = manifold.distance(image[first], image[second]) <= jump
    graph = sparse.coo_array((np.ones(same.sum()), (first[same], second[same])), (len(image),) * 2)
    return csgraph.connected_components(graph)[0]


@pytest.mark.parametrize("denoising", [False, True])
def test_classes_are_only_copied_and_their_boundaries_move(denoising):
    line = geometry("line")
    truth, fill = (1.0 * labels[:, None] ** 2 for labels in cells())
    images = drawn(replace(problem_of(line, truth, HOLES), categorical=True, denoising=denoising), truth, fill, 8)
    assert np.isin(images, truth[~HOLES.ravel()]).all() and (images == truth)[:, ~HOLES.ravel()].all()
    assert max(count_regions(line, image, 0) for image in images) <= count_regions(line, fill, 0)
    assert abs(images - fill).mean() == pytest.approx(abs(truth - fill).mean(), rel=0.4)


@pytest.mark.parametrize("method", ["copying", "averaging"])
def test_grain_boundaries_move_and_no_grain_is_invented(method):
    cubic = geometry("cubic")
    grains = random_points(cubic, 14, np.random.default_rng(1))
    labels, nearest = cells()
    truth = cubic.exp(grains[labels], 0.004 * waves(SHAPE, 0.6, 3))
    fill = grains[nearest] if method == "copying" else blurred(cubic, grains[nearest], SHAPE, 1)
    images = drawn(problem_of(cubic, truth, HOLES), truth, fill)
    to_grains = np.degrees(cubic.distance(images[:, :, None], grains))
    assert to_grains.min(axis=2).max() < (3 if method == "copying" else 12)
    assert 0.03 < np.mean((to_grains[0].argmin(axis=1) != to_grains[1].argmin(axis=1))[HOLES.ravel()]) < 0.4
    jump = np.radians(5)
    severed = 0 if method == "copying" else 2  # averaging can cut off the tip of a grain
    assert max(count_regions(cubic, image, jump) for image in images) <= len(grains) + severed
    if method == "copying":
        within, true = (each[each < jump].mean() for each in (steps(cubic, images), steps(cubic, truth)))
        assert within == pytest.approx(true, rel=0.2)


def test_report_measures_roughness_within_grains():
    cubic = geometry("cubic")
    labels = cells()[0]
    truth = cubic.exp(random_points(cubic, 14, np.random.default_rng(1))[labels], 0.004 * waves(SHAPE, 0.4, 3))
    boundaries = ndimage.morphological_gradient(labels.reshape(SHAPE), 3) > 0
    manifold = GEOMETRIES["cubic"][0]
    result = inpaint(truth.reshape(*SHAPE, 4), boundaries, manifold, method="edge-preserving", draws=4)
    roughness = result.details["roughness"]
    assert roughness["result"] < 0.6 and roughness["draws"] == pytest.approx(1, abs=0.2)


def test_bytes_do_not_depend_on_the_threads():
    manifold = geometry("cubic")
    shape = (125, 125)
    truth = random_points(manifold, 625, np.random.default_rng(0)).reshape(25, 25, -1).repeat(5, 0).repeat(5, 1)
    truth = manifold.exp(truth.reshape(-1, manifold.width), 0.004 * waves(shape, 1, 3))
    problem = problem_of(manifold, truth, np.random.default_rng(0).random(shape) < 0.6)
    estimate = estimate_of(problem, truth, np.roll(truth, 1, axis=0))
    with threads.limit(1):
        sampler = draws.fit(problem, estimate)
        alone = [sampler.draw(np.random.default_rng(n)) for n in range(3)]
    with threads.limit(3), ThreadPoolExecutor(3) as pool:
        together = list(pool.map(draws.fit(problem, estimate).draw, map(np.random.default_rng, range(3))))
    assert np.array_equal(alone, together) and not np.array_equal(alone[0], alone[1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["line", "product"])
@pytest.mark.parametrize("case", ["one known", "one gap", "no gap", "constant", "thin", "pieces", "twins", "no places"])
def test_odd_problems_get_valid_draws(name, case):
    manifold = geometry(name)
    shape = (1, 20, 1) if case == "thin" else (4, 5)
    pixels = np.arange(20).reshape(shape)
    truth = image_on(manifold, shape, 0 if case == "constant" else 0.2)
    missing = {"one known": pixels > 0, "one gap": pixels == 7, "no gap": pixels < 0}.get(case, pixels % 3 == 1)
    problem = problem_of(manifold, truth, missing, pixels % 5 != 2 if case == "pieces" else None)
    if case in ("twins", "no places"):
        chains = sparse.block_diag([sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n)) for n in (12, 7, 1)])
        places = np.zeros((20, 2)) if case == "twins" else None
        problem = replace(problem, topology=Graph(sparse.csr_array(chains), places))
    for denoising, uncertainty in [(False, 0.1), (False, np.nan), (True, np.nan), (True, 0.0)]:
        each = replace(problem, denoising=denoising)
        estimate = Estimate(truth[each.targets], layers={"uncertainty": np.full(len(each.targets), uncertainty)})
        points = draws.fit(each, estimate).draw(np.random.default_rng(0))
        assert points.shape == estimate.points.shape and manifold.contains(points, 1e-9).all()
        assert (
            manifold.distance(points, estimate.points) < (1e-7 if case == "constant" and name == "line" else 3)
        ).all()
