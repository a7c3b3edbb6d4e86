"""The [velocity] table and its pieces."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .. import problems
from .._base.checks import AXIS_NAMES, brief, number
from .._grid import Grid
from .._measures.projection import divergence_free
from .._velocity.velocity import Velocity
from ..io._metadata import Metadata
from ..io._readers import velocity_from
from ._expression import Expression
from ._sections import read_components, read_problem
from ._table import Table


@dataclass
class VelocitySection:
    grid: Grid
    problem: problems.Problem | None
    start: float
    end: float
    metadata: Metadata
    imported: bool = False

    def read(self, table: Table, start: float = -math.inf, end: float = math.inf) -> Velocity:
        """`start` and `end` bound the times at which this table applies."""
        kind = table.one_of("expression", "stream_function", "file", "problem", "pieces")
        with table.about(kind or ""):
            velocity = self._plain(table, kind, max(start, self.start), min(end, self.end))
        if table.flag("project"):
            with table.about("project"):
                velocity = divergence_free(velocity)
        if "factor" in table:
            factor = table.expression("factor", ["t"])
            with table.about("factor"):
                velocity = velocity.scaled(factor if factor.used else factor(0.0))
        reversals = table.numbers("reverse_at", [])
        with table.about("reverse_at"):
            for t in reversals if isinstance(reversals, list) else [reversals]:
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
            components = read_components(table, self.grid)
            velocity, (first, last) = velocity_from(
                components, self.grid, table.numbers("times"), table.get("location")
            )
            if start < end and max(first - start, end - last) > 1e-9 * (end - start):
                raise ValueError(
                    f"its frames run from t = {first:.15g} to {last:.15g}, but are needed from "
                    f"{start:.15g} to {end:.15g}: change time.start or time.end, or set times"
                )
            self.imported = True
            self.metadata.note_velocity(components[0], own_times="times" not in table)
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
        spans = zip([-math.inf, *switches], [*switches, math.inf], strict=True)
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
