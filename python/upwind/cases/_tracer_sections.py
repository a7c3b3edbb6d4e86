"""What the tables [initial], [source] and [inflow] give to the solver."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._averaging.on_grid import cell_averages
from .._averaging.points import Points
from .._base.checks import AXIS_NAMES, brief
from .._grid import Grid
from ..io._metadata import Metadata
from ..io._variable import Variable
from ..problems import Problem
from ._expression import Expression
from ._sections import read_field, read_problem
from ._table import Table
from ._tracer_tables import forcing_tables, initial_tables


def read_initial(root: Table, grid: Grid, problem: Problem | None, metadata: Metadata) -> Any:
    """The solver's rho0. The tracers' names and units go to `metadata`."""
    tables, names = initial_tables(root)
    if not names:
        return _initial(tables[0], grid, problem, metadata.note_density)
    fields = []
    for name, table in zip(names, tables, strict=True):
        variables: list[Variable] = []
        fields.append(_initial(table, grid, problem, variables.append))
        metadata.note_tracer(name, variables[0] if variables else None)
    return fields


def read_forcing(root: Table, grid: Grid, names: tuple[str, ...]) -> dict[str, Any]:
    """Keyword arguments for the solver."""
    options: dict[str, Any] = {}
    for key, read in (("source", _source), ("inflow", _inflow)):
        tables = forcing_tables(root, key, names)
        values = [read(table, grid) if table else None for table in tables]
        factors = [t.expression("factor", ["t"]) if "factor" in t else None for t in tables]
        for option, entries in ((key, values), (f"{key}_factor", factors)):
            if any(entry is not None for entry in entries):
                options[option] = entries if len(entries) > 1 else entries[0]
        for table in tables:
            table.finish()
    return options


def _initial(
    table: Table, grid: Grid, problem: Problem | None, note: Callable[[Variable], None]
) -> Any:
    rho0: Any = _points(table, grid) or read_field(table, grid, note)
    if rho0 is None:
        if (problem := read_problem(table, problem)) is None:
            raise table.missing("expression", "file", "points", "problem")
        if (ndim := problem.grid(2).ndim) != grid.ndim:
            raise ValueError(f"{table.path}: {table.name}.problem needs a grid with {ndim} axes")
        rho0 = problem.rho0
    table.finish()
    return rho0


def _source(table: Table, grid: Grid) -> Any:
    if (source := _points(table, grid) or read_field(table, grid)) is None:
        raise table.missing("expression", "file", "points")
    return source


def _inflow(table: Table, grid: Grid) -> dict[str, Expression]:
    sides, axes = {}, AXIS_NAMES[: grid.ndim]
    for axis, kinds in zip(axes, grid.boundary, strict=True):
        for end, kind in zip(("low", "high"), kinds, strict=True):
            key = f"{axis}_{end}"
            if key in table and kind != "open":
                with table.about(key):
                    raise ValueError(f"that side is {kind!r}: make it 'open' in grid.boundary")
            if kind == "open" and (key in table or "expression" in table):
                sides[key] = table.expression(key if key in table else "expression", axes)
    if not sides:
        raise table.missing("expression, and a side that is 'open' in grid.boundary")
    return sides


def _points(table: Table, grid: Grid) -> Points | None:
    if table.one_of("expression", "file", "points", "problem") != "points":
        return None
    with table.about("points"):
        if not isinstance(entry := table.get("points"), dict):
            example = f"{{ positions = {[[0.5] * grid.ndim]}, masses = [1] }}"
            raise TypeError(f"write it as points = {example}, got {brief(entry)}")
        settings = table.child("points", entry)
        for key in ("positions", "masses"):
            if key not in settings:
                raise settings.missing(key)
        points = Points(settings.numbers("positions"), settings.numbers("masses"))
        # One cell is enough to find a stray point or a wrong count now, while the key is known.
        box = Grid([1] * grid.ndim, lower=grid.lower, upper=grid.upper, boundary=grid.boundary)
        cell_averages(box, points)
    return points
