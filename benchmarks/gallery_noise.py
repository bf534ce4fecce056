"""The gallery's examples of denoising and of random draws: their files, their alternatives and their scores.

Each function writes its data into a folder. Its alternative's files there are named `simple`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import draws as draw_scores
import gallery_files as files
import noisy_scenes
import numpy as np
import rasterio
from scenes import Scene, field, holes
from scipy import ndimage
from skimage.restoration import denoise_nl_means

Table = list[list[str]]
_STRENGTHS = np.arange(0.2, 0.6, 0.05)  # of nonlocal means


@dataclass(frozen=True)
class Comparison:
    title: str
    config: str
    alternative: str
    """The name of the best simple one."""
    panels: list[str]
    table: Callable[[], Table]
    """Its heading and rows, once the config has been run."""


def denoising(folder: Path, rng: np.random.Generator) -> Comparison:
    shape = (200, 200)
    y, x = np.indices(shape) - 100
    across = y - 0.5 * x + 5 * field(shape[1:], 12, rng)
    slip = 16 * np.sign(across) * np.exp(-np.abs(across) / 35) / (1 + (x / 60) ** 4)
    scene = noisy_scenes.radar(slip + 0.8 * field(shape, 12, rng), 2, rng)
    truth = scene.truth.reshape(shape)
    noisy = scene.noisy.reshape(shape)

    def error(phase: np.ndarray) -> float:
        return float(np.abs(_wrapped(phase - truth)).mean())

    filters = _phase_filters(noisy, scene.confidence)
    best = {name: min(results, key=error) for name, results in filters.items()}
    winner = min(best, key=lambda name: error(best[name]))
    for name, band in {"phase": noisy, "coherence": scene.confidence, "truth": truth, "simple": best[winner]}.items():
        files.geotiff(folder / f"{name}.tif", band, "EPSG:32637", (330_000, 4_180_000), 200)

    def table() -> Table:
        phases = {"the input": noisy, **best, "mfinpaint": _read(folder / "result.tif"), "the truth": truth}
        rows = [[name, f"{error(phase):.3f} rad", f"{_residues(phase):,}"] for name, phase in phases.items()]
        return [["phase", "mean error", "residues"], *rows]

    config = (
        "input: phase.tif\nconfidence: coherence.tif\nmanifold: circle\ndenoise: true\ntruth: truth.tif\n"
        "output: result.tif\n"
    )
    return Comparison("Denoising", config, winner, ["input", "result", "truth", "removed", "error"], table)


def draws(folder: Path, rng: np.random.Generator) -> Comparison:
    shape = (150, 150)
    heights = 900 + 12 * sum(width**0.6 * field(shape, width, rng, (1,)) for width in (0.6, 1.5, 4, 12))
    scene = Scene("terrain", "euclidean", heights, holes(shape, 13, 0.17, rng))
    step = 30  # metres
    alternatives = {"GSTools": draw_scores.by_gstools(scene), "biharmonic + noise": _fill_with_noise(scene, rng)}
    winner = min(alternatives, key=lambda name: draw_scores.energy_score(scene, alternatives[name]))
    rasters = {
        "heights": np.where(scene.missing[..., None], np.nan, heights),
        "truth": heights,
        "simple": alternatives[winner].mean(axis=0),
        "simple-0": alternatives[winner][0],
    }
    for name, band in rasters.items():
        files.geotiff(folder / f"{name}.tif", band[..., 0], "EPSG:32632", (420_000, 5_160_000), step, "m")

    def slope(image: np.ndarray) -> float:
        return float(np.degrees(np.arctan(np.hypot(*np.gradient(image[..., 0], step))))[scene.missing].mean())

    def row(name: str, images: np.ndarray) -> list[str]:
        slopes = [slope(image) for image in images]
        spread = f" ± {np.std(slopes, ddof=1):.1f}°" if len(images) > 1 else ""
        return [name, f"{draw_scores.energy_score(scene, images):.1f} m", f"{np.mean(slopes):.1f}°{spread}"]

    def table() -> Table:
        ours = np.array([_read(folder / f"draw-{number}.tif") for number in range(draw_scores.COUNT)])[..., None]
        return [
            ["heights", "energy score", "mean slope in the voids"],
            row("mfinpaint's single fill", _read(folder / "result.tif")[None, ..., None]),
            *(row(f"draws by {name}", images) for name, images in alternatives.items()),
            row("mfinpaint's draws", ours),
            row("the truth", heights[None]),
        ]

    config = (
        "input: heights.tif\nmanifold: euclidean\nmethod: auto\ntruth: truth.tif\n"
        f"output:\n  path: result.tif\n  draws:\n    path: draw-{{n}}.tif\n    count: {draw_scores.COUNT}\n"
    )
    return Comparison("Random draws", config, winner, ["input", "result", "truth", "draw"], table)


def _phase_filters(phase: np.ndarray, coherence: np.ndarray) -> dict[str, list[np.ndarray]]:
    """What each of the usual filters makes of a noisy `phase`, over a range of strengths, with and without weights."""
    signals = [coherence**power * np.exp(1j * phase) for power in (0, 1, 2)]
    channels = np.dstack([np.cos(phase), np.sin(phase)])
    means = [denoise_nl_means(channels, size, 8, h, sigma=h, channel_axis=-1) for size in (5, 7) for h in _STRENGTHS]
    return {
        "Gaussian mean": [
            np.angle(ndimage.gaussian_filter(signal, width)) for signal in signals for width in np.arange(1, 4.1, 0.25)
        ],
        "Goldstein filter": [
            _goldstein(signal, side, alpha)
            for signal in signals
            for side in (8, 16, 32)
            for alpha in (1, 1.5, 2, 3, 4, 6)
        ],
        "nonlocal means": [np.arctan2(mean[..., 1], mean[..., 0]) for mean in means],
    }


def _goldstein(signal: np.ndarray, side: int, alpha: float) -> np.ndarray:
    """The phase of a complex `signal`, with each window's spectrum Z times (smoothed |Z|)^`alpha`.

    The windows are `side` pixels wide, and overlap by three quarters (Goldstein and Werner, 1998).
    """
    padded = np.pad(signal, side)
    total = np.zeros_like(padded)
    taper = np.outer(*[np.hanning(side + 2)[1:-1]] * 2)
    for row in range(0, len(padded) - side + 1, side // 4):
        for column in range(0, padded.shape[1] - side + 1, side // 4):
            window = np.s_[row : row + side, column : column + side]
            spectrum = np.fft.fft2(padded[window] * np.sqrt(taper))
            size = ndimage.uniform_filter(np.abs(spectrum), 3, mode="wrap")
            total[window] += taper * np.fft.ifft2(spectrum * (size.clip(0) / (size.max() or 1)) ** alpha)
    return np.angle(total[side:-side, side:-side])


def _fill_with_noise(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """The biharmonic fill, with as much white noise as makes its steps the size of the truth's."""
    fill = scene.biharmonic()
    noise = rng.standard_normal((draw_scores.COUNT, *fill.shape)) * scene.missing[..., None]
    wanted = draw_scores.mean_step(scene, scene.truth[None])
    levels = np.linspace(0, 2 * wanted, 41)
    return fill + noise * min(
        levels, key=lambda level: abs(draw_scores.mean_step(scene, fill + level * noise) - wanted)
    )


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return np.angle(np.exp(1j * angles))


def _residues(phase: np.ndarray) -> int:
    """How many loops of four pixels the `phase` gains a turn round."""
    down = _wrapped(np.diff(phase, axis=0))
    across = _wrapped(np.diff(phase, axis=1))
    return int(np.count_nonzero(np.abs(np.diff(down, axis=1) - np.diff(across, axis=0)) > np.pi))


def _read(path: Path) -> np.ndarray:
    with rasterio.open(path) as file:
        return file.read(1).astype(float)


ALL: list[Callable[[Path, np.random.Generator], Comparison]] = [denoising, draws]
