"""EBSD maps as the vendors' programs write them."""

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
