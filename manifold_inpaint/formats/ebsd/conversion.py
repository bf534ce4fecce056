"""Any EBSD map as a new .ctf or .ang file, with each phase's angles in the crystal frame of that format."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .. import euler
from ..axes import METRES
from ..conversion import loss
from ..names import listing
from ..output import Content, Output
from . import maps, oxford
from .phases import TSL_CODES, TWO_FOLD_ACROSS_A, DeclaredPhase, TwoFold, Vendor, change_of_frame, oxford_code

_DEFAULT_TWO_FOLDS: dict[str | None, TwoFold] = {"2/m": "z", "-3m": "x"}
# The columns, by each format's name for them, that a new file holds.
_PLACES_AND_ANGLES = "phase phaseid isindata valid x y xposition yposition euler1 euler2 euler3 phi1 phi phi2 error"
_QUALITIES = "mad meanangulardeviation fit bc bandcontrast iq imagequality ci confidenceindex"
_CTF_COLUMNS = f"{_PLACES_AND_ANGLES} {_QUALITIES} bands bs bandslope".split()
_ANG_COLUMNS = f"{_PLACES_AND_ANGLES} {_QUALITIES} sem semsignal".split()


@dataclass(frozen=True)
class _Points:
    """Row by row: those that the source has, and those that were filled."""

    source: maps.Reader
    entries: np.ndarray  # in the source's list, or -1
    x: np.ndarray  # in micrometres
    y: np.ndarray
    steps: tuple[float, float]  # along y and x
    angles: np.ndarray  # in radians, in the new frame
    numbers: np.ndarray  # of the phases, counted from 1; 0 where unindexed
    filled: np.ndarray
    phases: list[DeclaredPhase]

    def column(self, *keys: str, default: float = 0) -> np.ndarray:
        """The first of these that the source has."""
        key = next((key for key in keys if key in self.source.columns), None)
        values = np.full(len(self.entries), default) if key is None else self.source.values_of(key)[self.entries]
        return np.where((self.entries >= 0) & np.isfinite(values), values, 0).astype(float)

    def deviation(self) -> np.ndarray:
        """In degrees. A filled point gets the largest of the measured ones."""
        values = self.column("mad", "fit")
        return np.where(self.filled, values[(self.numbers > 0) & ~self.filled].max(initial=0), values)


def save_ctf(file: Path, output: Output, source: maps.Reader, content: Content) -> list[str]:
    """Write the `content` of the `source`, a map in another format, to `file`. Returns warnings."""
    points = _gather(source, content, Vendor.OXFORD)
    height, width = source.grid.shape
    y_step, x_step = points.steps
    header = ["Channel Text File", f"Prj\t{_words(source.path.name)}", f"Author\t{output.history}", "JobMode\tGrid"]
    header += [f"XCells\t{width}", f"YCells\t{height}", f"XStep\t{x_step:.8g}", f"YStep\t{y_step:.8g}"]
    header += [f"AcqE{number}\t{np.degrees(angle):.6g}" for number, angle in enumerate(source.surface, 1)]
    unknown = (f"{key}\t0" for key in ("Mag", "Coverage", "Device", "KV", "TiltAngle", "TiltAxis"))
    header += ["\t".join(["Euler angles refer to Sample Coordinate system (CS0)!", *unknown])]
    header += [f"Phases\t{len(points.phases)}", *map(_ctf_phase, points.phases)]
    header += ["Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS"]
    indexed = points.numbers > 0
    contrast = points.column("bc", "iq")
    if "bc" not in source.columns:  # band contrast is a byte, and image quality has no scale
        contrast = 255 * (contrast - contrast.min()) / (np.ptp(contrast) or 1)
    slope = points.column("bs") if "bs" in source.columns else 255 * points.column("ci").clip(0, 1) * ~points.filled
    table = [points.numbers, points.x, points.y, points.column("bands") * ~points.filled, oxford.NO_SOLUTION * ~indexed]
    table += [*np.degrees(points.angles.T) * indexed, points.deviation(), contrast.round(), slope.round()]
    place = _place_format(points, 4)
    _write(file, header, table, "\t".join(["%d", place, place, "%d", "%d", *["%.4f"] * 4, "%d", "%d"]))
    return _warnings(output, source, Vendor.OXFORD, _CTF_COLUMNS)


def save_ang(file: Path, output: Output, source: maps.Reader, content: Content) -> list[str]:
    """As `save_ctf`, for EDAX's text."""
    points = _gather(source, content, Vendor.EDAX)
    scan = source.grid
    header = ["TEM_PIXperUM          1.000000", *(f"{key:22}0.000000" for key in ("x-star", "y-star", "z-star"))]
    header += ["WorkingDistance       0.000000", ""]
    for phase in points.phases:
        code = next(code for code, each in TSL_CODES.items() if each == (phase.symmetry, phase.two_fold))
        header += [f"Phase {phase.number}", f"MaterialName  \t{phase.name}", f"Formula     \t{phase.name}", "Info \t\t"]
        header += [f"Symmetry              {code}", f"LatticeConstants      {' '.join(f'{n:.4f}' for n in phase.cell)}"]
        header += ["NumberFamilies        0", ""]
    odd, even = (np.count_nonzero(scan.extent[row % scan.shape[0]]) for row in (0, 1))
    header += [f"GRID: {'SqrGrid' if scan.indents is None else 'HexGrid'}"]
    header += [f"XSTEP: {points.steps[1]:.8g}", f"YSTEP: {points.steps[0]:.8g}"]
    header += [f"NCOLS_ODD: {odd}", f"NCOLS_EVEN: {even}", f"NROWS: {scan.shape[0]}", ""]
    header += [f"OPERATOR: {output.history}", "", "SAMPLEID: ", "", f"SCANID: {_words(source.path.name)}", ""]
    indexed = points.numbers > 0
    confidence = np.where(indexed, points.column("ci", default=1).clip(0) * ~points.filled, -1)
    numbers = points.numbers * (len(points.phases) > 1)  # the only phase is 0
    table = [*np.where(indexed, points.angles.T, 4 * np.pi), points.x, points.y, points.column("iq", "bc"), confidence]
    table += [numbers, points.column("sem"), points.deviation()]
    place = _place_format(points, 5).replace("%", "%12")
    _write(
        file,
        [f"# {line}".rstrip(" ") for line in header],
        table,
        f"%9.5f %9.5f %9.5f {place} {place} %9.3f %6.3f %2d %6.0f %6.3f",
    )
    return _warnings(output, source, Vendor.EDAX, _ANG_COLUMNS)


