"""The package's own inference against that of the training code, as benchmarks/training/record.py has recorded it."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from manifold_inpaint.denoising import learned
from manifold_inpaint.methods.edges import classifier
from manifold_inpaint.methods.learned import convolution, network

RECORD = dict(np.load(Path(__file__).with_name("networks.npz")))


def test_the_u_net_agrees_with_pytorch():
    change = network.correction(RECORD["start"].astype(float), RECORD["known"], RECORD["missing"])
    assert abs(RECORD["change"]).max() > 0.05
    np.testing.assert_allclose(change, RECORD["change"], atol=2e-4)


@pytest.mark.parametrize(
    ("guide", "key"), [(RECORD["guide"], "guided_scores"), (None, "scores")], ids=["guide", "none"]
)
def test_the_classifier_agrees_with_pytorch(guide, key):
    scores = classifier.scores(classifier.Windows(RECORD["regions"], guide, float(RECORD["avoidance"])))
    assert RECORD[key].std() > 0.5
    np.testing.assert_allclose(scores[:, :2], RECORD[key], atol=2e-4)


def test_the_denoising_network_agrees_with_pytorch():
    own, shared = np.split(RECORD["noisy"] / np.float32(4), [learned.CHANNELS * learned.features.PER_CHANNEL], axis=-1)
    found = learned._correction(own.reshape(*own.shape[:-1], learned.CHANNELS, -1), shared)
    assert RECORD["corrections"].std() > 0.05
    np.testing.assert_allclose(found[..., :-1], RECORD["corrections"], atol=2e-3)
    np.testing.assert_allclose(np.log(found[..., -1]), np.minimum(RECORD["expected"], 3), atol=2e-3)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sampled_from([1, 2, 3]), st.integers(1, 4), st.integers(1, 4), st.integers(1, 5), st.booleans())
def test_a_convolution_against_scipy(side, half_rows, half_columns, features, adds):
    rng = np.random.default_rng(0)
    images = rng.standard_normal((2, 2 * half_rows, 2 * half_columns, features)).astype(np.float32)
    weights = rng.standard_normal((side, side, features, 32)).astype(np.float32)
    bias = rng.standard_normal(32).astype(np.float32)

    frame = (side == 3) * np.array([(0, 0), (1, 1), (1, 1), (0, 0)])
    planes = [signal.correlate(np.pad(images, frame), each[None], "valid") for each in np.moveaxis(weights, -1, 0)]
    step = 2 if side == 2 else 1
    expected = np.concatenate(planes, axis=-1)[:, ::step, ::step] + bias + adds
    layer = convolution.Layer(weights.reshape(side, -1, 32), bias)
    onto = np.ones(expected.shape, np.float32) if adds else None
    np.testing.assert_allclose(convolution.convolve(images, layer, onto, -2, 3), expected.clip(-2, 3), atol=1e-4)
