"""`inpaint_graph` and `infinity_laplacian`."""

import numpy as np
import pytest
from sample_images import SAMPLES
from scipy import sparse
from scipy.spatial.transform import Rotation

from manifold_inpaint import InputError, infinity_laplacian, inpaint_graph

every_manifold = pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
MISSING = np.arange(20) % 4 == 1


def path(length):
    return sparse.diags([1.0, 1.0], [-1, 1], shape=(length, length))


def random_graph():
    rng = np.random.default_rng(0)
    weights = rng.random((20, 20)) * (rng.random((20, 20)) < 0.2) + path(20).toarray()
    np.fill_diagonal(weights, 0)
    return sparse.csr_array(weights)


@every_manifold
def test_a_path_is_filled_along_the_geodesic(sample):
    values = sample.image((5,))
    result = inpaint_graph(values, [0, 1, 1, 1, 0], path(5), sample.config)
    whole = sample.distance(values[0], values[4])[0]
    assert sample.distance(result.values[:-1], result.values[1:]) == pytest.approx(whole / 4, 1e-6)
    assert sample.holds(result.values) and np.array_equal(result.values[[0, 4]], values[[0, 4]])


@every_manifold
def test_what_lies_under_the_mask_is_not_read(sample):
    values = sample.image((20,))
    expected = inpaint_graph(values, MISSING, random_graph(), sample.config).values
    values[MISSING] = 1e300
    assert inpaint_graph(values, MISSING, random_graph(), sample.config).values.tobytes() == expected.tobytes()


def test_the_operator_vanishes_at_filled_real_values():
    result = inpaint_graph(np.random.default_rng(0).random(20), MISSING, random_graph(), "euclidean")
    operator = abs(infinity_laplacian(result.values, random_graph(), "euclidean"))
    assert operator[MISSING].max() < 1e-8 < operator[~MISSING].min()


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("family", ["array", "matrix"])
def test_any_sparse_format(kind, family):
    values, weights = SAMPLES["circle"].image((20,)), getattr(sparse, f"{kind}_{family}")(random_graph())
    expected = inpaint_graph(values, MISSING, random_graph().toarray(), "circle").values
    assert np.array_equal(inpaint_graph(values, MISSING, weights, "circle").values, expected)


def test_duplicates_add_up_zeros_are_no_edges_and_the_matrix_is_untouched():
    weights = sparse.csr_array(([3, 1, 1, 0, 0], [2, 0, 2, 3, 0], [0, 0, 4, 4, 5]), shape=(4, 4))
    result = inpaint_graph([0, np.nan, 3, np.nan], None, weights, "euclidean")
    np.testing.assert_allclose(result.values, [0, 2, 3, np.nan])  # √4 (3 - x) = √1 (x - 0)
    assert weights.data.tolist() == [3, 1, 1, 0, 0] and weights.indices.tolist() == [2, 0, 2, 3, 0]


def test_a_row_depends_on_its_columns():
    forward = sparse.diags([1.0], [1], shape=(3, 3))
    result = inpaint_graph([np.nan, 5, np.nan], None, forward, "euclidean")
    np.testing.assert_array_equal(result.values, [5, 5, np.nan])
    assert result.counts.unreachable == 1


def test_domain_and_max_distance():
    values = [1, np.nan, np.nan, 7, np.nan]
    result = inpaint_graph(values, None, path(5), "euclidean", domain=[1, 1, 1, 0, 1], max_distance=1)
    np.testing.assert_array_equal(result.values, [1, 1, np.nan, 7, np.nan])
    assert (result.counts.too_far, result.counts.unreachable, result.counts.outside) == (1, 1, 1)


def test_stored_forms():
    degrees = inpaint_graph(np.array([350, -1, 30], "i2"), None, path(3), "circle", range=[0, 360], nodata=-1)
    assert degrees.values.tolist() == [350, 10, 30]
    assert inpaint_graph([2, 0, 4j], None, path(3), "circle").values[1] == pytest.approx(3 * np.exp(0.25j * np.pi))
    assert inpaint_graph([[0.0, 0], [0, 1]], None, path(2), "sphere").values.tolist() == [[0, 1], [0, 1]]


