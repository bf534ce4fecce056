"""Where an image's pixels lie in the world."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

_TOLERANCE = 0.02  # pixels; headers hold their numbers in single precision or as rounded text


@dataclass(frozen=True)
class Georeference:
    """A NIfTI affine (4×4) or a raster's geotransform (3×3), from pixel to world coordinates."""

    affine: np.ndarray
    shape: tuple[int, ...]  # in the affine's order of axes
    crs: Any = None

    def difference(self, other: "Georeference") -> str | None:
        """How this differs from `other`, in words that follow the file's name; None if the pixels coincide."""
        if self.affine.shape != other.affine.shape:
            return None
        if self.crs and other.crs and self.crs != other.crs and self.crs.to_dict() != other.crs.to_dict():
            return f"has the coordinate system {self.crs.to_string()[:80]}, not {other.crs.to_string()[:80]}"
        corners = np.array([(*corner, 1) for corner in itertools.product(*((0, n) for n in other.shape))])
        shift = np.linalg.norm(corners @ (self.affine - other.affine).T, axis=1).max()
        if shift <= _TOLERANCE * np.linalg.norm(other.affine[:-1, :-1], axis=0).min():
            return None
        name = "affine" if len(self.affine) == 4 else "geotransform"
        return f"has the {name} {self._text()}, not {other._text()}"

    def _text(self) -> str:
        return "[" + "; ".join(" ".join(f"{x + 0:.9g}" for x in row) for row in self.affine[:-1]) + "]"