def _gather(source: maps.Reader, content: Content, vendor: Vendor) -> _Points:
    """The result's points, with their angles in the `vendor`'s crystal frame."""
    crystal = source.crystal
    scan = source.grid
    assert crystal is not None
    entries = np.full(scan.shape, -1)
    entries[scan.rows, scan.columns] = source.entries
    filled = content.filled[()][..., 0]
    cells = np.nonzero(filled | ((entries >= 0) & source.present[entries]))
    entries = entries[cells]
    filled = filled[cells]
    quaternions = source.in_sample_frame(content.values[()][cells])
    is_turned = bool(source.refers_to_surface and any(source.surface))
    as_measured = ~source.changed(content)[cells] & (not is_turned)
    labels = source.labels_of(content)[cells]
    labels = np.where(np.isnan(quaternions[:, 0]), 0, labels)
    angles = np.zeros((len(labels), 3))
    numbers = np.zeros(len(labels), int)
    phases = list[DeclaredPhase]()
    for label, phase in source.phases.items():
        if given := crystal.phases.get(label):  # the config may have settled its symmetry
            phase = replace(phase, symmetry=given.symmetry or phase.symmetry, two_fold=given.two_fold)
        if phase.symmetry is None and not given:
            continue
        own = labels == label
        matrix = change_of_frame(phase, source.vendor, vendor)
        angles[own] = euler.from_quaternions(euler.turned(quaternions[own], matrix))
        if np.array_equal(matrix, np.eye(3)):  # near a tilt of 0 or 180°, many angles make the same rotation
            angles[own & as_measured] = source.angles[entries[own & as_measured]]
        phases.append(_in_frame(phase, len(phases) + 1, matrix))
        numbers[own] = len(phases)
    micrometres = METRES[source.length_unit or "µm"] / METRES["µm"]
    x, y = (micrometres * each for each in scan.coordinates(*cells))
    down, across = (micrometres * (step or max(scan.steps) or 1) for step in scan.steps)
    return _Points(source, entries, x, y, (down, across), angles, numbers, filled, phases)


def _in_frame(phase: DeclaredPhase, number: int, matrix: np.ndarray) -> DeclaredPhase:
    """Between the frames of a trigonal phase lie 30°, so its two-fold axes go from x to y, or back."""
    two_fold = phase.two_fold or _DEFAULT_TWO_FOLDS.get(phase.symmetry)
    if phase.symmetry == "-3m" and abs(matrix[0, 0]) < 0.99:
        two_fold = "y" if two_fold == "x" else "x"
    name = _words(phase.name) or f"Phase {number}"
    return replace(phase, number=number, name=name, symmetry=phase.symmetry or "-1", two_fold=two_fold)


def _ctf_phase(phase: DeclaredPhase) -> str:
    space_group = phase.space_group
    if phase.symmetry == "-3m" and (phase.two_fold == "x") != (space_group in TWO_FOLD_ACROSS_A):
        space_group = TWO_FOLD_ACROSS_A[0] if phase.two_fold == "x" else 0  # nothing else in a .ctf tells the two apart
    lengths, angles = (";".join(f"{number:.6g}" for number in part) for part in (phase.cell[:3], phase.cell[3:]))
    return f"{lengths}\t{angles}\t{phase.name}\t{oxford_code(phase.symmetry)}\t{space_group}"


def _place_format(points: _Points, least: int) -> str:
    """Enough decimals for a thousandth of a step."""
    return f"%.{max(least, 3 - int(np.floor(np.log10(min(points.steps)))))}f"


def _words(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _write(file: Path, header: list[str], columns: list[np.ndarray], line: str) -> None:
    with file.open("w", encoding="utf-8", newline="\r\n") as stream:
        stream.write("\n".join(header) + "\n")
        np.savetxt(stream, np.column_stack(columns) + 0.0, line)


def _warnings(output: Output, source: maps.Reader, vendor: Vendor, kept: list[str]) -> list[str]:
    """`kept` are the columns that the new file has a place for."""
    lost = [key for key in source.columns if key not in kept and not key.isdecimal()]
    warnings = [loss(output, [f"the columns {listing(lost)}"])] if lost else []
    if source.vendor is not vendor:
        warnings.append(
            f"{output.path} has its crystal axes as that format has them, but its specimen axes as {source.path} "
            "has. Vendors relate those to the map in different ways: import it with the setting that suits the input."
        )
    if source.refers_to_surface is None and any(source.surface):
        surface = ", ".join(f"{np.degrees(angle):.6g}°" for angle in source.surface)
        warnings.append(
            f"{source.path} gives its surface the orientation {surface} in the sample, but does not say to which of "
            f"the two its angles refer. {output.path} has them as they are."
        )
    return warnings
