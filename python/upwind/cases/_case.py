"""A case, read from its file."""

from __future__ import annotations

import functools
import hashlib
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._averaging.on_grid import cell_averages
from .._base.checks import Array, choice, integer, positive
from .._grid import Domain, Grid, Mesh, geometry_of
from .._solver.solution import Solution
from .._solver.solve import snapshot_times, solve
from .._solver.solver import Solver
from .._studies.convergence import convergence_study
from .._studies.measures import STATE_MEASURES, error_norms, resolve
from .._studies.study import Study
from .._velocity.velocity import Velocity
from ..io._metadata import Metadata
from ..io._results import PHYSICS_FORMAT
from ..io._vtk import MOST_CELLS_PER_AXIS
from ..problems import Problem
from ._calendar import is_date, read_times
from ._grid_section import GridSection
from ._mesh_section import MeshSection
from ._messages import in_the_words_of_a_case
from ._paths import digest_of
from ._physics_keys import read_physics
from ._sections import read_formula, read_problem
from ._table import Table, read_case_file
from ._time_section import read_scheme, read_time
from ._tracer_sections import read_forcing, read_initial
from ._velocity_section import VelocitySection

_MOST_SNAPSHOTS = 10**6


class Case:
    """What a case file describes. Make one with `load`.

    It copies and pickles. Data stay in their files, which a copy opens again.

    Attributes
    ----------
    path : Path
    text : str
    grid : Grid, MappedGrid or Mesh
    velocity : Velocity
    tracers : tuple of str
        Their names. It is empty if the case has one density, and results have no axis of tracers.
    t0, t_end : float
    dt : float or None
    scheme : str
    snapshots : list of float
        The times of the output. The last is `t_end`.
    """

    grid: Domain
    velocity: Velocity
    tracers: tuple[str, ...]
    t0: float
    t_end: float
    dt: float | None
    scheme: str
    snapshots: list[float]
    _physics: Mapping[str, Any] = {}  # Older pickles lack it.

    def __init__(self, path: Path) -> None:
        self.path = path
        self._working_directory = Path().absolute()  # Relative paths start here, also in a copy.
        self.text, entries = read_case_file(path)
        self._root = root = Table(path, "", entries)
        self._title = str(root.get("title", "")).strip() or path.stem
        problem = read_problem(root)
        velocity = root.table("velocity")
        self._metadata = Metadata()
        if "grid" in root and "mesh" in root:
            raise ValueError(f"{path}: there are both [grid] and [mesh]: keep one")
        self._grids = (
            MeshSection(root.table("mesh"), problem, self._metadata)
            if "mesh" in root
            else GridSection(root.table("grid"), velocity, problem, self._metadata)
        )
        self.grid = self._grids.grid
        self._rho0 = read_initial(root, self.grid, problem, self._metadata)
        self.tracers = tuple(self._metadata.tracers)
        motion = VelocitySection(self.grid, problem, self._metadata).read(velocity)
        self.velocity, self._calendar = motion.velocity, motion.calendar
        self._is_imported = bool(motion.files)
        if calendar := self._calendar:
            self._metadata.note_date(calendar.date_at(0), backwards=calendar.direction < 0)
        else:
            self._metadata.note_date(None, backwards=False)
        h = geometry_of(self.grid).extent.finest
        scheme = read_scheme(root)
        self.scheme = scheme.name
        timing = read_time(root.table("time"), problem, h, motion, scheme)
        self.t0, self.t_end, self.dt, self._courant = timing
        self._forcing = read_forcing(root, self.grid, self.tracers)
        self._physics = read_physics(root, self.grid, self.tracers)
        root.readings.clear()
        self._read_output(root.table("output"))
        self._converge = root.table("converge")
        with self._converge.about("measures"):
            resolve(self._converge.get("measures", "L1"), error_norms(1.0))
        # Anything beyond the resolution, the step and the end makes it another problem.
        unchanged = (
            problem is not None
            and not self.t0
            and (self._rho0, self.velocity, self._forcing) == (problem.rho0, problem.velocity, {})
            and set(root.table("grid").entries) <= {"shape", "resolution"}
            and not {"file", "lower", "upper", "boundary"} & set(root.table("mesh").entries)
        )
        self._exact = problem.exact if problem and unchanged else None

    def solver(self, **options: Any) -> Solver:
        """A `Solver` at the case's start. The options go to it."""
        with in_the_words_of_a_case(self.path, self.tracers):
            return Solver(**self._arguments(options))

    def solve(self, **options: Any) -> Solution:
        """Runs the case in memory, and writes nothing. The options go to `upwind.solve`."""
        times: dict[str, Any] = {
            "t_end": self.t_end,
            "snapshots": [] if {"t0", "t_end"} & set(options) else self.snapshots,
        }
        with in_the_words_of_a_case(self.path, self.tracers):
            return solve(**times | self._arguments(options))

    def converge(self, *, scheme: str | None = None) -> Study:
        """The convergence study of the ``[converge]`` table. A `scheme` replaces the case's."""
        table = self._converge
        if obstacle := self._obstacle_to_a_study():
            raise ValueError(f"{self.path}: converge {obstacle}")
        n = self._grids.resolution
        timing = {"t0": self.t0, "courant": self._courant, **self._scheme_option}
        problem = Problem(
            name=self._title,
            grid=self._grids.at,
            rho0=self._rho0,
            velocity=self.velocity,
            t_end=self.t_end,
            dt_over_h=None if self.dt is None else self.dt / geometry_of(self.grid).extent.finest,
            exact=self._exact_from(table) if "exact" in table else self._exact,
            options={**self._forcing, **self._physics, **{k: v for k, v in timing.items() if v}},
        )
        reference = table.get("reference")
        if not isinstance(reference, str) or reference.strip().isdecimal():
            reference = table.numbers("reference")
        resolutions = table.numbers("resolutions", [max(n // 4, 1), max(n // 2, 1), n])
        with in_the_words_of_a_case(self.path, self.tracers), table.about():
            measures = table.get("measures", ["L1", "H-1"])
            return convergence_study(
                problem, resolutions, measures, reference=reference, scheme=scheme
            )

    def __repr__(self) -> str:
        carried = f" with the tracers {', '.join(self.tracers)}" if self.tracers else ""
        return (
            f"<Case {self._title!r} from {self.path}: {' x '.join(map(str, self.grid.shape))} "
            f"cells{carried}, t = {self.t0:.15g} to {self.t_end:.15g}>"
        )

    def _obstacle_to_a_study(self) -> str | None:
        if self._root.files:
            return (
                f"refines the grid, but {self._root.files[0]} has one resolution only: give the "
                "data as expressions or as a problem"
                + ", and the mesh by a generator"
                * ("file" in self._root.table("mesh"))
            )
        if self.tracers:
            return (
                f"measures the error of one density, but initial lists the tracers "
                f"{', '.join(self.tracers)}. They do not act on each other: study each in a case "
                "with a plain [initial] table, without lists or a name"
            )
        if self.t_end <= 0:
            return f"needs a positive time.end, got {self.t_end:.15g}: shift the case's times"
        if self.t0 and str(self._converge.get("reference")).strip().lower() == "characteristics":
            return (
                f"traces characteristics back to t = 0, but time.start is {self.t0:.15g}: give "
                "converge.exact, or a finer resolution as converge.reference"
            )
        return None

    def _arguments(self, options: dict[str, Any]) -> dict[str, Any]:
        given = {"grid": self.grid, "rho0": self._rho0, "velocity": self.velocity, "t0": self.t0}
        # Either of the two options replaces the case's choice of a step.
        step = {} if {"dt", "courant"} & set(options) else {"dt": self.dt, "courant": self._courant}
        return {**given, **step, **self._scheme_option, **self._physics, **self._forcing, **options}

    @property
    def _scheme_option(self) -> dict[str, Any]:
        return {} if self.scheme == "upwind" else {"scheme": self.scheme}

    @property
    def _measures(self) -> dict[str, Callable[..., Any]]:
        """Looked up anew, so that a pickle holds only their names."""
        return resolve(self._measure_names, STATE_MEASURES) if self._measure_names else {}

    @property
    def _format(self) -> int:
        """The oldest that holds this case's results, so that older releases read all they can."""
        if self._physics or self.scheme == "mpdata":
            return PHYSICS_FORMAT
        if isinstance(self.grid, Mesh) or self._scheme_option:
            return 4
        if not isinstance(self.grid, Grid):
            return 3
        return 2 if self.tracers or self.t0 else 1

    @property
    def _method(self) -> dict[str, str]:
        """What the files record of it. The older formats record nothing."""
        method = {"scheme": self.scheme, "form": self._physics.get("form", "conservative")}
        return method if self._format >= PHYSICS_FORMAT else {}

    @functools.cached_property
    def _fingerprint(self) -> str:
        """Of all that the numbers in solution.nc depend on, and not of comments or layout."""
        ignored = ("title", "output", "converge")
        settings = {k: v for k, v in self._root.entries.items() if k not in ignored}
        described = [settings, self.snapshots, list(self._measures)]
        digest = hashlib.sha256(json.dumps(described, sort_keys=True, default=str).encode())
        for path in sorted(set(self._root.files)):
            digest.update(digest_of(self._working_directory / path))
        return digest.hexdigest()

    def _read_output(self, table: Table) -> None:
        times = read_times(table, "snapshots", self._calendar, 1)
        with table.about("snapshots"):
            if is_date(table.get("snapshots")):
                times = [times]
            if not isinstance(times, list):
                count = integer(
                    "the number of intervals (put times in a list)", times, 1, _MOST_SNAPSHOTS
                )
                times = np.linspace(self.t0, self.t_end, count + 1).tolist()
            self.snapshots = sorted({*snapshot_times(times, self.t_end, self.t0), self.t_end})
        with table.about("measures"):
            names = table.get("measures", ["mass"])
            self._measure_names = list(
                resolve(np.ravel(names).tolist(), STATE_MEASURES) if names else ()
            )
        with table.about("movie"):
            self._movie = (
                choice("movie", table.get("movie"), ["gif", "mp4"]) if "movie" in table else None
            )
        self._vtk = table.flag("vtk")
        if self._vtk and "mesh" not in self._root and max(self.grid.shape) > MOST_CELLS_PER_AXIS:
            raise ValueError(
                f"{self.path}: output.vtk: VTK holds at most {MOST_CELLS_PER_AXIS} cells along an "
                f"axis, but the grid has shape {self.grid.shape}: remove the key"
            )
        with table.about("checkpoint_seconds"):
            seconds = table.numbers("checkpoint_seconds", 300)
            self._checkpoint_seconds = positive("checkpoint_seconds", seconds)

    def _exact_from(self, table: Table) -> Callable[[Domain, float], Array]:
        formula = read_formula(table, "exact", self.grid, "t")
        return lambda grid, t: cell_averages(grid, functools.partial(formula, t))


def load(path: str | os.PathLike[str]) -> Case:
    """Reads a case file. A fault in it is a ``ValueError`` that names the file and the key."""
    return Case(Path(path))
