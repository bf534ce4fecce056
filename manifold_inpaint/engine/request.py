"""What is asked of the engine."""

from dataclasses import dataclass

from ..options import DrawOptions, FillOptions


@dataclass(frozen=True)
class Request:
    options: FillOptions
    uncertainty: bool = False
    """Whether to estimate each pixel's error, even with a method that does not do so anyway."""
    draws: DrawOptions | None = None
    onto_grid: bool = False
    """Whether the gaps are the cells of a grid among a few sites."""

    @property
    def is_denoising(self) -> bool:
        return bool(self.options.denoise)
