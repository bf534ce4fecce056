"""Bearings on the globe in one frame, in which a steady drift has one direction although the local north turns.

The frame is that of a stereographic projection, which keeps angles. Its only singular point is put as far from the
sites as can be. At a site p, with the projection's centre c and a tangent u there, the frame's north is u carried
to p along the great circle (Snyder, Map Projections: A Working Manual, 1987, chapter 21):

    u - (u·p) (c + p) / (1 + c·p).
"""

import numpy as np

from ...manifolds import Manifold

_CANDIDATES = 200
_NOTICEABLE = np.radians(1)
_SAMPLE = 2000


def turns_to_common_frame(manifold: Manifold, degrees: np.ndarray, turn: object = None) -> np.ndarray | None:
    """(sites, width): what to add to each point, for sites at these longitudes and latitudes (sites, 2).

    If the angles' `turn` spans 180, they are lines in degrees, whose points turn twice as fast as the north does.
    None if the local north serves as well: it hardly turns, or the poles lie farther from the sites than that point.
    """
    longitude, latitude = np.radians(degrees.T)
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(degrees))])
    sites = np.column_stack([np.cos(latitude) * east[:, 1], -np.cos(latitude) * east[:, 0], np.sin(latitude)])
    north = np.cross(sites, east)

    candidates = _spread_on_sphere(_CANDIDATES)
    closeness = (candidates @ sites[:: 1 + len(sites) // _SAMPLE].T).max(axis=1)
    centre = -candidates[closeness.argmin()]
    # Round that point the frame turns twice, and round a pole once.
    if np.arccos(np.clip(closeness.min(), -1, 1)) / 2 < np.pi / 2 - abs(latitude).max():
        return None

    tangent = np.cross(centre, np.eye(3)[abs(centre).argmin()])
    carried = tangent - (sites @ tangent / (1 + sites @ centre + 1e-12))[:, None] * (centre + sites)
    turns = -np.arctan2((carried * east).sum(axis=1), (carried * north).sum(axis=1))
    turns = np.angle(np.exp(1j * (turns - turns[0])))
    if abs(turns).max() < _NOTICEABLE:
        return None
    factors: list[Manifold] = getattr(manifold, "factors", [manifold])
    is_angle = np.repeat([factor.angular.all() for factor in factors], [factor.width for factor in factors])
    are_lines = isinstance(turn, tuple) and turn[1] - turn[0] == 180
    return np.outer(turns * (1 + are_lines), is_angle)


def _spread_on_sphere(count: int) -> np.ndarray:
    """(count, 3): a Fibonacci lattice."""
    height = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
