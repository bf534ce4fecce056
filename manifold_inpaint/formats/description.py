"""What a file says of its array. Every reader gives a `Description`, and every writer of a new file takes one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..options import ManifoldOptions
from .axes import Axis, Role
from .coding import Coding
from .components import Components
from .lazy import Array
from .placement import Placement
from .sites import Sites
from .timeline import Timeline

_MOST_GREY_CLASSES = 32


@dataclass(frozen=True)
class Classes:
    """The numbers are labels, as in a map of land cover."""

    names: Mapping[int, str]  # by label, as far as the file names them
    colours: Mapping[int, tuple[int, ...]]  # red, green and blue, from 0 to 255; likewise

    @classmethod
    def of_palette(cls, colours: Mapping[int, Sequence[int]]) -> "Classes | None":
        """None for a ramp of greys, which only says how to show a measurement."""
        greys = all(len(set(colour[:3])) == 1 for colour in colours.values())
        is_ramp = greys and len({tuple(colour) for colour in colours.values()}) > _MOST_GREY_CLASSES
        return None if is_ramp else cls({}, {label: tuple(colour) for label, colour in colours.items()})


@dataclass(frozen=True)
class Measurand:
    """What the values are."""

    name: str = ""  # in the file's own words
    standard_name: str = ""  # of the CF conventions, such as wind_from_direction
    unit: str | None = None  # of the unpacked values, as the file spells it
    classes: Classes | None = None
    part_units: tuple[str | None, ...] = ()  # where several columns or variables make up a point

    @property
    def title(self) -> str:
        return self.standard_name or self.name


@dataclass(frozen=True)
class CrystalMap:
    """What an EBSD file holds beside its orientations. All arrays have the map's spatial shape."""

    hexagonal: bool  # if so the arrays are sheared, as `Grid` describes
    domain: np.ndarray  # true where the file has a point, or is to get one
    labels: np.ndarray  # the phase of each point, a key of `phases`; 0 where unindexed or absent
    phases: Mapping[int, ManifoldOptions]  # those that occur; `symmetry` is None if the file does not tell
    names: Mapping[int, str]
    columns: Collection[str] = ()  # what `Source.column` can give
    absent: int = 0  # how many points within the map the file leaves out
    padding: int = 0  # how many cells of the sheared arrays lie beyond the map


@dataclass(frozen=True, eq=False)
class Description:
    """Of one array. The defaults say nothing, as a file of bare numbers does."""

    # What the numbers mean
    measurand: Measurand = Measurand()
    components: Components = Components()
    codings: tuple[Coding, ...] = (Coding(),)  # marks and packing: one for all bands, or one for each
    status: Array | None = None  # a `Status` for each pixel or number, where an alpha band or a reference pixel says so

    # Where they lie
    axes: tuple[Axis, ...] = ()  # one for each axis of the array, or none
    spatial_axes: int | None = None  # how many there are, where the format leaves no doubt
    placement: Placement | None = None  # of the axes whose role is SPACE
    sites: Sites | None = None  # if set, one axis counts these
    timeline: Timeline | None = None  # if set, one axis counts times
    crystal: CrystalMap | None = None  # if set, the array holds quaternions, NaN where unindexed or absent

    def axes_of(self, role: Role) -> list[int]:
        return [number for number, axis in enumerate(self.axes) if axis.role is role]

    @property
    def coding(self) -> Coding:
        """The one that all bands share. If they share none, that of plain numbers."""
        return self.codings[0] if len(self.codings) == 1 else Coding()
