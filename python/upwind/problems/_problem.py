"""What a problem consists of."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._averaging.compiled import is_function
from .._base.arguments import require_arguments
from .._base.checks import Array, brief, integer, positive
from .._exact.solution import exact_solution
from .._grid import Grid, geometry_of
from .._solver.solution import Solution
from .._solver.solve import solve
from .._velocity.velocity import Velocity, require_velocity


def unit_torus(n: int) -> Grid:
    return Grid((n, n))


def walled_square(n: int) -> Grid:
    return Grid((n, n), boundary="wall")


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A datum and a velocity on a family of grids.

    Attributes
    ----------
    rho0 : callable
        The datum, as `cell_averages` takes it.
    velocity : Velocity
    t_end : float
    grid : callable
        ``grid(n)`` is the `Grid` at resolution n. By default, the unit torus with n x n cells.
    dt_over_h : float, optional
        The time step, in units of the smallest cell width. By default the solver chooses it.
    exact : callable, optional
        ``exact(grid, t)`` gives the cell averages of the exact solution.
    name : str
        For tables and plots.
    options : mapping
        More arguments for `upwind.solve`, such as `source` and `inflow`.
    """

    rho0: Callable[..., Any]
    velocity: Velocity
    t_end: float
    grid: Callable[[int], Grid] = unit_torus
    dt_over_h: float | None = None
    exact: Callable[[Grid, float], Array] | None = None
    name: str = "problem"
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_velocity(self.velocity)
        positive("t_end", self.t_end)
        if self.dt_over_h is not None:
            positive("dt_over_h", self.dt_over_h)
        forms = {"rho0": "rho0(x, y, ...)", "grid": "grid(n)", "exact": "exact(grid, t)"}
        for name, form in forms.items():
            value = getattr(self, name)
            if not is_function(value) and (name != "exact" or value is not None):
                raise TypeError(f"{name} must be a function {form}, got {brief(value)}")
        require_arguments("grid", self.grid, ["n"])
        require_arguments("exact", self.exact, ["grid", "t"])

    def solve(self, n: int, **options: Any) -> Solution:
        """Runs the scheme at resolution `n`. The options go to `upwind.solve`."""
        grid = self.grid(integer("n", n, 1))
        dt = None if self.dt_over_h is None else self.dt_over_h * geometry_of(grid).extent.finest
        return solve(
            grid,
            self.rho0,
            self.velocity,
            **{"t_end": self.t_end, "dt": dt, **self.options, **options},
        )


def traced(**fields: Any) -> Problem:
    """A problem whose exact solution comes from its characteristics."""
    rho0, velocity = fields["rho0"], fields["velocity"]
    return Problem(**fields, exact=lambda grid, t: exact_solution(grid, rho0, velocity, t))
