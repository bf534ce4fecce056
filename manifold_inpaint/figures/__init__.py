"""Pictures of an inpainted image. Matplotlib is imported only when one is drawn."""

from pathlib import Path

from ..errors import InputError
from . import canvas
from .scene import Phase, Scene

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
    for other in others:
        if other.grid.shape != scene.grid.shape or other.manifold.name != scene.manifold.name:
            raise InputError(
                f"{path}: results drawn side by side must be of one image, but one is {scene.manifold.name} of shape "
                f"{scene.grid.shape} and another {other.manifold.name} of shape {other.grid.shape}. Draw them apart."
            )
    with canvas.isolated():
        from . import content, page

        canvas.save(page.compose(content.arrange((scene, *others)), scene.title), path)
