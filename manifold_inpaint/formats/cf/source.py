"""A source that is one of a file's variables."""

from collections.abc import Sequence

from ...errors import InputError
from ...options import TimeOptions
from .. import names
from ..axes import Axis, Role
from ..components import Components
from ..description import Description
from ..lazy import Array, Mapped, extremes
from ..source import Source
from ..timeline import NewRows
from . import coordinates, stations, times, values
from .variables import Variable, Variables, find, without_helpers

_MOST_STATIONS = 1000
"""More places than this, and than times, are a model's mesh: its maps say more than its series do."""


class VariableSource(Source):
    variables: Variables
    variable: Variable

    def choose(self, variables: Variables, wanted: str | None) -> str:
        """The path of the array to read: `wanted`, or the only one that holds data."""
        self.variables = variables
        numeric = {path: each for path, each in variables.items() if each.array.dtype.kind in "biufc"}
        self.arrays = {path: each.array.shape for path, each in without_helpers(numeric).items()}
        if wanted in numeric:
            return wanted
        main = without_helpers(numeric, ("ancillary_variables",))
        unflagged = {path: shape for path, shape in self.arrays.items() if path in main}
        return names.choose(self.path, unflagged if wanted is None and unflagged else self.arrays, wanted)

    def adopt(self, variable: Variable, default_fill: bool, feature_type: str) -> None:
        """Take the variable's numbers, with all that its attributes and coordinates say of them.

        With `default_fill`, the netCDF library's own fill value marks gaps. `feature_type` is the file's (CF 9).
        """
        self.variable = variable
        self.dataset = variable.path
        self.stored = values.as_meant(variable)
        self._own_coding = values.coding_of(variable, default_fill)
        axes, placement = coordinates.locate(self.variables, variable)
        self.description = Description(
            values.measurand_of(variable), codings=(self._own_coding,), axes=tuple(axes), placement=placement
        )
        self._stations = None if placement else stations.find(self.variables, variable, feature_type)
        self.site_coordinates = self._stations.coordinates if self._stations else []
        if found := self._stations:
            axes[found.axis] = Axis(Role.SPACE, axes[found.axis].name)
            components = Components(place="first" if found.axis == len(axes) - 1 > 0 else "last")
            self.describe(axes=tuple(axes), sites=found.sites, spatial_axes=1, components=components)

    @property
    def evident_time(self) -> str | None:
        """That of a single series, or of stations. A list in which no place comes twice is a map, whenever read."""
        found = times.listed(self.variables, self.variable)
        if not found or self.placement:
            return None
        if self._stations and self._stations.axis == self.variable.dimensions.index(found[0].dimensions[0]):
            return found[0].name if self._stations.sites.repeat_over(found[0].array[()]) else None
        if self._stations:
            are_few = len(self._stations.sites.coordinates) <= max(_MOST_STATIONS, found[0].array.shape[0])
            return found[0].name if are_few else None
        return found[0].name if times.are_records(self.variables, self.variable) else None

    def select_time(self, given: TimeOptions, series_width: int | None = None) -> None:
        time = self._time_variable(given.time[0]) if given.time and len(given.time) == 1 else None
        if time is None or given.time_format:
            super().select_time(given)
            return
        self.times = times.read(self.path, self.variables, self.variable, time, given, self.sites)
        if given.every:
            self.add_steps(self.times, self.times.timeline.left_out(given.every))
            self.select_time(given.model_copy(update={"every": None}))
            return
        self.describe(timeline=self.times.timeline)
        if self.sites:
            self.describe(components=Components(), spatial_axes=len(self.shape))

    def add_steps(self, old: times.Times, new: NewRows) -> None:
        """Go on as if the file had these rows too."""
        raise InputError(f"`input.every` is for tables and netCDF, and {self.path} is neither. Remove it.")

    def _time_variable(self, name: int | str) -> Variable | None:
        """The variable of that name along one of its axes, or the one that has the times of that axis."""
        dimensions = self.variable.dimensions
        named = find(self.variables, self.variable, name) if isinstance(name, str) else None
        if (
            named
            and len(named.dimensions) == 1
            and named.dimensions[0] in dimensions
            and named.array.dtype.kind in "iuf"
        ):
            return named
        dimension = dimensions[self.axis_named(name, "input.time")]
        return next(
            (each for each in times.listed(self.variables, self.variable) if dimension in each.dimensions), None
        )

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        super().select_columns(coordinates, columns)
        fault = stations.list_fault(self.variables, self.variable) or (self._stations and self._stations.fault)
        if fault and not (self.timeline and (self.timeline.series is not None or not self.sites)):
            raise InputError(f"{self.path}: {self.dataset} {fault}")

    def as_in_file(self, stored: Array) -> Array:
        """The `stored` numbers in the variable's own type, which `_Unsigned` may have relabelled."""
        return values.reinterpreted(stored, self.variable.array.dtype)

    def outdated_attributes(self, written: Array) -> dict[str, object]:
        """New values for those that describe the old numbers. `written` is the variable in the result."""
        if "actual_range" not in self.variable.attributes or written.dtype.kind not in "iuf":
            return {}
        low, high = extremes(Mapped(self._own_coding.unpacked, float, values.reinterpreted(written, self.stored.dtype)))
        wider = values.widened_range(self.variable, low, high)
        return {} if wider is None else {"actual_range": wider}
