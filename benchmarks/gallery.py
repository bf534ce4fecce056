"""Fill the gallery's examples in figures/gallery, and rewrite their pictures, configs and errors in the docs.

python benchmarks/gallery.py [EXAMPLE ...]
"""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import gallery_examples
import gallery_noise
import numpy as np
from gallery_examples import Example
from gallery_noise import Comparison
from PIL import Image, ImageDraw, ImageFont

from manifold_inpaint.figures import Subject, canvas, content, layout
from manifold_inpaint.pipeline.job import Job
from manifold_inpaint.pipeline.plot import read_subject

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "figures" / "gallery"
IMAGES = ROOT / "docs" / "images"
_WIDTH = 1200  # of a picture in the docs, in pixels
_TILE = 240
_SPACE = 8
_HEADING = 34


def run(config: Path, *settings: str) -> None:
    options = [word for setting in settings for word in ("--set", setting)]
    subprocess.run([sys.executable, "-m", "manifold_inpaint", "run", str(config), "--quiet", *options], check=True)


def error_of(example: Example, job: Path, *settings: str) -> float:
    run(job, *settings)
    return json.loads(job.with_name("report.json").read_text(encoding="utf-8"))["error"]["mean"]


def make(name: str, example: Example) -> str:
    """Fill and draw one example. Returns its part of the page, and leaves its row of the summary in its folder."""
    job = WORK / name / "job.yaml"
    suffix = example.suffix

    config = (
        f"{example.config}method: auto\ntruth: truth{suffix}\noutput: {{path: filled{suffix}, report: report.json}}\n"
    )
    job.write_text(config, encoding="utf-8")

    def shown(error: float) -> str:
        return f"{example.per_distance * error:#.3g}{example.unit}"

    ours_alone = shown(error_of(example, job, example.unguided)) if example.unguided else None
    ours = shown(error_of(example, job))
    simple_alone = f"{shown(example.simple_alone.error)} ({example.simple_alone.name})"
    simple = f"{shown(example.simple.error)} ({example.simple.name})"
    link = f"[{example.title}](#{example.title.lower().replace(' ', '-')})"
    cells = (
        [link, simple_alone, ours_alone, simple, ours] if ours_alone else [link, simple, ours, "no guide", "no guide"]
    )
    row = f"| {' | '.join(cells)} |"
    (WORK / name / "row.md").write_text(row, encoding="utf-8")
    print(row, flush=True)
    draw(name, example, job)
    return (
        f"![{example.title}: the input, the best simple fill, mfinpaint and the truth](images/{name}.webp)\n\n"
        f"```yaml\n{config}```"
    )


def draw(name: str, example: Example, job: Path) -> None:
    path = WORK / name / "figure.png"
    with ExitStack() as files:
        simple = read_subject(
            Job.load(job, [f"output.path={job.with_name('simple' + example.suffix)}"]), None, files, path
        )
        ours = replace(read_subject(Job.load(job), None, files, path), caption="mfinpaint")
        # Each error comes to lie under its result. A volume and a mesh have rows enough without.
        panels = ["input", "result", *["guide"] * bool(ours.guides), "truth", *["error"] * (ours.known.ndim == 2)]
        first = replace(simple, caption=example.simple.name, title="", width_mm=160, panels=panels)
        render(path, first, ours)
        shrink(path, IMAGES / f"{name}.webp")
        # The README's picture has the first view of the input and of both results.
        boxes = render(path.with_name("tiles.png"), replace(first, panels=["input", "result"], width_mm=150), ours)
    with Image.open(path.with_name("tiles.png")) as tiles:
        for number, box in enumerate(boxes[:3]):
            tiles.crop(box).convert("RGB").save(WORK / name / f"tile-{number}.png")


