"""Outlines of arrows, sticks and ellipses, each within a circle of diameter 1."""

import numpy as np

from .base import Plane

_HEAD_LENGTH = 0.5
_HEAD_RADIUS = 0.25
_SHAFT_RADIUS = 0.08
_THINNEST = 0.04


def arrows(vectors: np.ndarray, plane: Plane) -> np.ndarray:
    """(n, corners, 2): solid arrows along `vectors` (n, 2 or 3) no longer than 1. One seen end on is a dot."""
    size = np.linalg.norm(vectors, axis=1)
    flat = _in_plane(vectors, plane)
    length = (np.hypot(*flat.T) / np.maximum(size, 1e-300)).clip(0, 1)[:, None]
    # The head is a cone. Its base looks like an ellipse, seen between the tangents from the tip and the shaft.
    girth = 0.55 + 0.45 * length  # a steep arrow at full girth would be all head
    depth = girth * _HEAD_RADIUS * np.sqrt(1 - length**2)
    centre = (0.5 - _HEAD_LENGTH) * length
    tip = np.maximum(0.5 * length, centre + depth)
    first = np.arccos((depth / (tip - centre)).clip(0, 1))
    angles = first + (np.pi - np.arcsin(_SHAFT_RADIUS / _HEAD_RADIUS) - first) * np.linspace(0, 1, 6)
    along = centre + depth * np.cos(angles)
    along = np.hstack([along, np.minimum(-0.49 * length, along[:, -1:])])
    across = girth * np.hstack([_HEAD_RADIUS * np.sin(angles), np.full_like(tip, _SHAFT_RADIUS)])
    along = np.hstack([tip, along, along[:, ::-1]])
    across = np.hstack([np.zeros_like(tip), across, -across[:, ::-1]])
    return size[:, None, None] * _turned(along, across, flat)


def sticks(axes: np.ndarray, plane: Plane) -> np.ndarray:
    """(n, corners, 2): rods with round ends, along the unit vectors `axes` (n, 2 or 3)."""
    flat = _in_plane(axes, plane)
    radius = 0.12
    cap = np.linspace(-np.pi / 2, np.pi / 2, 5)
    along = (0.5 - radius) * np.hypot(*flat.T)[:, None] + radius * np.cos(cap)
    across = np.broadcast_to(radius * np.sin(cap), along.shape)
    return _turned(np.hstack([along, -along]), np.hstack([across, -across]), flat)


def ellipses(tensors: np.ndarray, plane: Plane, full_size: float) -> np.ndarray:
    """(n, corners, 2): ellipsoids whose axes are the eigenvalues of `tensors` (n, d, d), up to `full_size`."""
    largest = np.maximum(np.linalg.eigvalsh(tensors)[:, -1], full_size)
    rows = _in_plane(tensors / largest[:, None, None], plane)
    squares, directions = np.linalg.eigh(rows @ rows.transpose(0, 2, 1))
    minor, major = np.maximum(np.sqrt(squares.clip(0)) / 2, _THINNEST).T
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    return _turned(major[:, None] * np.cos(angles), minor[:, None] * np.sin(angles), directions[:, :, 1])


def _in_plane(values: np.ndarray, plane: Plane) -> np.ndarray:
    """Along axis 1. Two components that the panel would see edge on are laid into it."""
    if values.shape[1] == 2:
        plane = plane[:, :2] if abs(np.linalg.det(plane[:, :2])) > 0.99 else np.eye(2)
    return np.einsum("pc,nc...->np...", plane, values)


def _turned(along: np.ndarray, across: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(n, corners, 2): outlines with the coordinates (n, corners) along and across `directions` (n, 2)."""
    outline = (along + 1j * across) * np.exp(1j * np.arctan2(directions[:, 1], directions[:, 0]))[:, None]
    return np.stack([outline.real, outline.imag], -1)
