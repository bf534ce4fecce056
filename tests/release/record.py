"""Write stored/ as the installed mfinpaint does. It was run with the release 9b71840, and is not run by the tests.

PYTHONPATH=tests/support RELEASE/bin/python tests/release/record.py
"""

import hashlib
import json
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from public_surface import paths_in, surface

from manifold_inpaint import inpaint
from manifold_inpaint.config import load

STORED = Path(__file__).with_name("stored")
PLACEHOLDER = "/FOLDER"

CONFIGS = {
    "phase": """\
input: {path: phase.npy, range: [-pi, pi]}
mask: holes.npy
domain: domain.npy
truth: phase.npy
manifold: S1
graph: {neighbors: 4, patch_radius: 1, search_radius: 3, sigma: auto, patch_distance: paper}
solver: {scheme: explicit, tolerance: 0, max_iterations: 50}
output: {path: phase-result.npy, filled: phase-filled.npy, figure: phase.png, report: phase.json}
""",
    "stack": """\
input: {path: stack.npy, stack: 0}
mask: [holes.npy]
manifold: circle
method: auto
output: {path: stack-result.npz, uncertainty: stack-uncertainty.npy, report: stack.json}
""",
    "grains": """\
input: grains.ctf
mask: {column: mad, above: 1}
manifold: rotation
output: {path: grains-result.ctf, report: grains.json}
""",
}


def write_inputs(folder):
    rows, columns = np.mgrid[:14, :16]
    phases = 0.4 * rows + 0.3 * columns + np.random.default_rng(0).normal(0, 0.05, (2, *rows.shape))
    stack, holes = np.angle(np.exp(1j * phases)), (abs(rows - 6) < 2) & (abs(columns - 8) < 2)
    for name, array in {"phase": stack[0], "stack": stack, "holes": holes, "domain": columns > 0}.items():
        np.save(folder / f"{name}.npy", array)
    lines = ["Channel Text File", "JobMode\tGrid", "XCells\t8", "YCells\t5", "XStep\t1", "YStep\t1", "Phases\t2"]
    lines += ["3.6;3.6;3.6\t90;90;90\tNickel\t11\t225", "3;3;4.7\t90;90;120\tTitanium\t9\t194"]
    lines += ["Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS"]
    for y, x in np.ndindex(5, 8):
        mad = 1.5 if y == 2 and x in (1, 6) else 0.5
        lines.append(f"{1 + x // 4}\t{x}\t{y}\t8\t0\t{20 + x // 4 * 50:.3f}\t30.000\t10.000\t{mad}\t100\t100")
    (folder / "grains.ctf").write_text("\n".join(lines) + "\n")
    return stack[0], holes


def record(folder):
    def mfinpaint(*arguments):
        command = [sys.executable, "-m", "manifold_inpaint", *arguments]
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout

    phase, holes = write_inputs(folder)
    result = inpaint(phase, holes, "circle", truth=phase, uncertainty=True)
    (folder / "result.pickle").write_bytes(pickle.dumps(result, protocol=4))
    printed = {"check": set(), "evaluate": set()}
    for name, text in CONFIGS.items():
        (folder / f"{name}.yaml").write_text(text)
        mfinpaint("run", f"{name}.yaml")
        # The hash covers absolute paths, so a test in another folder needs the text that it was taken of.
        hashed = json.dumps(load(folder / f"{name}.yaml").as_json(), sort_keys=True)
        report = (folder / f"{name}.json").read_text()
        assert hashlib.sha256(hashed.encode()).hexdigest() == json.loads(report)["config_sha256"]
        (folder / f"{name}-hashed.txt").write_text(hashed.replace(str(folder), PLACEHOLDER))
        (folder / f"{name}.json").write_text(report.replace(str(folder), PLACEHOLDER))
        printed["check"] |= paths_in(json.loads(mfinpaint("check", "--json", f"{name}.yaml")))
    printed["evaluate"] = paths_in(json.loads(mfinpaint("evaluate", "--json", "phase.yaml")))
    pinned = surface() | {command: sorted(keys) for command, keys in printed.items()}
    (folder / "surface.json").write_text(json.dumps(pinned, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(scratch).resolve())
        shutil.copytree(scratch, STORED, dirs_exist_ok=True)
