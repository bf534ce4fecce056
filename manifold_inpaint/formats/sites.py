"""Where the points of a mesh, a point cloud or a table lie."""

from dataclasses import dataclass

import numpy as np

_SAME_PLACE = 0.01  # of the points' extent: more than a file's rounding


@dataclass(frozen=True)
class Sites:
    coordinates: np.ndarray  # (points, 1 to 3)
    faces: np.ndarray | None = None  # (triangles, 3), of a mesh
    names: tuple[str, ...] = ()  # of the coordinates
    on_globe: bool = False  # the coordinates are longitude and latitude, in degrees

    def difference(self, places: np.ndarray) -> str | None:
        """How another file's (points, coordinates) `places` differ, in words that follow its name; None if they don't.

        It may have fewer coordinates, even none.
        """
        if len(places) != len(self.coordinates):
            return f"has {len(places):,} points, and not {len(self.coordinates):,}"
        shared = min(places.shape[1], self.coordinates.shape[1])
        offsets = np.abs(places[:, :shared] - self.coordinates[:, :shared])
        if self.on_globe:
            offsets = np.abs((offsets + 180) % 360 - 180)
        moved = ~(offsets.max(axis=1, initial=0) <= _SAME_PLACE * np.ptp(self.coordinates, axis=0).max())
        return f"has not the same place for point {np.argmax(moved) + 1:,}" if moved.any() else None

    def repeat_over(self, times: np.ndarray) -> bool:
        """Whether most points share their place with one of another time, as a station's readings do.

        `times` has a number or a text for each point.
        """
        places = np.unique(self.coordinates, axis=0, return_inverse=True)[1].ravel()
        moments = np.unique(times, return_inverse=True)[1].ravel()
        visited = np.unique(places * (moments.max() + 1) + moments) // (moments.max() + 1)  # once for each of its times
        return bool(np.mean(np.bincount(visited)[places] > 1) > 0.5)
