"""The state of a run, to keep."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base.checks import AXIS_NAMES, Array
from .._base.extras import require
from .._grid import Grid, share_of
from .._version import __version__
from .forcing import Budget
from .run import Run


@dataclass(frozen=True, eq=False)
class Solution:
    """The state of a run at one time.

    Attributes
    ----------
    grid : Grid
        In a run on several ranks, this rank's part. Lp norms on it cover all ranks.
    rho : ndarray
        Cell averages, indexed ``[i, j, k]`` for ``(x, y, z)``, after a leading axis if there are
        several tracers.
    t : float
    steps : int
        The number of steps that led here.
    snapshots : tuple of Solution
        The states at the times that `solve` was asked for, earliest first.
    budget : Budget or None
        The masses of the whole run; None in a snapshot.
    """

    grid: Grid
    rho: Array = field(repr=False)
    t: float
    steps: int
    snapshots: tuple[Solution, ...] = field(default=(), repr=False)
    budget: Budget | None = field(default=None, repr=False)

    def gather(self) -> Solution | None:
        """The solution on the whole grid on rank 0, and None on the others. All must call it."""
        rho = share_of(self.grid).gathered(self.rho)
        snapshots = tuple(filter(None, [state.gather() for state in self.snapshots]))
        if rho is None:
            return None
        return replace(self, grid=share_of(self.grid).whole, rho=rho, snapshots=snapshots)

    def to_xarray(self) -> Any:
        """An ``xarray.Dataset`` with ``rho(time, x, y, ...)``: the snapshots, then this state.

        Several tracers give ``rho(time, tracer, x, y, ...)``.
        """
        xarray = require("xarray", "netcdf", "to_xarray")
        states = {state.t: state.rho for state in (*self.snapshots, self)}
        axes = coordinates_of(self.grid)
        lead = ("time", "tracer")[: 1 + self.rho.ndim - len(self.grid.shape)]
        variables: dict[str, Any] = {"rho": ((*lead, *axes), np.array([*states.values()]))}
        if self.grid.inside is not None:
            variables["inside"] = (tuple(axes), self.grid.inside.astype(np.int8))
        return xarray.Dataset(
            variables, {"time": [*states], **axes}, {"upwind_version": __version__}
        )


def final_solution(run: Run, snapshots: tuple[Solution, ...] = ()) -> Solution:
    run.release()  # Which makes room for the result.
    rho = run.density()
    return Solution(run.grid, rho, run.t, run.state.steps, snapshots, run.budget(rho))


def coordinates_of(grid: Grid) -> dict[str, tuple[str, Array, dict[str, Any]]]:
    """For each axis: its dimension, the cell centres, and their CF attributes."""
    axes = zip(AXIS_NAMES, grid.centers, grid.lower, grid.upper, strict=False)
    # Programs take the axes "X" and "Y" for longitude and latitude, so only z is marked.
    marks = {"z": {"axis": "Z"}}
    return {
        name: (
            name,
            centres,
            marks.get(name, {}) | {"long_name": name, "lower": low, "upper": high},
        )
        for name, centres, low, high in axes
    }
