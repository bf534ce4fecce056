"""EBSD maps as the vendors' programs write them."""

from pathlib import Path

import h5py
import numpy as np

CUBIC = "3.595;3.595;3.595\t90;90;90\tIron fcc\t11\t225"
HEXAGONAL = "2.95;2.95;4.68\t90;90;120\tTi 6 4\t9\t194"


def grains(rows, columns):
    """Euler angles in radians: two grains side by side, each slightly bent."""
    row, column = np.indices((rows, columns))
    left = (column < columns // 2)[..., None]
    return np.where(left, [0.5, 0.8, 1.1], [3.9, 1.7, 0.3]) + 0.002 * (row + column)[..., None]


def ctf(angles, phases=None, declared=(CUBIC,), step=0.25):
    """Phase 0 in `phases` marks an unindexed point."""
    rows, columns, _ = angles.shape
    phases = np.ones((rows, columns), int) if phases is None else phases
    lines = [
        *("Channel Text File", "Prj\tC:\\maps\\steel.cpr", "Author\t", "JobMode\tGrid"),
        *(f"XCells\t{columns}", f"YCells\t{rows}", f"XStep\t{step}", f"YStep\t{step}", "AcqE1\t0"),
        "Euler angles refer to Sample Coordinate system (CS0)!\tMag\t200\tCoverage\t100",
        *(f"Phases\t{len(declared)}", *declared),
        "Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS",
    ]
    for (row, column), phase in np.ndenumerate(phases):
        euler = "\t".join(f"{angle:.4f}" for angle in np.degrees(angles[row, column]) * (phase > 0))
        quality = ("8\t0", f"{0.3 + 0.01 * column:.4f}") if phase else ("0\t3", "0.0000")
        lines.append(f"{phase}\t{column * step:.4f}\t{row * step:.4f}\t{quality[0]}\t{euler}\t{quality[1]}\t120\t{row}")
    return "\n".join(lines) + "\n"


def ang(angles, phases=None, symmetries=(43,), hexagonal=False, lattice="3.6 3.6 3.6 90.000 90.000 90.000"):
    """Phase 0 in `phases` marks an unindexed point. Every second row of a hexagonal grid lacks the last column."""
    rows, columns, _ = angles.shape
    phases = np.ones((rows, columns), int) if phases is None else phases
    row_step = 0.5 * (np.sqrt(3) / 2 if hexagonal else 1)
    lines = ["# TEM_PIXperUM          1.000000", "#"]
    for number, symmetry in reversed(list(enumerate(symmetries, start=1))):
        lines += [f"# Phase {number}", f"# MaterialName  \tMetal {number}", f"# Formula     \tM{number}"]
        lines += [f"# Symmetry              {symmetry}", f"# LatticeConstants      {lattice}", "#"]
    lines += [f"# GRID: {'HexGrid' if hexagonal else 'SqrGrid'}", "# XSTEP: 0.500000", f"# YSTEP: {row_step:.6f}"]
    lines += [f"# NCOLS_ODD: {columns}", f"# NCOLS_EVEN: {columns - hexagonal}", f"# NROWS: {rows}", "#"]
    for (row, column), phase in np.ndenumerate(phases):
        shifted = hexagonal and row % 2
        if shifted and column == columns - 1:
            continue
        euler = "".join(f"{angle:9.5f} " for angle in (angles[row, column] if phase else [4 * np.pi] * 3))
        place = f"{0.5 * column + 0.25 * shifted:12.5f} {row * row_step:12.5f}"
        confidence, number = (0.5 + 0.01 * column if phase else -1), phase if len(symmetries) > 1 else 0
        lines.append(f"{euler}{place} {100.5 + row:.1f} {confidence:6.3f} {number:2d} {1:6d} {0.75:6.3f}")
    return "\n".join(lines) + "\n"


# These save a map of a cubic and a hexagonal phase, numbered 1 and 2 in `phases`, with steps of half a micrometre.
LATTICES = {1: (3.6, 3.6, 3.6, 90, 90, 90), 2: (2.95, 2.95, 4.68, 90, 90, 120)}
NAMES = {1: "Iron fcc", 2: "Ti 6 4"}
RECORD = np.dtype(
    [("phase", "u1"), ("euler", "<f4", 3), ("mad", "<f4"), *((key, "u1") for key in ("bc", "bs", "bands", "error"))]
)


def save_cpr(path, angles, phases):
    rows, columns = phases.shape
    lines = ["[General]", "Version=5.0", "JobMode=RegularGrid", "[Job]", f"xCells={columns}", f"yCells={rows}"]
    lines += ["GridDistX=0.5", "GridDistY=0.5", "[Fields]", "Count=8"]
    lines += [f"Field{place}={code}" for place, code in enumerate([3, 4, 5, 6, 7, 8, 10, 11], start=1)]
    lines += ["[Phases]", "Count=2"]
    for number, laue in ((1, 11), (2, 9)):
        cell = zip(("a", "b", "c", "alpha", "beta", "gamma"), LATTICES[number], strict=True)
        lines += [f"[Phase{number}]", f"StructureName={NAMES[number]}", f"LaueGroup={laue}"]
        lines += [f"{key}={size}" for key, size in cell]
    Path(path).write_bytes("\r\n".join([*lines, ""]).encode())
    records, known = np.zeros(phases.shape, RECORD), phases > 0
    records["phase"], records["euler"], records["bc"] = phases, angles * known[..., None], 120
    records["mad"], records["bands"], records["error"] = 0.5 * known, 8 * known, 3 * ~known
    records.tofile(Path(path).with_suffix(".crc"))


def save_h5oina(path, angles, phases, present=True):
    (rows, columns), known, outside = np.indices(phases.shape), phases > 0, np.where(present, 0, np.nan)
    floats = {"X": 0.5 * columns + outside, "Y": 0.5 * rows + outside, "Mean Angular Deviation": 0.01 * known + outside}
    counts = {"Phase": phases, "Bands": 8 * known, "Error": np.where(known, 1, 2), "Band Contrast": 100 + rows}
    with h5py.File(path, "w") as file:
        file["Format Version"], file["Index"] = [b"5.0"], [b"1"]
        data, header = file.create_group("1/EBSD/Data"), file.create_group("1/EBSD/Header")
        data["Euler"] = (angles * known[..., None] + outside[..., None]).reshape(-1, 3).astype("f4")
        data.update({key: values.ravel().astype("f4") for key, values in floats.items()})
        data.update({key: (values * present).ravel().astype("u1") for key, values in counts.items()})
        header.update({"X Cells": [phases.shape[1]], "Y Cells": [phases.shape[0]], "X Step": [0.5], "Y Step": [0.5]})
        for number, laue in ((1, 11), (2, 9)):
            phase = header.create_group(f"Phases/{number}")
            phase.update({"Phase Name": [NAMES[number].encode()], "Laue Group": [laue]})
            phase["Lattice Dimensions"] = np.float32([LATTICES[number][:3]])
            phase["Lattice Angles"] = np.radians([LATTICES[number][3:]]).astype("f4")


def save_edax(path, angles, phases):
    (rows, columns), known = np.indices(phases.shape), phases > 0
    lists = dict(zip(("Phi1", "Phi", "Phi2"), np.where(known, np.moveaxis(angles, -1, 0), 4 * np.pi), strict=True))
    lists |= {"X Position": 0.5 * columns, "Y Position": 0.5 * rows, "CI": np.where(known, 0.7, -1), "IQ": 100 + rows}
    with h5py.File(path, "w") as file:
        file[" Manufacturer"] = [b"EDAX"]
        data, header = file.create_group("Scan 1/EBSD/Data"), file.create_group("Scan 1/EBSD/Header")
        data.update({key: values.ravel().astype("f4") for key, values in lists.items()})
        data["Phase"] = np.where(known, phases, -1).ravel().astype("i1")
        header.update({"nColumns": [phases.shape[1]], "nRows": [phases.shape[0]], "Step X": [0.5], "Step Y": [0.5]})
        header["Grid Type"] = [b"SqrGrid"]
        for number, code in ((1, 43), (2, 62)):
            cell = zip(("a", "b", "c", "alpha", "beta", "gamma"), LATTICES[number], strict=True)
            phase = header.create_group(f"Phase/{number}")
            phase.update({"MaterialName": [NAMES[number].encode()], "Symmetry": [code]})
            phase.update({f"Lattice Constant {key}": np.float32([size]) for key, size in cell})


def save_orix(path, angles, phases):
    from diffpy.structure import Lattice, Structure
    from orix import io
    from orix.crystal_map import CrystalMap, Phase, PhaseList
    from orix.quaternion import Rotation

    rows, columns = 0.5 * np.indices(phases.shape).reshape(2, -1)
    declared = {
        number - 1: Phase(NAMES[number], point_group=group, structure=Structure(lattice=Lattice(*LATTICES[number])))
        for number, group in ((1, "m-3m"), (2, "6/mmm"))
    }
    rotations = Rotation.from_euler(angles.reshape(-1, 3))
    io.save(str(path), CrystalMap(rotations, phases.ravel() - 1, columns, rows, PhaseList(declared), scan_unit="um"))
