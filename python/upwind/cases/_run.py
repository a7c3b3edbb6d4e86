"""Runs a case into a folder, so that it can be stopped and resumed at any moment."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base import signals
from .._base.team import team_of
from .._grid import share_of
from .._measures.diagnostics import divergence_report
from .._solver.forcing import Budget
from .._solver.run import Run
from .._solver.solution import Solution, final_solution
from .._solver.solver import run_of
from ..io._checkpoint import read_densities, read_density
from ._case import Case, load
from ._conclusions import by_topic, land_report, step_report
from ._folder import CHECKPOINT, Folder
from ._pictures import draw_final_state, draw_movie
from ._sections import radius_of
from ._writer import Writer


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
        Go on from the folder's checkpoint, bit for bit, or from the start if it has none.
    overwrite : bool
        Replace earlier results. Without one of these two, they are an error.
    threads, comm
        As for `Solver`.
    report : callable, optional
        Gets a few lines of text for each thing worth knowing, on rank 0; for instance ``print``.

    Returns
    -------
    Solution
        The final state. The snapshots are in the file.
    """
    if resume and overwrite:
        raise ValueError("resume keeps earlier results and overwrite replaces them: pass only one")
    team = team_of(comm)
    with team.together():
        loaded = case if isinstance(case, Case) else load(case)
        if comm is not None and ("mesh" in loaded._root or loaded.scheme == "implicit"):
            what = "a mesh" if "mesh" in loaded._root else f"the {loaded.scheme} scheme"
            raise ValueError(
                f"{loaded.path}: {what} cannot be shared among MPI ranks: run it in one process, "
                "without --mpi or comm. It uses threads"
            )
        writer = Writer(loaded, Path(out), team, report)
        with writer.claimed(resume, overwrite) as state:
            with loaded._root.about():
                options = {"threads": threads, "comm": team.comm, "progress": False}
                if state is not None:
                    options["rho0"] = _saved_density(loaded, Path(out) / CHECKPOINT)
                with warnings.catch_warnings():
                    if report is not None:  # It gets the same with the stable step.
                        warnings.filterwarnings("ignore", "cells near the pole limit the step")
                    job = _Job(loaded, run_of(loaded.solver(**options)), writer)
                job.start(state)
                job.step_to_the_end()
            return job.finish()


class _Job:
    def __init__(self, case: Case, run: Run, writer: Writer) -> None:
        self._case, self._run, self._writer = case, run, writer
        self._written = 0
        self._saved_at = time.monotonic()

    def start(self, state: dict[str, Any] | None) -> None:
        case, run, writer = self._case, self._run, self._writer
        writer.describe_division(run.grid)
        if state is not None:
            run.restore(state)
            run.head_for(case.t_end)
            self._written = state["snapshots"]
            writer.say(f"Resuming at {self._now}, after {state['steps']} steps")
        else:
            if conclusions := self._conclusions():
                writer.say("\n".join(conclusions))
            run.try_first_step(case.t_end)  # A case that cannot start replaces nothing.
        writer.once(lambda folder: folder.prepare(state))

    def step_to_the_end(self) -> None:
        case, run = self._case, self._run
        with run.team.holding_signals(), self._writer.progress(run.t, case.t_end) as bar:

            def run_to(t: float) -> None:
                self._save_if_due()
                for _ in run.go(end=t, land=t == case.t_end):
                    bar.update(run.t)
                    self._save_if_due()

            for t in case.snapshots[self._written :]:
                self._writer.write_snapshot(self._written, run.grid, run.state_at(t, run_to)[0])
                self._written += 1
            self._save()

    def finish(self) -> Solution:
        result = final_solution(self._run)
        self._writer.once(self._draw)
        self._writer.once(lambda folder: self._report(folder, result))
        return result

    @property
    def _now(self) -> str:
        t, calendar = self._run.t, self._case._calendar
        date = f" ({calendar.date_at(t).text})" if calendar else ""
        return f"t = {t:.{15 if self._case.t0 or calendar else 6}g}{date}"

    def _conclusions(self) -> list[str]:
        case, findings = self._case, dict(self._case._root.findings)
        if findings and share_of(case.grid).mask is not None:
            findings["land"] = [land_report(self._run.grid), *findings.get("land", ())]
        lines = by_topic(findings)
        state = self._run.grid, case.velocity, case.t0
        if case._is_imported:
            lines.append(divergence_report(*state))
        if case.scheme != "implicit" and (case._is_imported or radius_of(case.grid)):
            alone = " of plain advection" * bool(case._physics)
            lines.append(step_report(*state, case._metadata.units.get("time", ""), alone))
        return lines

    def _draw(self, folder: Folder) -> None:
        case = self._case
        draw_final_state(case, folder.results, folder.path / "final.png")
        if case._movie:
            draw_movie(case, folder.results, folder.path / f"movie.{case._movie}")

    def _report(self, folder: Folder, result: Solution) -> None:
        say = self._writer.say
        assert result.budget is not None
        say(f"Reached {self._now} in {result.steps} steps")
        for tracer, label in enumerate([f"Mass of {n}" for n in self._case.tracers] or ["Mass"]):
            say(f"{label}: {_balance(result.budget, tracer, self._case._physics)}")
        say(f"{self._written} snapshots are in {folder.results.path}")
        movie = f" and movie.{self._case._movie}" if self._case._movie else ""
        say(f"See {folder.path / 'final.png'}{movie}")
        if self._case._vtk:
            say(f"For ParaView, open {folder.vtk.path}")

    def _save_if_due(self) -> None:
        waited = time.monotonic() - self._saved_at
        signal, waited = self._run.team.max(signals.pending(), waited)
        if signal or waited >= self._case._checkpoint_seconds:
            self._save()
        if signal:
            raise signals.Interrupted(
                int(signal), f"interrupted at {self._now}: the same command with --resume goes on"
            )

    def _save(self) -> None:
        rho = self._run.density()
        self._writer.write_checkpoint(self._run.saved(rho), self._written, self._run.grid, rho)
        self._saved_at = time.monotonic()


def _saved_density(case: Case, checkpoint: Path) -> Any:
    return (
        read_densities(checkpoint, len(case.grid.shape))
        if case.tracers
        else read_density(checkpoint)
    )


def _balance(budget: Budget, tracer: int, physics: Mapping[str, Any]) -> str:
    terms = ["initial", "+ inflow", "- outflow", "+ sources"]
    terms += ["- decay"] * ("decay" in physics) + ["+ dilation"] * ("form" in physics)
    return " ".join(
        f"{term} {np.ravel(getattr(budget, term.split()[-1]))[tracer]:.9g}"
        for term in [*terms, "= final"]
    )
