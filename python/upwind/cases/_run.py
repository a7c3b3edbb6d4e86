"""Runs a case into a folder, so that it can be stopped and resumed at any moment."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._base import signals
from .._base.checks import Array
from .._base.progress import Progress
from .._base.team import Team, team_of
from .._grid import share_of
from .._measures.diagnostics import divergence_report
from .._solver.solution import Solution, final_solution
from .._solver.solver import Solver, run_of
from ..io._checkpoint import read_density, read_state, write_checkpoint
from ..io._files import claimed
from ..io._results import Results, netcdf
from ..io._vtk import VtkSeries
from ._case import Case, load
from ._pictures import draw_final_state, draw_movie, require_movie_writer

_NEED_WHOLE_FIELD = ("H-1",)


def run(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    comm: Any = None,
    report: Callable[[str], object] | None = None,
) -> Solution:
    """Runs a case, and writes solution.nc, checkpoint.npz and final.png to the folder `out`.

    Ctrl-C, SIGTERM or SIGUSR1 writes a checkpoint, then raises ``KeyboardInterrupt``. A second
    signal ends the run at once, and leaves the last complete checkpoint.

    Parameters
    ----------
    case : Case or path
    out : path
    resume : bool
        Go on from the folder's checkpoint, bit for bit, or from t = 0 if it has none.
    overwrite : bool
        Replace earlier results. Without one of these two, they are an error.
    threads, comm
        As for `Solver`.
    report : callable, optional
        Gets a line of text for each thing worth knowing, on rank 0; for instance ``print``.

    Returns
    -------
    Solution
        The final state. The snapshots are in the file.
    """
    if resume and overwrite:
        raise ValueError("resume keeps earlier results and overwrite replaces them: pass only one")
    team = team_of(comm)
    with contextlib.ExitStack() as stack, team.together():
        loaded = case if isinstance(case, Case) else load(case)
        job = _Job(loaded, Path(out), team, report if report and team.rank == 0 else lambda _: None)
        state = None
        if team.rank == 0:
            netcdf()
            require_movie_writer(loaded._movie)
            stack.enter_context(claimed(job.folder))
            state = job.earlier_state(resume, overwrite)
        with loaded._root.about():
            solver = job.start(team.everyones(state)[0], threads)
            job.step_to_the_end(solver)
        result = final_solution(run_of(solver))
        job.finish(result)
    return result


class _Job:
    def __init__(self, case: Case, folder: Path, team: Team, say: Callable[[str], object]) -> None:
        self.folder = folder
        self._case, self._team, self._say = case, team, say
        self._results = Results(folder / "solution.nc")
        self._vtk = VtkSeries(self._results, case.grid)
        self._checkpoint = folder / "checkpoint.npz"
        self._written = 0
        self._saved_at = time.monotonic()

    def earlier_state(self, resume: bool, overwrite: bool) -> dict[str, Any] | None:
        results, fingerprint = self._results, self._case._fingerprint
        existing = [path for path in (results.path, self._checkpoint) if path.exists()]
        if existing and not (resume or overwrite):
            raise FileExistsError(
                f"{existing[0]} exists: pass --resume to go on with it, --overwrite to replace "
                "it, or name another folder"
            )
        if not resume:
            return None
        state = read_state(self._checkpoint) if self._checkpoint in existing else None
        attributes, times = results.state() if results.path in existing else ({}, [])
        owners = {
            self._checkpoint: state and state["case"],
            results.path: attributes.get("case_fingerprint"),
        }
        for path in reversed(existing):
            if owners[path] != fingerprint:
                raise ValueError(
                    f"{path} is from another case: the settings of {self._case.path} or its data "
                    "files differ. Restore them, or pass --overwrite to start again"
                )
        count = state["snapshots"] if state else 0
        cut_short = state and times and results.path.stat().st_size < state["solution_bytes"]
        if cut_short or times[:count] != self._case.snapshots[:count]:
            raise ValueError(
                f"{results.path} is missing or truncated: the checkpoint counts on its first "
                f"{count} snapshots. Restore it, or pass --overwrite to start again"
            )
        return state

    def start(self, state: dict[str, Any] | None, threads: int | None) -> Solver:
        case = self._case
        datum = {} if state is None else {"rho0": read_density(self._checkpoint)}
        solver = case.solver(threads=threads, comm=self._team.comm, progress=False, **datum)
        if self._team.size > 1:
            self._say(f"{self._team.size} ranks; the first holds {solver.grid.shape} cells")
            for name in set(case._measures) & set(_NEED_WHOLE_FIELD):
                self._say(f"{name} needs the whole field: each snapshot is gathered on rank 0")
        if state is not None:
            run_of(solver).restore(state)
            run_of(solver).head_for(case.t_end)
            self._written = state["snapshots"]
            self._say(f"Resuming at t = {solver.t:g}, after {solver.steps} steps")
        else:
            if case._velocities.imported:
                self._say(divergence_report(solver.grid, case.velocity))
            # A case that cannot start replaces nothing.
            run_of(solver).try_first_step(case.t_end)
        if self._team.rank == 0 and (state is None or not self._results.path.exists()):
            for name in (self._checkpoint.name, "final.png", "movie.gif", "movie.mp4"):
                (self.folder / name).unlink(missing_ok=True)
            self._vtk.remove()
            attributes = {
                "title": case._title,
                "case": case.text,
                "case_fingerprint": case._fingerprint,
            }
            self._results.create(case.grid, case._measures, attributes, case._metadata)
        if self._team.rank == 0 and case._vtk:
            for index, t in enumerate(case.snapshots[: self._written]):
                if not self._vtk.has(index):  # The run began without output.vtk.
                    self._vtk.write_image(index, t)
        return solver

    def step_to_the_end(self, solver: Solver) -> None:
        case, team = self._case, self._team
        with team.holding_signals(), Progress(solver.t, case.t_end, enabled=team.rank == 0) as bar:

            def run_to(t: float) -> None:
                self._save_if_due(solver)
                for _ in run_of(solver).go(end=t, land=t == case.t_end):
                    bar.update(solver.t)
                    self._save_if_due(solver)

            for t in case.snapshots[self._written :]:
                self._write(solver, t, run_of(solver).state_at(t, run_to)[0])
            self._save(solver)

    def finish(self, result: Solution) -> None:
        if self._team.rank > 0:
            return
        case = self._case
        draw_final_state(case, self._results, self.folder / "final.png")
        if case._movie:
            draw_movie(case, self._results, self.folder / f"movie.{case._movie}")
        budget = result.budget
        assert budget is not None
        self._say(f"Reached t = {result.t:g} in {result.steps} steps")
        self._say(
            f"Mass: initial {budget.initial:.9g} + inflow {budget.inflow:.9g} - outflow "
            f"{budget.outflow:.9g} + sources {budget.sources:.9g} = final {budget.final:.9g}"
        )
        self._say(f"{self._written} snapshots are in {self._results.path}")
        if case._vtk:
            self._say(f"For ParaView, open {self._vtk.path}")

    def _write(self, solver: Solver, t: float, rho: Array) -> None:
        grid, values = solver.grid, {}
        for name, measure in self._case._measures.items():
            if name not in _NEED_WHOLE_FIELD:
                values[name] = measure(grid, rho)
            elif (whole := share_of(grid).gathered(rho)) is not None:
                values[name] = measure(self._case.grid, whole)
        stream = share_of(grid).slabs(rho)
        if self._team.rank == 0:
            self._results.write(self._written, t, values, stream)
            if self._case._vtk:
                self._vtk.write_image(self._written, t)
        else:
            next(stream, None)  # This sends all of the rank's part.
        self._written += 1

    def _save_if_due(self, solver: Solver) -> None:
        waited = time.monotonic() - self._saved_at
        signal, waited = self._team.max(signals.pending(), waited)
        if signal or waited >= self._case._checkpoint_seconds:
            self._save(solver)
        if signal:
            raise signals.Interrupted(
                int(signal),
                f"interrupted at t = {solver.t:g}: the same command with --resume goes on",
            )

    def _save(self, solver: Solver) -> None:
        rho = solver.rho
        state, stream = run_of(solver).saved(rho), share_of(solver.grid).slabs(rho)
        if self._team.rank == 0:
            # The checkpoint vouches for the snapshots before it, so they reach the disk first.
            state["solution_bytes"] = self._results.flush()
            state |= {"case": self._case._fingerprint, "snapshots": self._written}
            write_checkpoint(self._checkpoint, state, self._case.grid.shape, stream)
            if self._case._vtk:
                self._vtk.write_list(self._case.snapshots[: self._written])
        else:
            next(stream, None)
        self._saved_at = time.monotonic()