def compare(name: str, comparison: Comparison) -> str:
    """Run and draw one example that has a table of its own. Returns its part of the page."""
    job = WORK / name / "job.yaml"
    job.write_text(comparison.config, encoding="utf-8")
    run(job)
    heading, *rows = comparison.table()
    table = "\n".join(f"| {' | '.join(cells)} |" for cells in [heading, ["---"] * len(heading), *rows])
    print(table, flush=True)

    path = job.with_name("figure.png")
    own_files = [f"output.path={job.with_name('simple.tif')}"]
    if "draw" in comparison.panels:
        own_files.append(f"output.draws.path={job.with_name('simple-{n}.tif')}")
    with ExitStack() as files:
        simple = read_subject(Job.load(job, own_files), None, files, path)
        ours = replace(read_subject(Job.load(job), None, files, path), caption="mfinpaint")
        first = replace(simple, caption=comparison.alternative, title="", width_mm=160, panels=comparison.panels)
        render(path, first, ours)
    shrink(path, IMAGES / f"{name}.webp")
    return (
        f"![{comparison.title}: mfinpaint beside {comparison.alternative}](images/{name}.webp)\n\n"
        f"```yaml\n{comparison.config}```\n\n{table}"
    )


def render(path: Path, *subjects: Subject) -> list[tuple[int, int, int, int]]:
    """Returns the box of each panel in the picture, within its frame."""
    with canvas.isolated():
        figure = layout.compose(content.arrange(subjects), subjects[0].title, subjects[0].width_mm)
        canvas.save(figure, path)
    height = figure.bbox.height
    edges = (axes.bbox.padded(-figure.dpi / 100).extents for axes in figure.axes)
    return [(round(x0), round(height - y1), round(x1), round(height - y0)) for x0, y0, x1, y1 in edges]


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as picture:
        size = _WIDTH, round(picture.height * _WIDTH / picture.width)
        picture.convert("RGB").resize(size, Image.Resampling.LANCZOS).save(target, quality=78, method=6)


def overview(names: list[str]) -> None:
    """Each example's input above our result."""
    from matplotlib import font_manager

    pitch = _TILE + _SPACE
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 21)
    sheet = Image.new("RGB", (len(names) * pitch + _SPACE, _HEADING + 2 * pitch), "white")
    for column, name in enumerate(names):
        left = _SPACE + column * pitch
        ImageDraw.Draw(sheet).text((left + _TILE / 2, _HEADING / 2), name, "black", font, anchor="mm")
        for row, number in enumerate((0, 2)):
            with Image.open(WORK / name / f"tile-{number}.png") as tile:
                tile.thumbnail((_TILE, _TILE), Image.Resampling.LANCZOS)
                sheet.paste(
                    tile, (left + (_TILE - tile.width) // 2, _HEADING + row * pitch + (_TILE - tile.height) // 2)
                )
    sheet.save(IMAGES / "overview.webp", quality=82, method=6)


def rewrite(path: Path, mark: str, words: str) -> None:
    """Replace what lies between a mark and the next end mark."""
    pattern = rf"(<!-- gallery: {mark} -->\n).*?(<!-- end -->)"
    text = path.read_text(encoding="utf-8")
    text, count = re.subn(pattern, lambda found: f"{found[1]}\n{words}\n\n{found[2]}", text, flags=re.DOTALL)
    if count != 1:
        sys.exit(f"{path} needs one mark <!-- gallery: {mark} -->")
    path.write_text(text, encoding="utf-8")


def main(chosen: list[str]) -> None:
    makers = {each.__name__: each for each in gallery_examples.ALL}
    comparisons = {each.__name__: each for each in gallery_noise.ALL}
    for name in chosen or [*makers, *comparisons]:
        (WORK / name).mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng(0)
        if name in makers:
            words = make(name, makers[name](WORK / name, rng))
        else:
            words = compare(name, comparisons[name](WORK / name, rng))
        rewrite(ROOT / "docs" / "gallery.md", name, words)
    if not chosen:
        run(ROOT / "configs" / "demo.yaml")
        shrink(ROOT / "figures" / "demo.png", IMAGES / "demo.webp")
    if all((WORK / name / "row.md").exists() for name in makers):
        overview(list(makers))
        rows = [(WORK / name / "row.md").read_text(encoding="utf-8") for name in makers]
        head = "| example | best simple fill of the image alone | `auto` | best simple fill with guides | `auto` |"
        table = "\n".join([head, "|---" * 5 + "|", *rows])
        rewrite(ROOT / "docs" / "gallery.md", "summary", table)
        rewrite(ROOT / "README.md", "summary", table.replace("](#", "](docs/gallery.md#"))


if __name__ == "__main__":
    main(sys.argv[1:])
