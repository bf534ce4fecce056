"""Pictures of an inpainted image. Matplotlib is imported only when one is drawn."""

from pathlib import Path

from ..errors import InputError
from . import canvas
from .bearings import Bearings, Geography
from .subject import Material, Subject

__all__ = ["Bearings", "Geography", "Material", "Subject", "check_path", "draw"]

SUFFIXES = (".png", ".pdf", ".svg")


def check_path(path: Path) -> None:
    """Refuse a file name whose extension is not a figure's."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: cannot write a figure with this extension; use one of {', '.join(SUFFIXES)}")


def draw(path: Path, subject: Subject, *others: Subject) -> None:
    """Write the panels of a subject, and those of further results for the same image. The file is whole or absent."""
    check_path(path)
    for other in others:
        if other.known.shape != subject.known.shape or other.manifold.name != subject.manifold.name:
            raise InputError(
                f"{path}: results drawn side by side must be of one image, but one is {subject.manifold.name} of shape "
                f"{subject.known.shape} and another {other.manifold.name} of shape {other.known.shape}. "
                "Draw them apart."
            )
    with canvas.isolated():
        from . import content, page

        canvas.save(page.compose(content.arrange((subject, *others)), subject.title, subject.width_mm), path)
