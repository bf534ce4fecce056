"""Pictures of an inpainted image. Matplotlib is imported only when one is drawn."""

from pathlib import Path

from manifold_inpaint.errors import InputError
from manifold_inpaint.figures.scene import Phase, Scene

__all__ = ["Phase", "Scene", "check_path", "draw"]

SUFFIXES = (".png", ".pdf", ".svg")


def check_path(path: Path) -> None:
    """Refuse a file name whose extension is not a figure's."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: cannot write a figure with this extension; use one of {', '.join(SUFFIXES)}")


def draw(path: Path, scene: Scene, *others: Scene) -> None:
    """Write truth, damaged input, result and uncertainty side by side. The file appears whole or not at all.

    `others` are further results for the same image, drawn beside the first.
    """
    check_path(path)
    from manifold_inpaint.figures.page import write

    write(path, (scene, *others))
