import pytest

from manifold_inpaint import figures
from manifold_inpaint.figures import canvas


@pytest.fixture
def svg(tmp_path):
    def draw(*subjects):
        figures.draw(tmp_path / "figure.svg", *subjects)
        return (tmp_path / "figure.svg").read_text(encoding="utf-8")

    return draw


@pytest.fixture
def pages(monkeypatch):
    """Matplotlib's figure for each one that is drawn, in place of its file."""
    drawn = []
    monkeypatch.setattr(canvas, "save", lambda figure, path: drawn.append(figure))
    return drawn
