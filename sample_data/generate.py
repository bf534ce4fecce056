"""Make the sample images and their masks again: python sample_data/generate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image


def _pixel_centres(size: int) -> tuple[np.ndarray, np.ndarray]:
    """x to the right and y downwards, each from 0 to 1."""
    axis = (np.arange(size) + 0.5) / size
    x, y = np.meshgrid(axis, axis)
    return x, y


def _rectangle(size: int, rows: tuple[int, int], columns: tuple[int, int]) -> np.ndarray:
    hole = np.zeros((size, size), bool)
    hole[slice(*rows), slice(*columns)] = True
    return hole


def directions() -> tuple[np.ndarray, np.ndarray]:
    """Periodic unit vectors, cut into nine parts by jumps of π/16, with a hole over the middle part."""
    x, y = _pixel_centres(64)
    heading = 4 * np.pi * (x + y)
    elevation = 1.1 * np.sin(4 * np.pi * x + 0.9 * np.sin(4 * np.pi * y))
    elevation += np.pi / 16 * (np.floor(3 * x) + np.floor(3 * y) - 2)
    level = np.cos(elevation)
    vectors = np.stack([level * np.cos(heading), level * np.sin(heading), np.sin(elevation)], -1)
    return vectors, _rectangle(64, (19, 45), (19, 45))


def tensors() -> tuple[np.ndarray, np.ndarray]:
    """2×2 tensors that circle round a point, and above it meet at an angle along the centre line."""
    x, y = _pixel_centres(64)
    across, down = x - 0.5, y - 0.72
    radius = np.hypot(across, down)
    bend = np.sign(across) * 0.75 * np.clip(-down / 0.3, 0, 1)
    angle = np.arctan2(down, across) + np.pi / 2 + bend
    stretch = 0.75 * np.tanh(radius / 0.3) + 0.1 * np.cos(2 * np.pi * x) * np.tanh(radius / 0.1)
    major = np.stack([np.cos(angle), np.sin(angle)], -1)
    along = major[..., :, None] * major[..., None, :]
    ratio = np.exp(-2 * stretch)[..., None, None]
    return along + ratio * (np.eye(2) - along), _rectangle(64, (14, 38), (24, 40))


def fringes() -> tuple[np.ndarray, np.ndarray]:
    """Noisy wrapped phase, as radar sees ground that rises in one place and sinks in another, with gaps."""
    x, y = _pixel_centres(192)

    def bulge(centre_x: float, centre_y: float, depth: float) -> np.ndarray:
        return (1 + ((x - centre_x) ** 2 + (y - centre_y) ** 2) / depth**2) ** -1.5

    phase = 38 * bulge(0.36, 0.40, 0.25) - 22 * bulge(0.74, 0.72, 0.18) + 9 * x - 5 * y
    # RandomState, unlike the newer generators, promises the same numbers in every version of NumPy.
    phase += np.random.RandomState(7).normal(0, 0.2, phase.shape)
    holes = np.abs(y - 0.93 + 0.22 * x + 0.02 * np.sin(14 * x)) < 0.016
    blobs = [(0.22, 0.30, 0.085), (0.55, 0.53, 0.075), (0.80, 0.22, 0.065), (0.44, 0.16, 0.05), (0.25, 0.64, 0.055)]
    for turn, (centre_x, centre_y, radius) in enumerate([*blobs, (0.86, 0.57, 0.04)]):
        offset = (x - centre_x) + 1j * (y - centre_y)
        around = np.angle(offset) + 2 * turn
        holes |= np.abs(offset) < radius * (1 + 0.16 * np.cos(2 * around) + 0.07 * np.sin(3 * around + turn))
    return np.angle(np.exp(1j * phase)).astype(np.float32), holes


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for make in (directions, tensors, fringes):
        image, holes = make()
        np.save(folder / f"{make.__name__}.npy", image)
        Image.fromarray(255 * holes.astype(np.uint8)).save(folder / f"{make.__name__}-holes.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
