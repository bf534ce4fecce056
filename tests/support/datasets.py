"""Arrays as the engine's datasets, with what only files can state, and small images that stand for large ones."""

import contextlib
from dataclasses import replace

import pytest

from manifold_inpaint.api.dataset import ArrayDataset, Arrays
from manifold_inpaint.api.keywords import sort_keywords
from manifold_inpaint.engine import sizes
from manifold_inpaint.engine.classify import depths
from manifold_inpaint.engine.dataset import Truth
from manifold_inpaint.engine.filling import Filling


class Labelled(ArrayDataset):
    labels = None
    true_labels = None

    def read(self, index, box):
        return replace(super().read(index, box), labels=self.labels)

    def truth(self, index, box):
        return Truth(super().truth(index, box).values, self.true_labels)


def filling(values, missing, manifold, facts=None, labels=None, true_labels=None, truth=None, **keywords):
    """`facts` are fields of the dataset's metadata."""
    request, encoding, others = sort_keywords({"manifold": manifold, **keywords})
    dataset = Labelled(Arrays(values, missing, truth=truth), request.options.manifold, encoding, others)
    dataset.labels = labels
    dataset.true_labels = true_labels
    dataset.metadata = replace(dataset.metadata, **facts or {})
    return Filling(dataset, request)


def filled(*arguments, **keywords):
    return next(filling(*arguments, **keywords).images())


@contextlib.contextmanager
def divided(side=64, deepest=12, largest=1):
    """Within this, images are taken by blocks of that side, and a tile holds at most the `largest` number of them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sizes, "BLOCK_PIXELS", {axes: side**axes for axes in (1, 2, 3)})
        patch.setattr(sizes, "LEAST_BLOCK_PIXELS", dict.fromkeys([1, 2, 3], 1))
        patch.setattr(sizes, "DEEPEST", dict.fromkeys([1, 2, 3], deepest))
        patch.setattr(sizes, "LARGEST_WHOLE", 1)
        patch.setattr(sizes, "LARGEST_TILE", largest)
        patch.setattr(depths, "_BOX_OVERHEAD", 0)
        yield
