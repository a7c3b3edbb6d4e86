"""The files of a run, written in an order that lets it be cut off at any moment."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._base.checks import Array
from ..io._checkpoint import read_state, write_checkpoint
from ..io._files import claimed
from ..io._results import PHYSICS_FORMAT, Results, Slabs, netcdf
from ..io._vtk import VtkSeries
from ._case import Case
from ._pictures import require_movie_writer

CHECKPOINT = "checkpoint.npz"


class Folder:
    def __init__(self, case: Case, path: Path) -> None:
        self._case, self.path, self._checkpoint = case, path, path / CHECKPOINT
        self.results = Results(path / "solution.nc")
        down = case._metadata.z_points == "down"
        self.vtk = VtkSeries(self.results, case.grid, case.tracers or ["rho"], down)

    @contextlib.contextmanager
    def claimed(self, resume: bool, overwrite: bool) -> Iterator[dict[str, Any] | None]:
        """Locks the folder, and gives the state to go on from, if any."""
        netcdf()
        require_movie_writer(self._case._movie)
        with claimed(self.path):
            existing = [path for path in (self.results.path, self._checkpoint) if path.exists()]
            if existing and not (resume or overwrite):
                raise FileExistsError(
                    f"{existing[0]} exists: pass --resume to go on with it, --overwrite to replace "
                    "it, or name another folder"
                )
            yield self._earlier_state(existing) if resume else None

    def prepare(self, state: Mapping[str, Any] | None) -> None:
        """Replaces earlier results, unless the run goes on from their `state`."""
        case = self._case
        if state is None or not self.results.path.exists():
            for name in (CHECKPOINT, "final.png", "movie.gif", "movie.mp4"):
                (self.path / name).unlink(missing_ok=True)
            self.vtk.remove()
            attributes = {
                "upwind_format": case._format,
                "title": case._title,
                "case": case.text,
                "case_fingerprint": case._fingerprint,
                **case._method,
            }
            budget = case._format >= PHYSICS_FORMAT
            self.results.create(case.grid, case._measures, attributes, case._metadata, budget)
        if state and case._vtk:
            for index, t in enumerate(case.snapshots[: state["snapshots"]]):
                if not self.vtk.has(index):  # The run began without output.vtk.
                    self.vtk.write_image(index, t)

    def write_snapshot(self, index: int, measures: Mapping[str, Array], slabs: Slabs) -> None:
        t = self._case.snapshots[index]
        self.results.write(index, t, measures, slabs, self._case._metadata.labels.backwards)
        if self._case._vtk:
            self.vtk.write_image(index, t)

    def write_checkpoint(self, state: dict[str, Any], snapshots: int, slabs: Slabs) -> None:
        case = self._case
        if case._format >= PHYSICS_FORMAT:
            self.results.write_budget({"time": state["t"], **state["budget"]})
        # The checkpoint vouches for the snapshots before it, so they reach the disk first.
        state = {"format": case._format, **state, "solution_bytes": self.results.flush()}
        state |= {"case": case._fingerprint, "snapshots": snapshots, **case._method}
        shape = (len(case.tracers), *case.grid.shape) if case.tracers else case.grid.shape
        write_checkpoint(self._checkpoint, state, shape, slabs)
        if case._vtk:
            self.vtk.write_list(case.snapshots[:snapshots])

    def _earlier_state(self, existing: list[Path]) -> dict[str, Any] | None:
        case, results = self._case, self.results
        state = read_state(self._checkpoint, case._format) if self._checkpoint in existing else None
        attributes, times = results.state() if results.path in existing else ({}, [])
        owners = {
            self._checkpoint: state and state["case"],
            results.path: attributes.get("case_fingerprint"),
        }
        for path in reversed(existing):
            if owners[path] != case._fingerprint:
                raise ValueError(
                    f"{path} is from another case: the settings of {case.path} or its data "
                    "files differ. Restore them, or pass --overwrite to start again"
                )
        count = state["snapshots"] if state else 0
        cut_short = state and times and results.path.stat().st_size < state["solution_bytes"]
        if cut_short or times[:count] != case.snapshots[:count]:
            raise ValueError(
                f"{results.path} is missing or truncated: the checkpoint counts on its first "
                f"{count} snapshots. Restore it, or pass --overwrite to start again"
            )
        return state
