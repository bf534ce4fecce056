"""A source that is one of a file's variables."""

from collections.abc import Sequence

from ...errors import InputError
from .. import names
from ..axes import Axis, Role
from ..components import Components
from ..description import Description
from ..lazy import Array, Mapped, extremes
from ..source import Source
from . import coordinates, stations, values
from .variables import Variable, Variables, without_helpers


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

    def select_columns(self, coordinates: Sequence[str] | None, columns: Sequence[str] | None) -> None:
        super().select_columns(coordinates, columns)
        fault = stations.list_fault(self.variables, self.variable) or (self._stations and self._stations.fault)
        if fault:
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
