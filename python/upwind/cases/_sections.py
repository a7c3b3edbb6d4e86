"""Builds the grid, the fields and the velocity from their tables."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import problems
from .._checks import AXIS_NAMES, Mask, brief, choice, integer, number
from .._grid import Grid
from .._projection import divergence_free
from .._stored import Box, Stored
from .._velocity.velocity import Velocity
from ..io._readers import geometry, grid_variables, has_data, one_frame, velocity_from
from ..io._sources import Layout, Source, velocity_components
from ..io._units import speed_parts
from ..io._variable import Variable
from ._expression import Expression
from ._table import Table

_FROM_DATA = "data"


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


def _layout(table: Table) -> Layout:
    dimensions = table.get("dimensions")
    if dimensions is not None and not isinstance(dimensions, dict):
        raise TypeError(
            f'dimensions must be a table such as {{ i = "x" }}, got {brief(dimensions)}'
        )
    return Layout(table.get("rows", "x"), table.get("decimal"), dimensions)


def read_field(table: Table, grid: Grid) -> Expression | Stored | None:
    kind = table.one_of("expression", "file", "problem")
    if kind == "expression":
        return table.expression(kind, AXIS_NAMES[: grid.ndim])
    if kind != "file":
        return None
    with table.about(kind):
        variable = Source(table.paths(kind), _layout(table)).open(table.get("variable"), grid.ndim)
        return one_frame(variable, grid, table.numbers("frame"))


class GridSection:
    def __init__(self, table: Table, velocity: Table, problem: problems.Problem | None) -> None:
        self._table, self._velocity = table, velocity
        self._problem = None if "file" in table else read_problem(table, problem)
        self._shape = table.numbers("shape")
        self._options = {k: table.numbers(k) for k in ("lower", "upper") if k in table}
        if "boundary" in table:
            self._options["boundary"] = table.get("boundary")
        self.units: dict[str, str] = {}
        if table.one_of("file", "shape") == "file":
            self._take_from_file()
        elif self._problem is not None and table.one_of("shape", "resolution") == "resolution":
            with table.about("resolution"):
                self._resolution = integer("resolution", table.numbers("resolution"), 1)
        elif self._shape is None:
            raise table.missing("shape", "resolution" if self._problem else "file")
        with table.about():
            self.grid = self.at(None)
        table.finish()

    def at(self, n: int | None) -> Grid:
        """The grid as written, or with n cells along x and the other axes in proportion."""
        options, shape, inside = dict(self._options), self._shape, None
        if shape is not None:
            shape = Grid(shape).shape
            shape = shape if n is None else tuple(max(1, round(m * n / shape[0])) for m in shape)
        if self._problem is not None:
            model = self._problem.grid(shape[0] if shape else n or self._resolution)
            shape = model.shape if shape is None else shape * (model.ndim if len(shape) == 1 else 1)
            if len(shape) != model.ndim or (model.inside is not None and shape != model.shape):
                raise ValueError(
                    f"shape {shape} does not suit {self._problem.name}: set resolution"
                )
            options = {
                "lower": model.lower,
                "upper": model.upper,
                "boundary": model.boundary,
            } | options
            inside = model.inside
        if "inside" in self._table:
            with self._table.about("inside"):
                inside = self._inside(Grid(shape, **options))
        return Grid(shape, **options, inside=inside)

    def _take_from_file(self) -> None:
        table = self._table
        with table.about("file"):
            names = table.get("variables")
            if names is None and self._velocity.entries.get("file") == table.entries["file"]:
                names = self._velocity.entries.get("variables")
            variables = grid_variables(table.paths("file"), names, _layout(table))
            self._shape, lower, upper = geometry(variables)
            coordinates = variables[0].coordinates
            if coordinates and {"lower", "upper"} & set(self._options):
                raise ValueError("the file has coordinates, so lower and upper must be left out")
        self._options = {"lower": lower, "upper": upper, "boundary": "wall"} | self._options
        self.units = {AXIS_NAMES[a]: c.units for a, c in coordinates.items() if c.units}

    def _inside(self, box: Grid) -> Any:
        entry = self._table.get("inside")
        if isinstance(entry, str) and entry.strip().lower() == _FROM_DATA:
            if "file" not in self._velocity:
                raise ValueError(
                    '"data" means where the velocity\'s file has values, but it has no file'
                )
            with self._velocity.about("file"):
                return has_data(
                    _components(self._velocity, box), box, self._velocity.get("location")
                )
        table = self._table.child(
            "inside", entry if isinstance(entry, dict) else {"expression": entry}
        )
        values = read_field(table, box)
        table.finish()
        if values is None:
            raise table.missing("expression", "file")
        centres = box.centers

        def read(part: Box) -> Mask:
            if isinstance(values, Stored):
                found = values[part]
            else:
                lines = [x[cells] for x, cells in zip(centres, part, strict=True)]
                found = values(*np.meshgrid(*lines, indexing="ij", sparse=True))
            if not (np.isin(found, (0, 1)) | np.isnan(found)).all():
                raise ValueError(
                    f"{table.path}: grid.inside must be 1 or 0 everywhere, as a comparison is"
                )
            return np.broadcast_to(found == 1, [cells.stop - cells.start for cells in part])

        return Stored(box.shape, read)


def _components(table: Table, grid: Grid) -> list[Variable]:
    return velocity_components(
        table.paths("file"), table.get("variables"), grid.ndim, _layout(table)
    )


@dataclass
class VelocitySection:
    grid: Grid
    problem: problems.Problem | None
    end: float
    imported: bool = False
    units: dict[str, str] = field(default_factory=dict)

    def read(self, table: Table, start: float = 0.0, end: float = math.inf) -> Velocity:
        kind = table.one_of("expression", "stream_function", "file", "problem", "pieces")
        with table.about(kind or ""):
            velocity = self._plain(table, kind, start, min(end, self.end))
        if table.flag("project"):
            with table.about("project"):
                velocity = divergence_free(velocity)
        if "factor" in table:
            factor = table.expression("factor", ["t"])
            with table.about("factor"):
                velocity = velocity.scaled(factor if factor.used else factor(0.0))
        for t in np.ravel(table.numbers("reverse_at", [])).tolist():
            velocity = velocity.reversed_at(t)
        table.finish()
        return velocity

    def _plain(self, table: Table, kind: str | None, start: float, end: float) -> Velocity:
        axes = AXIS_NAMES[: self.grid.ndim]
        if kind == "expression":
            return _from_formulas(table, axes)
        if kind == "stream_function":
            if len(axes) != 2:
                raise ValueError(f"a stream function needs a 2D grid, not shape {self.grid.shape}")
            return Velocity.from_stream_function(table.expression(kind, axes))
        if kind == "pieces":
            return self._pieces(table)
        if kind == "file":
            components = _components(table, self.grid)
            velocity, (first, last) = velocity_from(
                components, self.grid, table.numbers("times"), table.get("location")
            )
            if max(first - start, end - last) > 1e-9 * (end - start):
                raise ValueError(
                    f"its frames run from t = {first:.12g} to {last:.12g}, but are needed from "
                    f"{start:.12g} to {end:.12g}: change time.end, or set times"
                )
            self.imported = True
            if components[0].seconds or speed_parts(components[0].units):
                self.units["time"] = "s"
            return velocity
        if (problem := read_problem(table, self.problem)) is None:
            raise table.missing("expression", "stream_function", "file", "problem", "pieces")
        return problem.velocity

    def _pieces(self, table: Table) -> Velocity:
        entries = table.get("pieces")
        if not isinstance(entries, list) or not entries:
            raise TypeError("write each piece as a table of its own, headed [[velocity.pieces]]")
        pieces = [table.child(f"pieces[{i + 1}]", entry) for i, entry in enumerate(entries)]
        for piece in pieces[:-1]:
            if "until" not in piece:
                raise piece.missing("until")
        switches = [number("until", piece.numbers("until")) for piece in pieces[:-1]]
        period = table.numbers("period")
        spans = zip([0.0, *switches], [*switches, math.inf], strict=True)
        velocities = [
            self.read(piece, start, math.inf if period else end)
            for piece, (start, end) in zip(pieces, spans, strict=True)
        ]
        return Velocity.piecewise(velocities, switches, period=period)


def _from_formulas(table: Table, axes: str) -> Velocity:
    entry = table.get("expression")
    formulas = entry if isinstance(entry, list) else [entry]
    if len(formulas) != len(axes):
        raise ValueError(
            f"expected a list of {len(axes)} formulas, one per axis, got {brief(entry)}"
        )
    timed = [Expression(formula, ["t", *axes]) for formula in formulas]
    if any("t" in expression.used for expression in timed):
        return Velocity.unsteady(timed, points=table.numbers("points"))
    return Velocity.steady([Expression(formula, axes) for formula in formulas])


def read_forcing(source: Table, inflow: Table, grid: Grid) -> dict[str, Any]:
    """Keyword arguments for the solver."""
    options: dict[str, Any] = {}
    axes = AXIS_NAMES[: grid.ndim]
    if source:
        options["source"] = read_field(source, grid)
        if options["source"] is None:
            raise source.missing("expression", "file")
    if inflow:
        sides: dict[str, Callable[..., Any]] = {}
        for axis, kinds in zip(axes, grid.boundary, strict=True):
            for end, kind in zip(("low", "high"), kinds, strict=True):
                key = f"{axis}_{end}"
                if key in inflow and kind != "open":
                    with inflow.about(key):
                        raise ValueError(f"that side is {kind!r}: make it 'open' in grid.boundary")
                if kind == "open" and (key in inflow or "expression" in inflow):
                    sides[key] = inflow.expression(key if key in inflow else "expression", axes)
        if not sides:
            raise inflow.missing("expression, and a side that is 'open' in grid.boundary")
        options["inflow"] = sides
    for table in (source, inflow):
        if "factor" in table:
            options[f"{table.name}_factor"] = table.expression("factor", ["t"])
        table.finish()
    return options
