"""A case, read from its file."""

from __future__ import annotations

import functools
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._averaging.on_grid import cell_averages
from .._base.checks import AXIS_NAMES, Array, choice, integer, positive
from .._base.stored import Stored
from .._grid import Grid, geometry_of
from .._solver.solution import Solution
from .._solver.solve import snapshot_times, solve
from .._solver.solver import Solver
from .._studies.convergence import convergence_study
from .._studies.measures import STATE_MEASURES, error_norms, resolve
from .._studies.study import Study
from .._velocity.velocity import Velocity
from ..io._metadata import Metadata
from ..io._vtk import MOST_CELLS_PER_AXIS
from ..problems import Problem
from ._grid_section import GridSection
from ._sections import read_field, read_forcing, read_problem
from ._table import Table, read_case_file
from ._velocity_section import VelocitySection

_MOST_SNAPSHOTS = 10**6


class Case:
    """What a case file describes. Make one with `load`.

    Attributes
    ----------
    path : Path
    text : str
    grid : Grid
    velocity : Velocity
    t_end : float
    dt : float or None
    snapshots : list of float
        The times of the output. The last is `t_end`.
    """

    grid: Grid
    velocity: Velocity
    t_end: float
    dt: float | None
    snapshots: list[float]

    def __init__(self, path: Path) -> None:
        self.path = path
        self.text, entries = read_case_file(path)
        self._root = root = Table(path, "", entries, [])
        self._title = str(root.get("title", "")).strip() or path.stem
        problem = read_problem(root)
        velocity = root.table("velocity")
        self._metadata = Metadata()
        self._grids = GridSection(root.table("grid"), velocity, problem, self._metadata)
        self.grid = self._grids.grid
        self._read_time(root.table("time"), problem)
        self._read_initial(root.table("initial"), problem)
        self._velocities = VelocitySection(self.grid, problem, self.t_end, self._metadata)
        self.velocity = self._velocities.read(velocity)
        self._forcing = read_forcing(root.table("source"), root.table("inflow"), self.grid)
        self._read_output(root.table("output"))
        self._converge = root.table("converge")
        with self._converge.about("measures"):
            resolve(self._converge.get("measures", "L1"), error_norms(1.0))
        # Anything beyond the resolution and the times makes it another problem.
        unchanged = (
            problem is not None
            and (self._rho0, self.velocity, self._forcing) == (problem.rho0, problem.velocity, {})
            and set(root.table("grid").entries) <= {"shape", "resolution"}
        )
        self._exact = problem.exact if problem and unchanged else None

    def solver(self, **options: Any) -> Solver:
        """A `Solver` at t = 0. The options go to it."""
        return Solver(**self._arguments() | options)

    def solve(self, **options: Any) -> Solution:
        """Runs the case in memory, and writes nothing. The options go to `upwind.solve`."""
        times: dict[str, Any] = {
            "t_end": self.t_end,
            "snapshots": [] if "t_end" in options else self.snapshots,
        }
        return solve(**self._arguments() | times | options)

    def converge(self) -> Study:
        """The convergence study of the ``[converge]`` table."""
        table, n = self._converge, self.grid.shape[0]
        if self._root.files:
            raise ValueError(
                f"{self.path}: converge refines the grid, but {self._root.files[0]} has one "
                "resolution only: give the data as expressions or as a problem"
            )
        problem = Problem(
            name=self._title,
            grid=self._grids.at,
            rho0=self._rho0,
            velocity=self.velocity,
            t_end=self.t_end,
            dt_over_h=None if self.dt is None else self.dt / geometry_of(self.grid).extent.finest,
            exact=self._exact_from(table) if "exact" in table else self._exact,
            options=self._forcing,
        )
        reference = table.get("reference")
        if not isinstance(reference, str) or reference.strip().isdecimal():
            reference = table.numbers("reference")
        resolutions = table.numbers("resolutions", [max(n // 4, 1), max(n // 2, 1), n])
        with table.about():
            measures = table.get("measures", ["L1", "H-1"])
            return convergence_study(problem, resolutions, measures, reference=reference)

    def _arguments(self) -> dict[str, Any]:
        given = {"grid": self.grid, "rho0": self._rho0, "velocity": self.velocity, "dt": self.dt}
        return given | self._forcing

    @functools.cached_property
    def _fingerprint(self) -> str:
        """Of all that the numbers in solution.nc depend on, and not of comments or layout."""
        ignored = ("title", "output", "converge")
        settings = {k: v for k, v in self._root.entries.items() if k not in ignored}
        described = [settings, self.snapshots, list(self._measures)]
        digest = hashlib.sha256(json.dumps(described, sort_keys=True, default=str).encode())
        for path in sorted(set(self._root.files)):
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def _read_time(self, table: Table, problem: Problem | None) -> None:
        if problem is None and "end" not in table:
            raise table.missing("end")
        h = geometry_of(self.grid).extent.finest
        with table.about("end"):
            self.t_end = positive("end", table.numbers("end", problem and problem.t_end))
        with table.about("dt"):
            dt = table.numbers("dt", problem and problem.dt_over_h and problem.dt_over_h * h, h=h)
            self.dt = None if dt is None else positive("dt", dt)

    def _read_initial(self, table: Table, problem: Problem | None) -> None:
        rho0: Stored | Callable[..., Any] | None = read_field(
            table, self.grid, self._metadata.note_density
        )
        if rho0 is None:
            if (problem := read_problem(table, problem)) is None:
                raise table.missing("expression", "file", "problem")
            if (ndim := problem.grid(2).ndim) != self.grid.ndim:
                raise ValueError(f"{self.path}: initial.problem needs a grid with {ndim} axes")
            rho0 = problem.rho0
        self._rho0: Any = rho0
        table.finish()

    def _read_output(self, table: Table) -> None:
        times = table.numbers("snapshots", 1)
        with table.about("snapshots"):
            if not isinstance(times, list):
                count = integer(
                    "the number of intervals (put times in a list)", times, 1, _MOST_SNAPSHOTS
                )
                times = np.linspace(0, self.t_end, count + 1).tolist()
            self.snapshots = sorted({*snapshot_times(times, self.t_end), self.t_end})
        with table.about("measures"):
            names = table.get("measures", ["mass"])
            self._measures = resolve(np.ravel(names).tolist(), STATE_MEASURES) if names else {}
        with table.about("movie"):
            self._movie = (
                choice("movie", table.get("movie"), ["gif", "mp4"]) if "movie" in table else None
            )
        self._vtk = table.flag("vtk")
        if self._vtk and max(self.grid.shape) > MOST_CELLS_PER_AXIS:
            raise ValueError(
                f"{self.path}: output.vtk: VTK holds at most {MOST_CELLS_PER_AXIS} cells along an "
                f"axis, but the grid has shape {self.grid.shape}: remove the key"
            )
        with table.about("checkpoint_seconds"):
            seconds = table.numbers("checkpoint_seconds", 300)
            self._checkpoint_seconds = positive("checkpoint_seconds", seconds)

    def _exact_from(self, table: Table) -> Callable[[Grid, float], Array]:
        formula = table.expression("exact", ["t", *AXIS_NAMES[: self.grid.ndim]])
        return lambda grid, t: cell_averages(grid, functools.partial(formula, t))


def load(path: str | os.PathLike[str]) -> Case:
    """Reads a case file. A fault in it is a ``ValueError`` that names the file and the key."""
    return Case(Path(path))
