"""What the keys diffusivity, decay and form give to the solver."""

from __future__ import annotations

import re
from typing import Any

from .._base.checks import brief, choice, warn
from .._grid import Domain
from .._solver.physics import FORMS
from ..io._meshes.reading import DataReading
from ._sections import formula_on, read_field
from ._table import Table
from ._tracer_tables import by_name

# Files are not converted, and these give away a unit that a velocity in m/s does not share.
_OTHER_UNITS = r"(?<![a-z])([ckm]m|(centi|kilo)met\w+|min(ute)?|hr?|hour|d|day|yr|year)s?(?![a-z])"


def read_physics(root: Table, grid: Domain, names: tuple[str, ...]) -> dict[str, Any]:
    """Keyword arguments for the solver."""
    options = {
        key: _Coefficient(root, key, grid, names).read()
        for key in ("diffusivity", "decay")
        if key in root
    }
    with root.about("form"):
        form = choice("form", root.get("form", FORMS[0]), FORMS)
    return options if form == FORMS[0] else options | {"form": form}


class _Coefficient:
    def __init__(self, root: Table, key: str, grid: Domain, names: tuple[str, ...]) -> None:
        self._root, self._key, self._grid, self._names = root, key, grid, names
        self._has_axes = key == "diffusivity"

    def read(self) -> Any:
        entry, names = self._root.get(self._key), self._names
        entries = entry if isinstance(entry, list) else [entry]
        labels = [f"{self._key}[{n + 1}]" for n in range(len(entries))]
        if any(isinstance(e, dict) and "name" in map(str.lower, e) for e in entries):
            tables = by_name(list(map(self._root.child, labels, entries)), names)
            return [self._of_table(tables[name]) if name in tables else None for name in names]
        nested = any(isinstance(e, list) for e in entries)
        if len(entries) == 1 and not nested:
            return self._of_one_tracer(self._key, entries[0])
        if self._has_axes and len(entries) == self._grid.ndim and not nested:
            return self._of_one_tracer(self._key, entry)
        if len(entries) != len(names):
            counts = [f"each of the {self._grid.ndim} axes"] * (self._has_axes and not nested)
            counts += [f"each of the {len(names)} tracers"] * bool(names)
            expected = ", or one for ".join(["one number, formula or file", *counts])
            with self._root.about(self._key):
                raise ValueError(f"expected {expected}, got {brief(entry)}")
        return list(map(self._of_one_tracer, labels, entries))

    def _of_one_tracer(self, label: str, entry: Any) -> Any:
        if not isinstance(entry, list):
            return self._field(label, entry)
        if not self._has_axes or len(entry) != self._grid.ndim:
            with self._root.about(label):
                axes = f", or one for each of the {self._grid.ndim} axes" * self._has_axes
                raise ValueError(f"expected one number, formula or file{axes}, got {brief(entry)}")
        return [self._field(label, along) for along in entry]

    def _field(self, label: str, entry: Any) -> Any:
        if isinstance(entry, dict):
            return self._of_table(self._root.child(label, entry))
        with self._root.about(label):
            if isinstance(entry, bool):
                raise TypeError(f"expected a number, got {str(entry).lower()}")
            formula = formula_on(self._grid, entry)
            number = None if formula.used else self._root.number_in(entry)
            if number is not None and number < 0:
                raise ValueError(f"it must not be negative, got {number:g}: check its sign")
        # A list of numbers in the shape of the grid would pass for a field.
        alike = self._grid.shape in [(len(self._names),), (len(self._names), self._grid.ndim)]
        return formula if number is None or alike else float(number)

    def _of_table(self, table: Table) -> Any:
        if (kind := table.one_of("expression", "file")) is None:
            raise table.missing("expression", "file")
        if kind == "expression":
            values = self._of_one_tracer(table.name, table.get(kind))
        else:
            values = read_field(table, self._grid, lambda reading: _check_unit(table, reading))
        table.finish()
        return values


def _check_unit(table: Table, reading: DataReading) -> None:
    if re.search(_OTHER_UNITS, reading.units.lower()):
        warn(
            f"{table.path}: the file of {table.name} is in {reading.units!r}, and its numbers are "
            "taken as they stand. They must be in the units of the grid and of time.end, which are "
            "metres and seconds where the velocity's file has units"
        )
