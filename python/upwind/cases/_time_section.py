"""The [time] table."""

from __future__ import annotations

from typing import NamedTuple

from .._base.checks import number, positive
from ..problems import Problem
from ._table import Table


class Timing(NamedTuple):
    start: float
    end: float
    dt: float | None
    courant: float | None


def read_time(table: Table, problem: Problem | None, h: float) -> Timing:
    """`h` is the smallest cell width."""
    if problem is None and "end" not in table:
        raise table.missing("end")
    with table.about("start"):
        start = number("start", table.numbers("start", 0.0))
    with table.about("end"):
        end = (number if start else positive)(
            "end", table.numbers("end", problem and problem.t_end)
        )
        if end <= start:
            raise ValueError(
                f"{end:.15g} must lie after start = {start:.15g}: end is a time, not a duration"
            )
    if table.one_of("dt", "courant") == "courant":
        with table.about("courant"):
            if (courant := positive("courant", table.numbers("courant"))) > 1:
                raise ValueError(f"courant must be at most 1 to be stable, got {courant}")
        return Timing(start, end, None, courant)
    with table.about("dt"):
        dt = table.numbers("dt", problem and problem.dt_over_h and problem.dt_over_h * h, h=h)
        return Timing(start, end, None if dt is None else positive("dt", dt), None)
