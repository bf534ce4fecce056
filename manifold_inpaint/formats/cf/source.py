"""A source that is one of a file's variables."""

from .. import names
from ..lazy import Array, Mapped, extremes
from ..source import Source
from . import coordinates, values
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
        main = {path: each.array.shape for path, each in without_helpers(numeric, ("ancillary_variables",)).items()}
        unflagged = {path: shape for path, shape in self.arrays.items() if path in main}
        return names.choose(self.path, unflagged if wanted is None and unflagged else self.arrays, wanted)

    def adopt(self, variable: Variable, default_fill: bool) -> None:
        """Take the variable's numbers, with all that its attributes and coordinates say of them."""
        self.variable, self.dataset, self.stored = variable, variable.path, values.as_meant(variable)
        self.codings = [values.coding_of(variable, default_fill)]
        self._own_coding = self.codings[0]
        self.unit = variable.text("units") or None
        self.quantity = variable.text("standard_name") or variable.text("long_name")
        self.stored_axes, self.placement = coordinates.locate(self.variables, variable)

    def as_in_file(self, stored: Array) -> Array:
        return values.reinterpreted(stored, self.variable.array.dtype)

    def outdated_attributes(self, written: Array) -> dict[str, object]:
        """New values for those that describe the old numbers. `written` is the variable in the result."""
        if "actual_range" not in self.variable.attributes or written.dtype.kind not in "iuf":
            return {}
        low, high = extremes(Mapped(self._own_coding.unpacked, float, values.reinterpreted(written, self.stored.dtype)))
        wider = values.widened_range(self.variable, low, high)
        return {} if wider is None else {"actual_range": wider}
