"""Small images stand for large ones: the sizes at which an image is divided are lowered."""

import contextlib

import pytest

from manifold_inpaint.engine.regions import sizes


@contextlib.contextmanager
def _divided(side=64, deepest=12):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sizes, "WHOLE_PIXELS", dict.fromkeys([1, 2, 3], 0))
        patch.setattr(sizes, "BLOCK_PIXELS", {axes: side**axes for axes in (1, 2, 3)})
        patch.setattr(sizes, "LEAST_BLOCK_PIXELS", dict.fromkeys([1, 2, 3], 1))
        patch.setattr(sizes, "DEEPEST", dict.fromkeys([1, 2, 3], deepest))
        patch.setattr(sizes, "PART_OVERHEAD", 0)
        yield


@pytest.fixture(scope="session")
def divided():
    """Within `with divided(side, deepest):` every image is taken by blocks of that side."""
    return _divided
