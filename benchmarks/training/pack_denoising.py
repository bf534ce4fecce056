"""Round a trained denoising network to small whole numbers, which compress to a third of the size.

python pack_denoising.py trained.npz ../../manifold_inpaint/denoising/learned/weights.npz
"""

import sys

import numpy as np

STEPS_PER_DEVIATION = 10
"""Finer steps gain no accuracy that can be measured."""


def packed(trained):
    """Each large layer as int8, with its step under the name `NAME.step`."""
    for name, array in trained.items():
        if array.size < 2000:
            yield name, array
            continue
        array = array.astype(np.float32)
        step = max(array.std() / STEPS_PER_DEVIATION, abs(array).max() / 127)
        yield name, np.rint(array / step).astype(np.int8)
        yield f"{name}.step", np.float32(step)


if __name__ == "__main__":
    np.savez_compressed(sys.argv[2], **dict(packed(np.load(sys.argv[1]))))
