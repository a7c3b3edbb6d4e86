"""The [velocity] table and its pieces."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .. import problems
from .._base.checks import AXIS_NAMES, brief, number
from .._grid import Domain
from .._measures.projection import divergence_free
from .._velocity.velocity import Velocity
from ..io._metadata import Metadata
from ._calendar import Calendar, read_times
from ._coverage import Coverage
from ._expression import Expression
from ._file_keys import keep, open_data
from ._sections import radius_of, read_problem
from ._separation import Term, separated
from ._table import Table


@dataclass(frozen=True)
class Motion:
    """A velocity, and what its files say about time."""

    velocity: Velocity
    files: list[Coverage] = field(default_factory=list)

    @property
    def calendar(self) -> Calendar | None:
        """None unless all files that have dates agree on them."""
        calendars = {file.calendar for file in self.files} - {None}
        return calendars.pop() if len(calendars) == 1 else None


@dataclass
class VelocitySection:
    grid: Domain
    problem: problems.Problem | None
    metadata: Metadata

    def read(self, table: Table) -> Motion:
        kind = table.one_of("expression", "stream_function", "file", "problem", "pieces")
        with table.about(kind or ""):
            motion = self._plain(table, kind)
        if table.flag("project"):
            with table.about("project"):
                motion = replace(motion, velocity=divergence_free(motion.velocity))
        if "backwards_from" in table:
            motion = _backwards(table, motion)
        velocity = motion.velocity
        if "factor" in table:
            factor = table.expression("factor", ["t"])
            with table.about("factor"):
                velocity = velocity.scaled(factor if factor.used else factor(0.0))
        reversals = read_times(table, "reverse_at", motion.calendar, [])
        with table.about("reverse_at"):
            for t in reversals if isinstance(reversals, list) else [reversals]:
                velocity = velocity.reversed_at(t)
        table.finish()
        return replace(motion, velocity=velocity)

    def _plain(self, table: Table, kind: str | None) -> Motion:
        axes, radius = AXIS_NAMES[: self.grid.ndim], radius_of(self.grid)
        if kind == "expression":
            return Motion(_from_formulas(table, axes, radius))
        if kind == "stream_function":
            if len(axes) != 2:
                raise ValueError(f"a stream function needs a 2D grid, not one in {len(axes)}D")
            return Motion(_from_stream_function(table, radius))
        if kind == "pieces":
            return self._pieces(table)
        if kind == "file":
            return self._from_file(table)
        if (problem := read_problem(table, self.problem)) is None:
            raise table.missing("expression", "stream_function", "file", "problem", "pieces")
        return Motion(problem.velocity)

    def _from_file(self, table: Table) -> Motion:
        reading = open_data(table, "velocity", self.grid)
        flow = reading.velocity(self.grid)
        keep(table, reading)
        if "interpolate" not in table:  # Its coordinates are another grid's.
            self.metadata.note_labels(reading.labels)
        if flow.in_seconds:
            self.metadata.note_unit("time", "s")
        calendar = flow.date and Calendar(flow.date)
        return Motion(flow.velocity, [Coverage.of(table, flow.span, flow.times, calendar)])

    def _pieces(self, table: Table) -> Motion:
        entries = table.get("pieces")
        if not isinstance(entries, list) or not entries:
            raise TypeError("write each piece as a table of its own, headed [[velocity.pieces]]")
        pieces = [table.child(f"pieces[{i + 1}]", entry) for i, entry in enumerate(entries)]
        for piece in pieces[:-1]:
            if "until" not in piece:
                raise piece.missing("until")
        switches = [number("until", piece.numbers("until")) for piece in pieces[:-1]]
        period = table.numbers("period")
        motions = [self.read(piece) for piece in pieces]
        velocity = Velocity.piecewise([m.velocity for m in motions], switches, period=period)
        spans = zip(motions, [-math.inf, *switches], [*switches, math.inf], strict=True)
        files = [file.in_a_piece(start, end, period) for m, start, end in spans for file in m.files]
        return Motion(velocity, files)


def _backwards(table: Table, motion: Motion) -> Motion:
    given = read_times(table, "backwards_from", motion.calendar)
    with table.about("backwards_from"):
        t = number("backwards_from", given)
    return Motion(motion.velocity.backwards_from(t), [f.backwards_from(t) for f in motion.files])


def _from_formulas(table: Table, axes: str, radius: float | None) -> Velocity:
    entry = table.get("expression")
    formulas = entry if isinstance(entry, list) else [entry]
    if len(formulas) != len(axes):
        raise ValueError(
            f"expected a list of {len(axes)} formulas, one per axis, got {brief(entry)}"
        )
    timed = [Expression(formula, ["t", *axes], radius) for formula in formulas]
    if not any("t" in expression.used for expression in timed):
        return Velocity.steady([Expression(formula, axes, radius) for formula in formulas])
    tol, points = table.numbers("tol"), table.numbers("points")
    whole = Velocity.unsteady(timed, tol=tol, points=points)
    terms = None if points else separated(timed)
    return _sum_of(terms, lambda fields: Velocity.steady(fields, tol=tol)) if terms else whole


def _from_stream_function(table: Table, radius: float | None) -> Velocity:
    psi = table.expression("stream_function", "txy", radius)
    if "t" not in psi.used:
        return Velocity.from_stream_function(psi.rewritten(psi.text, "xy"))
    whole = Velocity.unsteady_stream_function(psi, tol=table.numbers("tol"))
    terms = separated([psi])
    return _sum_of(terms, lambda fields: Velocity.from_stream_function(*fields)) if terms else whole


def _sum_of(terms: list[Term], steady: Callable[[list[Expression]], Velocity]) -> Velocity:
    parts = (steady(fields) if g is None else steady(fields).scaled(g) for g, fields in terms)
    return functools.reduce(operator.add, parts)
