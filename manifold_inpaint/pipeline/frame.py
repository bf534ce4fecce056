"""The input's pixels, on which every other file of a job must lie."""

import numpy as np

from ..config import Config
from ..encodings import Layout, find_layout
from ..engine.dataset import blaming
from ..errors import InputError
from ..formats import Role, Source, match_components
from ..formats.lazy import without
from ..formats.source import View
from ..options import EncodingOptions, ManifoldOptions
from ..topology.grid import Box
from . import maps
from .facts import facts_of
from .stack import Stack


class Frame:
    def __init__(
        self, source: Source, stack: Stack | None, config: Config, geometry: ManifoldOptions, stated: EncodingOptions
    ) -> None:
        self.source = source
        self.stack = stack
        self._geometry = geometry
        self._stated = stated
        self.stack_axes = stack.axes if stack else ()
        self.spatial_axis_count = 1 if config.graph.weights else _spatial_axis_count(source, stack)
        self._layout: Layout | None = None

    @property
    def layout(self) -> Layout:
        """The first map settles what the input's shape leaves open, so fit the masks before asking."""
        self._layout = self._layout_for(None)
        return self._layout

    @property
    def spatial_axes(self) -> list[int]:
        """The axes of the input's array that are the layout's."""
        shape = self.source.shape
        layout = self.layout
        axes = [axis for axis in range(len(shape)) if axis not in self.stack_axes]
        axes = axes[len(layout.point) :] if layout.points_first else axes[: len(axes) - len(layout.point)]
        while len(axes) > len(layout.shape):
            axes.remove(next(axis for axis in reversed(axes) if shape[axis] == 1))
        return axes

    def spatial_axis(self, key: str, axis: int | str) -> int:
        """An axis of the input's array, under the config's `key`, as one of the layout's."""
        spatial = self.spatial_axes
        count = len(self.source.shape)
        own = self.source.axis_named(axis, key) if isinstance(axis, str) else axis
        if not -count <= own < count or own % count not in spatial:
            raise InputError(
                f"`{key}` has {axis}, but the spatial axes of {self.source.path}, whose shape is "
                f"{self.source.shape}, are {', '.join(map(str, spatial))}. Name one of those."
            )
        return spatial.index(own % count)

    def periodic_axes(self, config: Config) -> tuple[int, ...]:
        """The layout's axes that wrap round: those that the config names, or else those that the file says do."""
        axes = config.input.periodic
        if self.source.timeline and not self.stack:
            if axes:
                raise InputError("Records in time cannot wrap round. Remove `input.periodic` or `input.time`.")
            return ()
        if axes is None:
            axes = tuple(axis for axis in facts_of(self.source, config).periodic if axis in self.spatial_axes)
        return tuple(sorted({self.spatial_axis("input.periodic", axis) for axis in axes}))

    def map_of(self, file: Source, as_mask: bool = False, channels: bool = False) -> maps.Map:
        """Lay a file on the pixels. `as_mask` joins a picture's channels; with `channels` a pixel may keep several."""
        found = maps.fit(file, self.source, self.stack, self._layout_for, as_mask, channels)
        self._layout = found.layout
        return found

    def match(self, file: Source) -> None:
        """Turn a truth or a result to lie as the input does, and refuse one that cannot."""
        maps.lay_on(file, self.source)
        match_components(file, self.source)

    def read(self, file: Source, index: int | None, box: Box | None, view: View = "array") -> np.ndarray:
        """One image of the input, or of a file in its form; or a box of that."""
        if box is None:
            return file.read(self.stack_axes, index, view)
        image = file.by_parts(self.stack_axes, index, view)
        if (key := self.layout.key(box, image.shape)) is None:
            raise self._misfit(file, "")
        return image[key]

    def like_input(self, file: Source, index: int | None, box: Box | None) -> tuple[np.ndarray, np.ndarray | None]:
        """One image of a truth or a result that is matched, masked at its gaps; and its labels, as the input's."""
        if (
            self.stack
            and tuple(n for axis, n in enumerate(file.shape) if axis in self.stack.axes) != self.stack.lengths
        ):
            raise self._misfit(file, ", with every image of the stack")
        is_whole = self.stack is None and box is None
        values, labels = file.in_terms_of(self.source) if is_whole else (self.read(file, index, box), None)
        if file.nodata is not None or file.status is not None:
            values = np.ma.MaskedArray(values, self.source.align(np.isnan(self.read(file, index, box, "numbers"))))
        return values, labels

    def _misfit(self, file: Source, more: str) -> InputError:
        return InputError(
            f"{file.path} has the shape {file.shape}, but the input has {self.source.shape}. "
            f"Give it in the input's form{more}."
        )

    def _layout_for(self, map_shape: tuple[int, ...] | None) -> Layout:
        if self._layout:
            return self._layout
        stored = without(self.source.shape, self.stack_axes)
        stated = self._stated
        with blaming(str(self.source.path)):
            return find_layout(stored, self._geometry, stated.point_axes, map_shape, self.spatial_axis_count, stated)


def _spatial_axis_count(source: Source, stack: Stack | None) -> int | None:
    count = source.description.spatial_axes
    if source.sites and not (source.timeline and stack is None):
        return 1
    if count is None and source.parts:
        return len(source.shape) - 1 - len(stack.axes if stack else ())
    return count and count - sum(source.axes[axis].role is Role.SPACE for axis in (stack.axes if stack else ()))
