"""Problems, fields and files, as any table of a case may name them."""

from __future__ import annotations

import inspect
from collections.abc import Callable

from .. import problems
from .._base.checks import AXIS_NAMES, brief, choice
from .._base.stored import Stored
from .._grid import Grid
from ..io._readers import one_frame
from ..io._sources import Layout, Source, velocity_components
from ..io._variable import Variable
from ._expression import Expression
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


def read_layout(table: Table) -> Layout:
    dimensions = table.get("dimensions")
    if dimensions is not None and not isinstance(dimensions, dict):
        raise TypeError(f'dimensions must be like {{ i = "x" }}, got {brief(dimensions)}')
    return Layout(table.get("rows", "x"), table.get("decimal"), dimensions)


def read_field(
    table: Table, grid: Grid, note: Callable[[Variable], None] = lambda _: None
) -> Expression | Stored | None:
    """`note` is shown the variable, if the field is in a file."""
    kind = table.one_of("expression", "file", "problem")
    if kind == "expression":
        return table.expression(kind, AXIS_NAMES[: grid.ndim])
    if kind != "file":
        return None
    with table.about(kind):
        variable = Source(table.paths(kind), read_layout(table)).open(
            table.get("variable"), grid.ndim
        )
        note(variable)
        return one_frame(variable, grid, table.numbers("frame"))


def read_components(table: Table, grid: Grid) -> list[Variable]:
    return velocity_components(
        table.paths("file"), table.get("variables"), grid.ndim, read_layout(table)
    )
