"""Time the command beside scikit-image, then its start, then its main kernel. Run it on an idle machine."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import kernel
import numpy as np
import scenes
from timing import COMMAND, best_of, measure


def write_job(scene: scenes.Scene, folder: Path) -> list[str]:
    np.save(folder / "image.npy", scene.truth)
    np.save(folder / "mask.npy", scene.missing)
    output = {"path": "result.npy", "report": "report.json"}
    job = {"input": "image.npy", "mask": "mask.npy", "manifold": scene.manifold, "output": output}
    (folder / "job.yaml").write_text(json.dumps(job))
    return [*COMMAND, "run", "--quiet", str(folder / "job.yaml")]


def compare(scene: scenes.Scene, folder: Path) -> None:
    """The faster of two runs on each side, so that neither is charged for compiling."""
    baseline, baseline_error = best_of(2, scene.biharmonic), scene.error(scene.biharmonic())
    run = write_job(scene, folder)
    for method in ("infinity-laplace", "auto"):
        runs = []
        for _ in range(2):
            peak = measure([*run, "--set", f"method={method}"], folder)[1]
            runs.append((json.loads((folder / "report.json").read_text())["seconds"]["inpaint"], peak))
        (seconds, megabytes), error = min(runs), scene.error(np.load(folder / "result.npy"))
        size = "×".join(map(str, scene.missing.shape))
        print(
            f"| {scene.name}, {size} | {scene.missing.sum():,} | {method} | {seconds:.2f} s | "
            f"{seconds / baseline:.2f} | {error / baseline_error:.2f} | {megabytes:.0f} MB |",
            flush=True,
        )


def start_up(folder: Path) -> None:
    def seconds(*command: str) -> float:
        return best_of(5, lambda: subprocess.run(command, check=True, capture_output=True))

    small_job = write_job(scenes.fringes(np.random.default_rng(0), 64), folder)
    for label, command, imports in [
        ("--help", [*COMMAND, "--help"], "numpy, click"),
        ("run, 64×64", small_job, "numba"),
    ]:
        ratio = seconds(*command) / seconds(sys.executable, "-c", f"import {imports}")
        print(f"mfinpaint {label}: {ratio:.1f} times `import {imports}`")


def main() -> None:
    rng = np.random.default_rng(0)
    print("| image | missing | method | time | time ratio | error ratio | peak memory |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as name:
        for scene in (scenes.fringes(rng, 648), scenes.fringes(rng, 2048), scenes.tensors(rng, (128, 128, 64))):
            compare(scene, Path(name))
        start_up(Path(name))
    kernel.report()


if __name__ == "__main__":
    main()
