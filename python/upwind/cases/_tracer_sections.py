"""What the tables [initial], [source] and [inflow] give to the solver."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._averaging.on_grid import cell_averages
from .._averaging.points import Points
from .._base.checks import AXIS_NAMES, brief, suggestion
from .._grid import Domain, Grid, Mesh, side_faces
from ..io._meshes.reading import DataReading
from ..io._metadata import Metadata
from ..problems import Problem
from ._expression import Expression
from ._sections import read_field, read_formula, read_problem
from ._table import Table, as_key
from ._tracer_tables import forcing_tables, initial_tables


def read_initial(root: Table, grid: Domain, problem: Problem | None, metadata: Metadata) -> Any:
    """The solver's rho0. The tracers' names and units go to `metadata`."""
    tables, names = initial_tables(root)
    fields, units = zip(
        *(_initial(table, grid, problem, metadata) for table in tables), strict=True
    )
    if not names:
        metadata.note_unit("rho", units[0])
        return fields[0]
    for name, unit in zip(names, units, strict=True):
        metadata.note_tracer(name, unit)
    return list(fields)


def read_forcing(root: Table, grid: Domain, names: tuple[str, ...]) -> dict[str, Any]:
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
    table: Table, grid: Domain, problem: Problem | None, metadata: Metadata
) -> tuple[Any, str]:
    """The density, and its unit."""
    readings: list[DataReading] = []
    rho0: Any = _points(table, grid) or read_field(table, grid, readings.append)
    if rho0 is None:
        if (problem := read_problem(table, problem)) is None:
            raise table.missing("expression", "file", "points", "problem")
        if (ndim := problem.grid(2).ndim) != grid.ndim:
            raise ValueError(f"{table.path}: {table.name}.problem needs a grid with {ndim} axes")
        rho0 = problem.rho0
    table.finish()
    if readings and "interpolate" not in table:
        metadata.note_labels(readings[0].labels)
    return rho0, readings[0].units if readings else ""


def _source(table: Table, grid: Domain) -> Any:
    if table.one_of("expression", "file", "points") == "expression":
        return _formula(table, "expression", grid)
    if (source := _points(table, grid) or read_field(table, grid)) is None:
        raise table.missing("expression", "file", "points")
    return source


def _formula(table: Table, key: str, grid: Domain) -> Expression:
    """It is a function of time only if it uses t."""
    formula = read_formula(table, key, grid, "t")
    return formula if "t" in formula.used else read_formula(table, key, grid)


def _require_a_way_in(table: Table, what: str, kind: str, domain: str) -> None:
    if kind != "open" and not (kind == "wall" and "diffusivity" in table.root):
        more = ", or give a diffusivity to carry the value in" * (kind == "wall")
        raise ValueError(f"that {what} is {kind!r}: make it 'open' in {domain}.boundary{more}")


def _inflow(table: Table, grid: Domain) -> Any:
    return _inflow_by_side(grid, table)


@functools.singledispatch
def _inflow_by_side(grid: Any, table: Table) -> Any:
    sides, axes = {}, AXIS_NAMES[: grid.ndim]
    for axis, kinds in zip(axes, grid.boundary, strict=True):
        for end, kind in zip(("low", "high"), kinds, strict=True):
            key = f"{axis}_{end}"
            if key in table:
                with table.about(key):
                    _require_a_way_in(table, "side", kind, "grid")
            if key in table or (kind == "open" and "expression" in table):
                sides[key] = _formula(table, key if key in table else "expression", grid)
    if not sides:
        raise table.missing("expression, and a side that is 'open' in grid.boundary")
    return sides


@_inflow_by_side.register
def _inflow_by_group(mesh: Mesh, table: Table) -> Any:
    groups, sides = {as_key(name): name for name in mesh.boundary}, {}
    for key in [key for key in table.entries if key not in ("expression", "factor", "name")]:
        with table.about(key):
            if key not in groups:
                raise ValueError(
                    f"the boundary has no such group: {suggestion(key, mesh.boundary)}"
                )
            _require_a_way_in(table, "group", mesh.boundary[groups[key]], "mesh")
        sides[groups[key]] = _formula(table, key, mesh)
    opened = [name for name, kind in mesh.boundary.items() if kind == "open"]
    if not (sides or (opened and "expression" in table)):
        raise table.missing("expression, and a group that is 'open' in mesh.boundary")
    if not sides:
        return _formula(table, "expression", mesh)
    for name in opened if "expression" in table else ():
        served = np.concatenate([side_faces(mesh, side) for side in sides])
        if not np.isin(side_faces(mesh, name), served).all():
            sides[name] = _formula(table, "expression", mesh)
    return sides


def _points(table: Table, grid: Domain) -> Points | None:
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
        if isinstance(grid, Grid):
            grid = Grid([1] * grid.ndim, lower=grid.lower, upper=grid.upper, boundary=grid.boundary)
        cell_averages(grid, points)
    return points
