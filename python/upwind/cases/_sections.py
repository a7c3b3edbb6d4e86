"""Problems, fields and files, as any table of a case may name them."""

from __future__ import annotations

import inspect
from collections.abc import Callable

from .. import problems
from .._base.checks import AXIS_NAMES, choice
from .._base.stored import Stored
from .._grid import Domain
from ..io._meshes.reading import DataReading
from ._expression import Expression
from ._file_keys import keep, open_data
from ._table import Table


def read_problem(table: Table, fallback: problems.Problem | None = None) -> problems.Problem | None:
    """The catalogue problem that the table names, as a string or with parameters."""
    if "problem" not in table:
        return fallback
    entry = table.get("problem")
    settings = table.child("problem", {"name": entry} if isinstance(entry, str) else entry)
    with table.about("problem"):
        names = [name for name in problems.__all__ if name != "Problem"]
        written = str(settings.get("name")).strip().replace("-", "_").replace(" ", "_")
        make = getattr(problems, choice("problem", written, names))
        parameters = {
            k: settings.numbers(k) for k in inspect.signature(make).parameters if k in settings
        }
        settings.finish()
        return make(**parameters)


def read_field(
    table: Table, grid: Domain, note: Callable[[DataReading], None] = lambda _: None
) -> Expression | Stored | None:
    """`note` is shown the reading, if the field is in a file."""
    kind = table.one_of("expression", "file", "problem")
    if kind == "expression":
        return read_formula(table, kind, grid)
    if kind != "file":
        return None
    reading = open_data(table, "field", grid)
    with table.about(kind):
        values = reading.field(grid, table.numbers("frame"))
    keep(table, reading, ["notes"])
    note(reading)
    return values


def read_formula(table: Table, key: str, grid: Domain, *before: str) -> Expression:
    """In the grid's coordinates, and in any variables that come `before` them."""
    with table.about(key):
        return formula_on(grid, table.get(key), *before)


def formula_on(grid: Domain, source: object, *before: str) -> Expression:
    return Expression(source, [*before, *AXIS_NAMES[: grid.ndim]], radius_of(grid))


def radius_of(grid: Domain) -> float | None:
    """None unless it lies on a sphere."""
    return getattr(grid, "radius", None)
