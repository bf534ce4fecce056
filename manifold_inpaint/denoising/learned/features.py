"""What the network sees of a plane. All of it is in units of the noise, and no difference is taken across a wall."""

from dataclasses import dataclass

import numpy as np

from .. import fringes, spectral
from ..observations import Observations
from ..unwrapping import wrapped

CHANNELS = 3
"""The network treats so many at once."""
PER_CHANNEL = 7
"""Three other estimates less the pilot, then the pilot's slope down and across, then its bend down and across."""
SLOPE_DOWN = 3
SHARED = 11
"""Walls down and across; the noise's correlation down and across; then seven that do not turn with the plane."""
OWN_TRANSPOSED = [0, 1, 2, 4, 3, 6, 5]
SHARED_TRANSPOSED = [1, 0, 3, 2, *range(4, SHARED)]
"""The order of the features when rows and columns change places."""


@dataclass(frozen=True)
class Planes:
    """An image or a volume, as arrays whose first axes are (planes, rows, columns)."""

    pilot: np.ndarray
    others: np.ndarray
    """(..., 3, channels): the observations and two other estimates, less the pilot."""
    deviation: np.ndarray
    relative_variance: np.ndarray
    open_faces: np.ndarray
    bits: tuple[tuple[int, int], ...]
    """Of `open_faces`: for rows and for columns, those of the faces ahead and behind."""
    constants: tuple[float, ...]
    angular: bool

    @classmethod
    def of(cls, observed: Observations, axis: int = 0) -> "Planes":
        """The planes at right angles to one of the grid's three solid axes."""
        links = observed.around or observed.links
        assert links.grid is not None
        pilot, others = observed.once(_estimates)
        shape = links.grid.solid_shape
        faces = links.grid.solid_faces.tolist()
        within = np.delete(np.eye(3, dtype=int), axis, axis=0)
        bits = tuple((1 << faces.index(step.tolist()), 1 << faces.index((-step).tolist())) for step in within)
        correlations = (within @ observed.correlation.neighbors).tolist()
        constants = (*correlations, shape[0] > 1, observed.dimension / pilot.shape[1], pilot.shape[1] > CHANNELS)

        def turned(rows: np.ndarray) -> np.ndarray:
            return np.moveaxis(rows.reshape(*shape, *rows.shape[1:]), axis, 0)

        deviation = turned(np.sqrt(observed.local_variance))
        relative = turned(observed.variance / observed.local_variance)
        is_angle = observed.around is not None
        return cls(
            turned(pilot), turned(others), deviation, relative, turned(links.open_faces), bits, constants, is_angle
        )

    def features(self, box: tuple[slice, slice, slice]) -> tuple[np.ndarray, np.ndarray]:
        """Those of each channel (planes, rows, columns, channels, PER_CHANNEL), and the SHARED ones, as float32."""
        pilot = self.pilot[box]
        faces = self.open_faces[box]
        deviation = self.deviation[box]
        own = np.empty((*pilot.shape, PER_CHANNEL), np.float32)
        shared = np.empty((*faces.shape, SHARED), np.float32)
        own[..., :3] = np.clip(self.others[box].swapaxes(-1, -2), -12, 12)
        for side, (bit_ahead, bit_behind) in enumerate(self.bits):
            steps = np.diff(pilot, axis=1 + side, append=pilot.take([-1], axis=1 + side))
            steps = wrapped(steps) if self.angular else steps
            is_open = [(faces & bit > 0)[..., None] for bit in (bit_ahead, bit_behind)]
            ahead = steps * is_open[0] / deviation[..., None]
            behind = np.roll(steps, 1, axis=1 + side) * is_open[1] / deviation[..., None]
            both = is_open[0] & is_open[1]
            own[..., 3 + side] = (ahead + behind) / (1 + both)
            own[..., 5 + side] = (ahead - behind) * both
            shared[..., side] = ~both[..., 0]
        steepness = np.sqrt(np.einsum("...cs,...cs->...", own[..., 3:5], own[..., 3:5]))
        own[..., 3:] = np.arcsinh(4 * own[..., 3:]) / 2
        shared[..., 2:7] = self.constants
        shared[..., 7] = 1
        shared[..., 8] = np.sqrt(self.relative_variance[box]) - 1
        shared[..., 9] = np.minimum(deviation, 3) * self.angular
        shared[..., 10] = np.arcsinh(steepness)
        covered = faces > 0
        return own * covered[..., None, None], shared * covered[..., None]


def _estimates(observed: Observations) -> tuple[np.ndarray, np.ndarray]:
    """The pilot (pixels, channels), and `Planes.others`."""
    pilot = observed.once(spectral.pilot)
    sharp = observed.once(fringes.peaks, 0) if observed.around else observed.once(spectral.thresholded, 0)
    others = np.empty((len(pilot), 3, pilot.shape[1]), np.float32)
    deviation = np.sqrt(observed.local_variance)[:, None]
    for index, estimate in enumerate([observed.values, observed.once(spectral.stationary, 1), sharp]):
        others[:, index] = (estimate - pilot) / deviation
    return pilot, others


def joined(own: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The network's input, from the features of up to CHANNELS channels and the shared ones."""
    inputs = np.zeros((*shared.shape[:-1], CHANNELS * PER_CHANNEL + SHARED), np.float32)
    inputs[..., : own.shape[-2] * PER_CHANNEL] = own.reshape(*shared.shape[:-1], -1)
    inputs[..., -SHARED:] = shared
    return inputs
