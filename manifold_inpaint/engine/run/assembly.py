"""From the estimates of a tile's pieces to the records of the pixels that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...problem import Estimate
from .solver import Piece
from .spreading import signed_columns, spread_means, spread_signs
from .tile import Tile


@dataclass(frozen=True)
class Assembly:
    tile: Tile
    pieces: Sequence[Piece]
    labels: np.ndarray | None

    def records(self, estimates: Sequence[Estimate], layers: Sequence[str] = ()) -> np.ndarray:
        """A structured array, with a record for each pixel of the outlet that has been reached.

        Args:
            estimates: One for the problem of each piece.
            layers: The names of their further layers to take along.
        """
        tile = self.tile
        outlet = tile.outlet
        estimates = [piece.welded.restore(each) for piece, each in zip(self.pieces, estimates, strict=True)]
        points = self._points(estimates)[outlet.positions]
        is_lost = np.isnan(points)
        fields = {
            "pixel": outlet.pixels.astype(np.int32),
            "share": outlet.shares.astype(np.float32),
            "point": np.where(is_lost, tile.problem.manifold.origin, points),
        }
        fields |= {name: self._layer(name, estimates) for name in layers}
        fields |= {name: each[outlet.positions] for name, each in self._companions().items()}
        is_reached = ~is_lost.any(axis=1)
        if tile.partial is not None:
            is_measured = ~np.isnan(tile.partial[outlet.positions]) & (not tile.problem.denoising)
            fields["untouched"] = is_lost | is_measured
            if tile.left_out is not None:
                fields["untouched"] |= tile.left_out[outlet.positions]
            fields["incomplete"] = ~is_reached
            is_reached |= tile.may_stay_partial & ~is_lost.all(axis=1)
        records = structured(fields)
        return records if is_reached.all() else records[is_reached]

    def _points(self, estimates: Sequence[Estimate]) -> np.ndarray:
        """(pixels, width): what is known or estimated, within the bounds and in the input's frame; NaN elsewhere."""
        tile = self.tile
        problem = tile.problem
        measured = np.where(problem.known[:, None], problem.points, np.nan if tile.partial is None else tile.partial)
        points = measured.copy() if problem.denoising else measured
        bounds = self._bounds(measured)
        for piece, estimate in zip(self.pieces, estimates, strict=True):
            own = estimate.points if bounds is None else estimate.points.clip(*bounds[:, piece.columns])
            if len(piece.columns) == problem.manifold.width:
                points[piece.positions] = own
            else:
                points[piece.positions[:, None], piece.columns] = own

        for columns in signed_columns(problem.manifold):
            vectors = points[:, columns]
            if problem.denoising:
                vectors[np.einsum("ij,ij->i", vectors, measured[:, columns]) < 0] *= -1
            depth = problem.depth
            if tile.partial is not None:
                is_known = problem.known | ~np.isnan(tile.partial[:, columns.start])
                depth = problem.topology.depth(is_known, problem.missing & ~is_known)
            spread_signs(problem.topology, depth, vectors)
        return points if tile.turns is None else points - tile.turns

    def _bounds(self, measured: np.ndarray) -> np.ndarray | None:
        """The tile's, which come from a sample, but never tighter than what is measured here."""
        if self.tile.bounds is None:
            return None
        low = np.fmin(self.tile.bounds[0], np.fmin.reduce(measured, axis=0))
        high = np.fmax(self.tile.bounds[1], np.fmax.reduce(measured, axis=0))
        return np.stack([low, high])

    def _layer(self, name: str, estimates: Sequence[Estimate]) -> np.ndarray:
        """(kept,). The values of several bands add up as the sides of a right triangle do."""
        problem = self.tile.problem
        layer = np.zeros(problem.topology.size)
        if name == "uncertainty" and self.tile.inherited_uncertainty is not None:
            layer = spread_means(problem.topology, problem.depth, np.nan_to_num(self.tile.inherited_uncertainty))
        for piece, estimate in zip(self.pieces, estimates, strict=True):
            layer[piece.positions] = np.hypot(layer[piece.positions], estimate.layers.get(name, np.nan))
        with np.errstate(over="ignore"):
            return layer[self.tile.outlet.positions].astype(np.float32)

    def _companions(self) -> dict[str, np.ndarray]:
        """What else it takes to store a point, for each pixel."""
        tile = self.tile
        problem = tile.problem
        companions = {"label": self.labels, "may_equal_nodata": tile.may_equal_nodata, "amplitude": tile.amplitudes}
        if tile.amplitudes is not None and np.isnan(tile.amplitudes[tile.outlet.positions]).any():
            known = np.where(problem.known, np.nan_to_num(tile.amplitudes, nan=1), 0)
            spread = spread_means(problem.topology, problem.depth, known)
            companions["amplitude"] = np.where(np.isnan(tile.amplitudes), spread, tile.amplitudes)
        return {name: each for name, each in companions.items() if each is not None}


def structured(fields: Mapping[str, np.ndarray]) -> np.ndarray:
    """One array of records, from an array with a row for each record under each name."""
    dtype = np.dtype([(name, each.dtype, each.shape[1:]) for name, each in fields.items()])
    records = np.empty(len(fields["pixel"]), dtype)
    for name, each in fields.items():
        records[name] = each
    return records
