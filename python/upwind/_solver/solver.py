"""A run that can be continued."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._base.checks import Array, integer, number, suggestion, warn
from .._base.machine import thread_request
from .._base.progress import Progress
from .._base.team import team_of
from .._grid import Domain, require_grid, require_whole, share_of
from .._velocity.velocity import Velocity, as_velocity
from .bottleneck import polar_note
from .control import Control
from .forcing import Budget, Forcing
from .options import Options
from .physics import Physics, physics_of_each
from .run import Run
from .schemes import scheme_named
from .state import State
from .stepper import Stepper
from .tracers import Tracers

Data = ArrayLike | Callable[..., Any] | Sequence[Any]
Factor = Callable[[float], float]


class Solver:
    """The upwind scheme, advanced piece by piece.

    The result is the same to the last bit however a run is split into `advance` calls. After
    Ctrl-C, a `CFLError` or an exception in a user's function, the solver is at its last good step
    and can go on. `rho`, `velocity` and `source` can be set between steps. A copy or a pickle
    goes on by itself, to the same bits.

    Parameters
    ----------
    grid : Grid, MappedGrid or Mesh
    rho0 : float, array, callable or list
        Cell averages at `t0`, a constant, or a function that `cell_averages` takes. A list of m
        of these, or an array of shape ``(m, *grid.shape)``, gives m tracers. Results then have
        that leading axis, and `source`, `inflow` and their factors may be lists of m too.
    velocity : Velocity or vector
    scheme : {"upwind", "implicit", "mpdata"}
        The explicit scheme; backward Euler with the same fluxes, which is stable for any `dt`; or
        MPDATA, which is of second order and keeps fronts sharp, but not on a `Mesh`.
    diffusivity : float, array, callable or list, optional
        A number or a field, or a list with one of those for each axis. With m tracers it may be a
        list of m of these, but a flat list as long as the number of axes means the axes. Nothing
        diffuses through a side unless `inflow` gives it a value.
    decay : float, array, callable or list, optional
        The share that is lost per unit of time, as a number or in any form of `rho0`.
    form : {"conservative", "advective"}
        Whether the tracer is a density, which piles up where the flow converges, or a
        concentration, which the fluid keeps.
    t0 : float
        The starting time.
    dt : float, optional
        The time step. By default a stable one is chosen, and adapted as the velocity changes.
    courant : float, optional
        The Courant number that a chosen step aims at: by default 0.9, and at most 1. In the
        implicit scheme it is 5 by default, and may be any positive number. In MPDATA it is 0.5 by
        default, as longer steps can raise ripples in a flow that is oblique to the grid.
    threads : int, optional
        The most threads to step with. By default OpenMP decides, which honours
        ``OMP_NUM_THREADS`` and threadpoolctl.
    source : float, array or callable, optional
        Mass added per unit volume and time, in any form of `rho0`, or as ``f(t, x, y, ...)``,
        whose mean over each cell and step is taken.
    inflow : float, callable or dict, optional
        The density that flows in through ``"open"`` sides: a number, a function of position, or
        ``f(t, x, y, ...)``.
        A dict has one for each of ``"x_low"``, ``"x_high"``, ``"y_low"`` and so on, where an array
        on the side's faces will also do. With a diffusivity, the dict may name walls too.
    source_factor, inflow_factor : callable, optional
        ``g(t)``, by whose mean over each step the source or the inflow is multiplied.
    comm : mpi4py communicator, optional
        Share the grid among its ranks. All must make the same calls with the same arguments, and
        each gets its own part as `grid` and `rho`.
    progress : bool
        Show a bar during long calls, on a terminal or in a notebook.
    """

    __slots__ = ("__weakref__", "_options", "_physics", "_progress", "_run")

    def __init__(
        self,
        grid: Domain,
        rho0: Data,
        velocity: Velocity | ArrayLike,
        *,
        scheme: str = "upwind",
        diffusivity: Data | None = None,
        decay: Data | None = None,
        form: str = "conservative",
        t0: float = 0.0,
        dt: float | None = None,
        courant: float | None = None,
        threads: int | None = None,
        source: Data | None = None,
        source_factor: Factor | Sequence[Factor | None] | None = None,
        inflow: Data | Mapping[str, Any] | None = None,
        inflow_factor: Factor | Sequence[Factor | None] | None = None,
        comm: Any = None,
        progress: bool = True,
    ) -> None:
        self._options = Options(t0, dt, courant, threads, comm, progress, scheme_named(scheme).name)
        with team_of(comm).together():
            require_grid(grid, arrays=0)
            require_whole(grid, "a Solver", "pass the whole grid and comm=")

            def data(part: Domain, tracers: Tracers) -> tuple[Forcing, list[Physics]]:
                given = source, source_factor, inflow, inflow_factor
                forcing = Forcing(part, tracers, *given, diffuses=diffusivity is not None)
                held = forcing.held_sides()
                return forcing, physics_of_each(part, tracers, diffusivity, decay, form, held)

            self._start(grid, rho0, as_velocity(velocity), data)

    @property
    def grid(self) -> Domain:
        """The grid, or with `comm` this rank's part of it."""
        return self._run.grid

    @property
    def scheme(self) -> str:
        """The name of the scheme."""
        return self._options.scheme

    @property
    def rho(self) -> Array:
        """A new array with the current cell averages.

        It is a copy: ``solver.rho[...] = 0`` changes that copy and **not the solver**. Assign
        instead, as in ``solver.rho = 0`` or ``solver.rho *= 2``, in any form of `rho0`. The budget
        lists the mass that this adds under `changes`.
        """
        return self._run.density()

    @rho.setter
    def rho(self, rho: Data) -> None:
        with self._run.team.together(), self._run.lock:
            self._run.state.set_density(rho)

    @property
    def velocity(self) -> Velocity:
        """The velocity. One that is set holds from the next step, and sees the true time.

        Without a given `dt`, the step is then chosen anew.
        """
        return self._run.velocity

    @velocity.setter
    def velocity(self, velocity: Velocity | ArrayLike) -> None:
        with self._run.team.together(), self._run.lock:
            self._run.set_velocity(as_velocity(velocity))

    @property
    def source(self) -> Data | None:
        """The source as it was given. One that is set holds from the next step, with the same
        `source_factor`; None ends it."""
        return self._run.state.forcing.source

    @source.setter
    def source(self, source: Data | None) -> None:
        with self._run.team.together(), self._run.lock:
            self._run.set_source(source)

    @property
    def t(self) -> float:
        """The current time."""
        return self._run.t

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._run.state.steps

    @property
    def dt(self) -> float:
        """The length of the next full step to be tried."""
        return self._run.dt

    @property
    def budget(self) -> Budget:
        """Where the mass has come from and gone to."""
        with self._run.team.together(), self._run.lock:
            return self._run.budget(self.rho)

    def advance(self, steps: int = 1) -> None:
        """Takes so many steps."""
        run = self._run
        if type(steps) is int and run.repeat(steps):
            return
        last = self.steps + integer("steps", steps, 0)
        with run.team.together(), Progress(self.steps, last, enabled=self._progress) as bar:
            for _ in run.go(last_step=last):
                bar.update(self.steps)

    def advance_to(self, t: float) -> None:
        """Steps until time `t`. The last step is shortened to land on it."""
        run, end = self._run, number("t", t)
        if end < self.t - 1e-12 * abs(end - run.t0) - math.ulp(run.t0):
            raise ValueError(f"t={t} is before the solver's time {self.t}: it cannot go back")
        with run.team.together(), Progress(self.t, end, enabled=self._progress) as bar:
            for _ in run.go(end=end):
                bar.update(self.t)

    def __repr__(self) -> str:
        tracers = self._run.state.tracers
        carried = f" with {tracers.count} tracers" if tracers.listed else ""
        return f"<Solver on {self.grid}{carried} at t = {self.t:.12g}, after {self.steps} steps>"

    def __setattr__(self, name: str, value: object) -> None:
        known = getattr(type(self), name, None)
        if isinstance(known, property) and known.fset is None:
            raise AttributeError(f"Solver.{name} cannot be set, unlike rho, velocity and source")
        if known is None and type(self) is Solver:
            hint = suggestion(name, ["rho", "velocity", "source"])
            raise AttributeError(f"a Solver has no attribute {name!r} to set: {hint}")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        run = self._run
        with run.team.together(), run.lock:
            rho = self.rho
            return {
                "start": (share_of(self.grid).whole, rho, run.velocity),
                "options": self._options,
                "forcing": run.state.forcing.detached(),
                "physics": self._physics,
                "saved": run.saved(rho),
                "extras": getattr(self, "__dict__", {}),  # Of a subclass.
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._options = state["options"]
        grid, rho, velocity = state["start"]

        def data(part: Domain, tracers: Tracers) -> tuple[Forcing, list[Physics]]:
            physics = state.get("physics", [Physics()] * tracers.count)  # Older pickles lack it.
            return state["forcing"].attached(part, tracers), physics

        with team_of(self._options.comm).together():
            self._start(grid, rho, velocity, data, state["saved"])
        getattr(self, "__dict__", {}).update(state["extras"])

    @property
    def _engine(self) -> Stepper:
        """For tests of the plan that a run gets."""
        return self._run.state.stepper

    def _start(
        self,
        grid: Domain,
        rho0: Any,
        velocity: Velocity,
        data: Callable[[Domain, Tracers], tuple[Forcing, list[Physics]]],
        saved: Mapping[str, Any] | None = None,
    ) -> None:
        options, team = self._options, team_of(self._options.comm)
        scheme, (t0, dt, aim) = scheme_named(options.scheme), options.timing()
        tracers = Tracers.of(grid, rho0, parts=team.size > 1)
        require_grid(grid, arrays=2 * tracers.count / team.size)
        threads = thread_request(options.threads)
        stepper = scheme.stepper(grid, velocity, tracers.count, team, threads)
        forcing, self._physics = data(stepper.grid, tracers)
        stepper = scheme.equipped(stepper, self._physics, velocity, threads)
        state = State(stepper, tracers, rho0)
        state.feed(forcing)
        control = Control(stepper, velocity, t0, aim)
        self._run = Run(state, control, dt)
        if saved is not None:
            self._run.restore(saved)
        control.prepare(self.t)
        if dt is None and saved is None and (note := polar_note(stepper.grid, velocity, t0)):
            warn(note)
        self._progress = options.progress and team.rank == 0


_Options = Options  # Pickles may name it so.


def run_of(solver: Solver) -> Run:
    """For code that stops and saves a run in ways that `advance` does not offer."""
    return solver._run
