"""The files of `output.draws`."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ..config.schema import Draws
from ..engine.merge.filled import FilledImage
from ..formats import atomic, result_writer, series_writer
from ..formats.lazy import Array, Raw, Sliced, dump, image_at, in_stack_order
from .inputs import Inputs
from .outcome import writing


class DrawFiles:
    """One for each draw in the form of a result, or one for all of them. Only one is open at a time."""

    def __init__(self, inputs: Inputs, draws: Draws) -> None:
        source = inputs.source
        self._draws = draws
        self._stack = inputs.stack
        if draws.is_numbered:
            axis = inputs.frame.stack_axes
            action = "filled gaps with a random draw"
            self.writers = [result_writer(path, source, draws.dataset, axis, action) for path in draws.paths]
        else:
            self.writers = [series_writer(draws.path, source, draws.count, draws.dataset)]
        self._resources = ExitStack()
        self._spools: dict[str, Raw] = {}

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Within this, `write` each image. Those of a stack wait in a scratch file until the last one has come."""
        with self._resources:
            yield
            if self._spools:
                self._save_stack()

    def write(self, image: FilledImage) -> None:
        if self._stack is None:
            self._save(lambda number: [(None, image.draws[number], image.filled)], image.draws.__getitem__, image)
            return
        assert image.index is not None
        self._spool("filled", [image.filled], image.index)
        self._spool("draws", list(image.draws), image.index)

    def _spool(self, name: str, arrays: list[Array], index: int) -> None:
        """Put one image's arrays into an array (arrays, images, *image) on disk."""
        assert self._stack is not None
        count = self._stack.count
        first = arrays[0]
        if name not in self._spools:
            file = self._resources.enter_context(atomic.scratch_file(self.writers[0].files[0]))
            self._spools[name] = Raw(file, 0, (len(arrays), *self._stack.lengths, *first.shape), first.dtype)
        for number, array in enumerate(arrays):
            self._spools[name].file.seek((number * count + index) * math.prod(first.shape) * first.dtype.itemsize)
            dump(array, self._spools[name].file)

    def _save_stack(self) -> None:
        assert self._stack is not None
        axes = self._stack.axes
        first_axes = range(len(axes))
        indices = range(self._stack.count)
        filled = Sliced(self._spools["filled"], 0, 0)

        def images(number: int) -> list[tuple[int | None, Array, Array]]:
            draw = Sliced(self._spools["draws"], 0, number)
            return [
                (index, image_at(draw, first_axes, index), image_at(filled, first_axes, index)) for index in indices
            ]

        def whole(number: int) -> Array:
            draw = Sliced(self._spools["draws"], 0, number)
            return in_stack_order(draw, axes)

        self._save(images, whole, None)

    def _save(
        self,
        images: Callable[[int], list[tuple[int | None, Array, Array]]],
        whole: Callable[[int], Array],
        single: FilledImage | None,
    ) -> None:
        """Given a draw's number, `images` has each image's index, values and filled pixels, and `whole` all of them."""
        if not self._draws.is_numbered:
            with writing(self._draws.path), self.writers[0] as writer:
                for number in range(self._draws.count):
                    writer.write(whole(number), number)
            return
        for number, writer in enumerate(self.writers):
            with writing(writer.files[0]), writer:
                for index, values, filled in images(number):
                    writer.write(values, index, filled, single.labels if single else None)
