"""Measures of a state in the course of a run."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._base.checks import Array, brief, number
from .._solver.solver import Solver, run_of
from .measures import STATE_MEASURES, Measures, resolve


def time_series(
    solver: Solver, times: Iterable[float], measures: Measures = ("mass", "min", "max", "L2", "H-1")
) -> dict[str, Array]:
    """Advances a solver to the last of the times, and measures its state at each.

    As with snapshots, times that fall inside a step do not change the run.

    Parameters
    ----------
    solver : Solver
    times : iterable of float
    measures : list or dict
        ``"mass"``, ``"min"``, ``"max"``, any Lp such as ``"L2"``, ``"H-1"`` (the mix-norm, with
        the mean removed), or a function ``f(grid, rho)``.

    Returns
    -------
    dict
        The sorted times under ``"t"``, and an array for each measure: ``[time]``, or
        ``[time, tracer]`` if there are several.
    """
    if not isinstance(solver, Solver):
        raise TypeError(f"solver must be a Solver, got {brief(solver)}")
    functions = resolve(measures, STATE_MEASURES)
    moments = sorted(number("times", t) for t in times) if isinstance(times, Iterable) else []
    if not moments or moments[0] < solver.t:
        raise ValueError(f"times must be a list of times from {solver.t} on, got {brief(times)}")
    run, rows = run_of(solver), []
    with run.team.together():
        run.head_for(moments[-1])
        for t in moments:
            fields = run.state_at(t)[0].reshape(-1, *solver.grid.shape)
            rows.append(
                [
                    run.state.tracers.shown(
                        np.array([number(f"measure {k!r}", f(solver.grid, rho)) for rho in fields])
                    )
                    for k, f in functions.items()
                ]
            )
    solver.advance_to(moments[-1])
    return {"t": np.array(moments)} | dict(zip(functions, np.swapaxes(rows, 0, 1), strict=True))