def damaged_indices():
    weights = sparse.csr_array(path(3))
    weights.indices[0] = 10**6
    return weights


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (path(4), r"\(4, 4\).*3 vertices"),
        (sparse.csr_array(np.ones((3, 2))), r"\(3, 2\)"),
        (-path(3), "negative"),
        (path(3) * np.nan, "NaN"),
        (path(3).tocsr() * np.inf, "infinite"),
        (path(3) * 1j, "real numbers"),
        (damaged_indices(), "not a matrix"),
        ("graph.npz", "not a matrix"),
        (None, "required"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_weights(weights, message):
    with pytest.raises(InputError, match=message):
        inpaint_graph([0, np.nan, 1], None, weights, "euclidean")
    with pytest.raises(InputError, match=message):
        infinity_laplacian([0, 2, 1], weights, "euclidean")


def test_unknown_keyword():
    with pytest.raises(InputError, match="Did you mean `nodata`"):
        inpaint_graph([0, 1], None, path(2), "euclidean", no_data=0)


@every_manifold
def test_the_operator_points_to_the_middle_of_two_neighbours(sample):
    values = sample.image((3,))
    values[0] = values[1]
    operator = infinity_laplacian(values, path(3), sample.config)
    assert operator.shape == values.shape
    manifold, step = sample.manifold, 1e-6
    moved = manifold.clean((values[1] + step * operator[1]).reshape(1, -1))
    gap = sample.distance(values[1], values[2])
    assert (gap - sample.distance(moved, values[2])) / step == pytest.approx(gap / 2, 1e-4)
    assert sample.distance(moved, values[1]) / step == pytest.approx(gap / 2, 1e-4)


def _isometries():
    """For each manifold, a linear isometry of its coordinates."""
    turn = Rotation.from_rotvec([0.3, -1.2, 0.8]).as_matrix()
    shear = np.array([[2, 0.5, 0], [0, 1, -1], [0.3, 0, 0.7]])
    w, x, y, z = 0.5, 0.1, -0.7, 0.5
    left_product = np.array([[w, -x, -y, -z], [x, w, -z, y], [y, z, w, -x], [z, -y, x, w]])
    boost = np.array([[np.cosh(1), 0, np.sinh(1)], [0, 1, 0], [np.sinh(1), 0, np.cosh(1)]])
    return {
        "euclidean": np.array([[0.6, -0.8], [0.8, 0.6]]),
        "circle": -np.eye(1),
        "sphere": turn,
        "axis": turn,
        "spd": np.kron(shear, shear),
        "rotation": left_product,
        "hyperbolic": boost,
        "product": sparse.block_diag([-np.eye(1), turn, -np.eye(1)]).toarray(),
    }


@pytest.mark.parametrize("name", SAMPLES)
def test_the_operator_turns_with_an_isometry(name):
    def turned(values):
        return (values.reshape(20, -1) @ _isometries()[name].T).reshape(values.shape)

    values, config = SAMPLES[name].image((20,)), SAMPLES[name].config
    operator = infinity_laplacian(values, random_graph(), config)
    np.testing.assert_allclose(infinity_laplacian(turned(values), random_graph(), config), turned(operator), atol=1e-9)
    assert abs(operator).max() > 0.01


@pytest.mark.parametrize(
    ("name", "store", "options"),
    [
        ("circle", np.degrees, {"range": [-180, 180]}),
        ("circle", lambda angles: np.exp(1j * angles), {}),
        ("spd", lambda tensors: tensors.reshape(-1, 9)[:, [0, 4, 8, 1, 2, 5]], {}),
        ("rotation", lambda quaternions: Rotation.from_quat(np.roll(quaternions, -1, axis=1)).as_matrix(), {}),
        ("sphere", np.transpose, {"point_axes": "first"}),
    ],
    ids=["degrees", "complex", "packed", "matrices", "first"],
)
def test_the_operator_is_a_velocity_of_the_stored_numbers(name, store, options):
    values, config = SAMPLES[name].image((20,)), SAMPLES[name].config
    step = 1e-6 * infinity_laplacian(values, random_graph(), config)
    expected = (store(values + step) - store(values - step)) / 2e-6
    np.testing.assert_allclose(
        infinity_laplacian(store(values), random_graph(), config, **options), expected, atol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "ends", "length"),
    [
        ("circle", [0, np.pi], np.pi),
        ("sphere", [[0, 0, 1.0], [0, 0, -1.0]], np.pi),
        ("circle", [1, 1 + 1e-9], 1e-9),
        ("sphere", [[1, 0, 0], [1, 1e-9, 0]], 1e-9),
    ],
)
def test_the_operator_between_opposite_and_between_close_points(name, ends, length):
    operator = infinity_laplacian(ends, path(2), name)
    assert np.linalg.norm(operator.reshape(2, -1), axis=1) == pytest.approx(length, rel=1e-6, abs=0)


@pytest.mark.parametrize("values", [[0, np.nan, 1], [0, np.inf, 1], np.ma.array([0, 1, 2], mask=[0, 1, 0])], ids=str)
def test_the_operator_needs_every_point(values):
    with pytest.raises(InputError, match="the first at 1"):
        infinity_laplacian(values, path(3), "euclidean")
