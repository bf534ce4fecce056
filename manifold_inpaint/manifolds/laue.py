"""The rotations of the eleven Laue groups, as quaternions (w, x, y, z). The main axis is z."""

import math

import numpy as np

from ..errors import InputError

_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1), "diagonal": (1, 1, 1)}

# Each generator is an axis and its order; None is the two-fold axis that the user may name.
_GENERATORS: dict[str, list[tuple[str | None, int]]] = {
    "-1": [],
    "2/m": [(None, 2)],
    "mmm": [("z", 2), ("x", 2)],
    "4/m": [("z", 4)],
    "4/mmm": [("z", 4), ("x", 2)],
    "-3": [("z", 3)],
    "-3m": [("z", 3), (None, 2)],
    "6/m": [("z", 6)],
    "6/mmm": [("z", 6), ("x", 2)],
    "m-3": [("z", 2), ("diagonal", 3)],
    "m-3m": [("z", 4), ("diagonal", 3)],
}
_TWO_FOLD_CHOICES = {"2/m": ("z", "x", "y"), "-3m": ("x", "y")}  # the default comes first


def multiply(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Hamilton's product along the last axis."""
    w = p[..., :1] * q[..., :1] - (p[..., 1:] * q[..., 1:]).sum(axis=-1, keepdims=True)
    vector = p[..., :1] * q[..., 1:] + q[..., :1] * p[..., 1:] + np.cross(p[..., 1:], q[..., 1:])
    return np.concatenate([w, vector], axis=-1)


def rotations(symmetry: str, two_fold: str | None = None) -> np.ndarray:
    """(rotations, 4): those of the Laue group `symmetry`, the identity first. `two_fold` may name such an axis."""
    choices = _TWO_FOLD_CHOICES.get(symmetry, ())
    if two_fold and two_fold not in choices:
        way_out = f"Use {' or '.join(sorted(choices))}." if choices else "Only 2/m and -3m take one: remove the key."
        raise InputError(f"manifold.two_fold: {two_fold} does not go with symmetry {symmetry}. {way_out}")
    generators = [_turn(axis or two_fold or choices[0], order) for axis, order in _GENERATORS[symmetry]]
    group = [np.array([1.0, 0, 0, 0])]
    for element in group:  # grows until it is closed
        for generator in generators:
            product = multiply(element, generator)
            if np.abs(np.array(group) @ product).max() < 0.999:
                group.append(product)
    return np.array(group)


def _turn(axis: str, order: int) -> np.ndarray:
    """The quaternion that turns by 1 / `order` of a full turn about an axis."""
    direction = np.array(_AXES[axis]) / np.linalg.norm(_AXES[axis])
    return np.array([math.cos(math.pi / order), *math.sin(math.pi / order) * direction])
