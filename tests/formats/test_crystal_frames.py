"""A map filled from its file alone, where the symmetry's frame decides which orientations are equal."""

from pathlib import Path

import numpy as np
import pytest
from ebsd_samples import ang, ctf
from scipy.spatial.transform import Rotation

SHAPE = (12, 13)
GRAIN = Rotation.from_euler("ZXZ", [0.5, 0.8, 1.1])
GAPS = np.hypot(*(np.indices(SHAPE) - 6)) < 2.5


def group(two_fold, trigonal):
    turns = [Rotation.from_euler("z", 120 * n, degrees=True) for n in range(3 if trigonal else 1)]
    return Rotation.concatenate(turns + [turn * Rotation.from_euler(two_fold, np.pi) for turn in turns])


@pytest.mark.parametrize(
    ("name", "declared", "two_fold"),
    [
        ("a.ang", 2, "z"),
        ("a.ang", 20, "y"),
        ("a.ang", 21, "x"),
        ("a.ang", 32, "x"),
        ("a.ctf", "9.7;8.9;5.2\t90;105.6;90\tDiopside\t2\t15", "y"),
        ("a.ctf", "4.9;4.9;5.4\t90;90;120\tQuartz\t7\t152", "y"),
    ],
)
def test_one_grain_written_as_random_equivalents_is_filled_with_that_grain(mfinpaint, name, declared, two_fold):
    symmetries = group(two_fold, trigonal=declared == 32 or "Quartz" in str(declared))
    chosen = symmetries[np.random.default_rng(0).integers(len(symmetries), size=GAPS.size)]
    angles = (GRAIN * chosen).as_euler("ZXZ").reshape(*SHAPE, 3) % (2 * np.pi)
    is_ang = name.endswith(".ang")
    Path(name).write_text(
        ang(angles, ~GAPS, [declared], hexagonal=True) if is_ang else ctf(angles, 1 * ~GAPS, [declared])
    )
    Path("job.yaml").write_text(f"{{input: {name}, manifold: rotation, output: out-{name}}}")
    mfinpaint("run job.yaml")
    found = np.loadtxt(f"out-{name}")[:, :3] if is_ang else np.radians(np.loadtxt(f"out-{name}", skiprows=13)[:, 5:8])
    offsets = GRAIN.inv() * Rotation.from_euler("ZXZ", found)
    assert np.min([(offsets * each).magnitude() for each in symmetries], axis=0).max() < 1e-3
