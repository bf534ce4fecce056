"""Pictures of an estimated image. Matplotlib is imported only when one is drawn.

1. A `Subject` is what there is to show.
2. `views` choose the pixels: a plane, slices, a curve, a surface, and a detail.
3. `rows` reads them into a `Panel` for each kind, and `colouring` gives those their colours and keys.
4. `layout` places the panels on a `page`, where `rasters`, `markers` and `signals` draw them.
"""

from pathlib import Path

from ..errors import InputError
from . import canvas
from .coordinates import Geography, GridCoordinates
from .subject import CrystalPhase, GriddedSites, Subject, TimeSeries

__all__ = [
    "CrystalPhase",
    "Geography",
    "GridCoordinates",
    "GriddedSites",
    "Subject",
    "TimeSeries",
    "check_path",
    "draw",
]

SUFFIXES = (".png", ".pdf", ".svg")


def check_path(path: Path) -> None:
    """Refuse a `path` whose extension is not a figure's."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: cannot write a figure with this extension; use one of {', '.join(SUFFIXES)}")


def draw(path: Path, subject: Subject, *others: Subject) -> None:
    """Write the panels of `subject`, and of `others` that are results for the same image. `path` is whole or absent."""
    check_path(path)
    for other in others:
        if other.known.shape != subject.known.shape or other.manifold.name != subject.manifold.name:
            raise InputError(
                f"{path}: results drawn side by side must be of one image, but one is {subject.manifold.name} of shape "
                f"{subject.known.shape} and another {other.manifold.name} of shape {other.known.shape}. "
                "Draw them apart."
            )
    with canvas.isolated():
        from . import content, layout

        canvas.save(layout.compose(content.arrange((subject, *others)), subject.title, subject.width_mm), path)
