"""Read windows of an image, and make a tile of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...encodings import Phasors
from ...formats import Status
from ...problem import Guide, Problem
from ...topology import Grid, Topology
from ...topology.grid import Box
from ...topology.uneven import graph_of_uneven
from ..blocks.bitmask import BitMask
from ..blocks.boxes import corner_of, inside, shape_of, shifted
from ..classify import PixelClasses
from ..merge.store import TileStore
from ..run.bearings import turns_to_common_frame
from ..run.tile import Outlet, Tile
from .packing import laid_out
from .partners import Partner, stack_guide
from .windows import Window

Arrays = dict[str, np.ndarray]
"""What a tile needs of each pixel, by name. The axes of the pixels come first."""


@dataclass
class TileReader:
    """An image as it stands: pixels that an earlier round has settled count as known."""

    classes: PixelClasses
    targets: BitMask
    """The pixels that are still to be estimated."""
    deep: BitMask
    """Of those, the ones that only a deep window may fill."""
    denoising: bool = False
    """Whether the method estimates the known pixels too."""
    with_guides: bool = False
    partners: Sequence[Partner] = ()
    store: TileStore | None = None
    settled: BitMask = field(init=False)

    def __post_init__(self) -> None:
        self.settled = BitMask(self.classes.reader.partition)

    def tile(self, windows: Sequence[Window], shallow: BitMask) -> Tile:
        """The tile of some windows. Those that are not deep give estimates only for the `shallow` targets."""
        partition = self.classes.reader.partition
        shape, places = laid_out(windows, partition.shape)
        arrays: Arrays = {}
        outlets = []
        for window, place in zip(windows, places, strict=True):
            wanted = (self.targets if window.is_deep else shallow)[window.kept]
            outlets.append(self._outlet(window, wanted, place, shape))
            own = self.arrays(window.box)
            if not window.is_deep and self.deep[window.box].any():
                own["missing"] = self._rims_needed(window, wanted, own["missing"])
            if len(windows) == 1:
                arrays = own
                break
            for name, array in own.items():
                if name not in arrays:
                    arrays[name] = np.full(shape + array.shape[len(shape) :], self._blank(name, array), array.dtype)
                arrays[name][place] = array
        outlet = Outlet(*map(np.concatenate, zip(*outlets, strict=True)))
        indices = [np.arange(part.start, part.stop) for part in windows[0].box]
        return self.tile_of(arrays, self._tied(outlet, arrays), indices)

    def arrays(self, box: Box) -> Arrays:
        """Of a box that may come round a periodic axis."""
        classes = self.classes
        reader = classes.reader
        wild = classes.wild[box]
        known = classes.known[box] & ~wild
        arrays = {"known": known, "missing": (self.targets[box] & ~known) | wild, "wild": wild}
        arrays["points"] = reader.points(box, known)
        if classes.phases:
            arrays["labels"] = reader.labels(box)
        for number, partner in enumerate(self.partners):
            arrays[f"partner {number}"] = partner.points(box)
        for piece, place in reader.partition.pieces(box):
            for name, array in self._further_arrays(piece).items():
                if array.shape[: known.ndim] == known.shape:
                    arrays[name] = array
                else:
                    arrays.setdefault(name, np.empty(known.shape + array.shape[known.ndim :], array.dtype))[place] = (
                        array
                    )
        if self.settled:
            self._add_settled(arrays, box)
        return arrays

    def tile_of(self, arrays: Arrays, outlet: Outlet, indices: Sequence[np.ndarray]) -> Tile:
        """A tile from the arrays of its pixels, which have these `indices` along each axis if it is a single window."""
        classes = self.classes
        metadata = classes.reader.metadata
        shape = arrays["known"].shape
        topology = self._topology(shape, indices)
        rows = {name: array.reshape(topology.size, *array.shape[len(shape) :]) for name, array in arrays.items()}
        turns = None
        if metadata.bearings_at is not None:
            turns = turns_to_common_frame(
                classes.manifold, metadata.bearings_at, classes.reader.decoder.encoding.options.range
            )
        if turns is not None:
            rows["points"] = classes.manifold.clean(rows["points"] + turns * rows["known"][:, None])
            rows |= {"partial": rows["partial"] + turns} if "partial" in rows else {}

        stored_guides = [spec for spec in metadata.guides if spec.mirror is None] if self.with_guides else []
        guides = [Guide(spec.name, rows[f"guide {number}"]) for number, spec in enumerate(stored_guides)]
        if self.partners:
            guides.append(stack_guide(classes.manifold, [rows[f"partner {n}"] for n in range(len(self.partners))]))
        problem = Problem(
            classes.manifold,
            topology,
            rows["points"],
            rows["known"],
            _without_far_wild(topology, rows["known"], rows["missing"], rows["wild"]),
            tuple(guides),
            confidence=rows.get("confidence"),
            denoising=self.denoising,
            categorical=classes.values.categorical,
        )
        return Tile(
            problem,
            classes.geometry,
            outlet,
            mirrors=tuple(spec for spec in metadata.guides if spec.mirror is not None and self.with_guides),
            phases=classes.phases,
            labels=rows.get("labels"),
            partial=rows.get("partial"),
            left_out=rows.get("left out"),
            factor_columns=classes.reader.decoder.factor_columns,
            may_stay_partial=not classes.known,
            amplitudes=rows.get("amplitudes"),
            may_equal_nodata=rows.get("may equal nodata"),
            inherited_uncertainty=rows.get("uncertainty"),
            turns=turns,
            bounds=classes.values.bounds,
        )

    def _further_arrays(self, box: Box) -> Arrays:
        """What only some jobs have, for a box within the image."""
        classes = self.classes
        reader = classes.reader
        decoder = reader.decoder
        shape = shape_of(box)
        arrays: Arrays = {}
        for number, values in enumerate(reader.guides(box) if self.with_guides else ()):
            arrays[f"guide {number}"] = np.where(np.isfinite(values), values, np.nan)
        if reader.metadata.has_confidence:
            values = reader.confidence(box)
            arrays["confidence"] = np.where(np.isfinite(values), values, np.nan).astype(np.float64)
        if classes.partial:
            partial = classes.partial[box]
            arrays["partial"] = np.full((*shape, decoder.manifold.width), np.nan)
            arrays["partial"][partial] = decoder.partial_points(reader.read(box), partial)
        if classes.left_out is not None:
            arrays["left out"] = classes.left_out[box]
        if isinstance(decoder.encoding, Phasors):
            arrays["amplitudes"] = decoder.amplitudes(reader.read(box), np.ones(shape, bool)).reshape(shape)
        if decoder.encoding.options.nodata is not None and (image := reader.read(box)).status is not None:
            status = image.layout.pixels(image.status).reshape(*shape, -1)
            arrays["may equal nodata"] = status.max(axis=-1) == Status.MEASURED
        return arrays

    def _add_settled(self, arrays: Arrays, box: Box) -> None:
        assert self.store is not None
        reader = self.classes.reader
        arrays["uncertainty"] = np.zeros(shape_of(box))
        for piece, place in reader.partition.pieces(box):
            for places, records in self.store.within(piece):
                arrays["known"][place][places] = True
                arrays["missing"][place][places] = False
                arrays["points"][place][places] = reader.decoder.points(records["row"])
                if "amplitudes" in arrays:
                    arrays["amplitudes"][place][places] = abs(records["row"][:, 0])
                if "uncertainty" in (records.dtype.names or ()):
                    arrays["uncertainty"][place][places] = records["uncertainty"]

    def _outlet(self, window: Window, wanted: np.ndarray, place: Box, shape: tuple[int, ...]) -> Outlet:
        places = np.nonzero(wanted)
        corner = corner_of(shifted(inside(window.kept, window.box), corner_of(place)))
        positions = np.ravel_multi_index(tuple(own + start for own, start in zip(places, corner, strict=True)), shape)
        pixels = self.classes.reader.partition.flat(places, window.kept)
        in_core = np.zeros(wanted.shape, bool)
        in_core[inside(window.core, window.kept)] = True
        return Outlet(positions, pixels, window.shares(places), in_core[wanted])

    def _tied(self, outlet: Outlet, arrays: Arrays) -> Outlet:
        """Where an axis ends with its first pixel again, both get one value: a measured one, or else the first's."""
        partition = self.classes.reader.partition
        shape = arrays["known"].shape
        is_source = (arrays["known"] & (not self.denoising)).ravel()
        is_target = (arrays["known"] | arrays["missing"]).ravel() & ~is_source & ~arrays["wild"].ravel()
        for axis in self.classes.reader.metadata.repeats_first:
            last = partition.shape[axis] - 1
            index = np.unravel_index(outlet.pixels, partition.shape)[axis]
            side = (index == last).astype(int) - (index == 0)
            twins = np.clip(outlet.positions + side * int(np.prod(shape[axis + 1 :])), 0, len(is_source) - 1)
            positions = np.where(is_source[twins], twins, outlet.positions)
            copied = (index == 0) & is_target[twins]
            chosen = np.append(np.flatnonzero(~((index == last) & is_target[twins])), np.flatnonzero(copied))
            pixels = outlet.pixels[chosen]
            pixels[len(chosen) - np.count_nonzero(copied) :] += last * int(np.prod(partition.shape[axis + 1 :]))
            outlet = Outlet(positions[chosen], pixels, outlet.shares[chosen], outlet.in_core[chosen])
        return outlet

    def _rims_needed(self, window: Window, wanted: np.ndarray, missing: np.ndarray) -> np.ndarray:
        """The gaps of a window without the deep ones, and without the holes that hold no `wanted` pixel."""
        missing = missing & ~self.deep[window.box]
        labels, count = self.classes.reader.partition.label(missing)
        is_needed = np.bincount(labels[inside(window.kept, window.box)][wanted], minlength=count + 1) > 0
        return missing & is_needed[labels]

    def _topology(self, shape: tuple[int, ...], indices: Sequence[np.ndarray]) -> Topology:
        reader = self.classes.reader
        topology = reader.partition.topology_of(shape)
        uneven = reader.metadata.coordinates
        if not uneven or not isinstance(topology, Grid):
            return topology
        coordinates = [
            _continued(uneven[axis], along) if axis in uneven else along.astype(float)
            for axis, along in enumerate(indices)
        ]
        return graph_of_uneven(topology, coordinates)

    def _blank(self, name: str, array: np.ndarray) -> object:
        """What an array holds in the gutters."""
        if name == "points":
            return self.classes.manifold.origin
        return np.nan if array.dtype.kind == "f" else 0


def _continued(coordinates: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Those at these indices, which past the ends of a periodic axis go on by whole turns."""
    turn = coordinates[-1] - coordinates[0] + np.median(np.diff(coordinates))
    return coordinates[indices % len(coordinates)] + turn * (indices // len(coordinates))


def _without_far_wild(topology: Topology, known: np.ndarray, missing: np.ndarray, wild: np.ndarray) -> np.ndarray:
    """Wild pixels are filled like gaps, for paths to cross them; but no deeper than the real gaps lie."""
    if not wild.any():
        return missing
    depth = topology.depth(known, missing)
    return missing & ~(wild & (depth > depth[~wild].max(initial=0)))
