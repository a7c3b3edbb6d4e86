"""The paper's experiments on other meshes and with the implicit scheme, and Peterson's example."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .._base.checks import Array
from .._base.progress import Progress
from .._grid import Domain, Grid, Mesh
from .._solver.solution import Solution
from ..problems import Problem, paper_constant
from ..problems._shears import paper_sobolev_by_stream_function
from .convergence import convergence_study
from .paper import powers_of_two
from .peterson import peterson
from .study import Study, aligned, write_columns

# The unit torus with n cells along each side, or with as many squares cut in two.
FAMILIES: dict[str, Callable[[int], Domain]] = {
    "cartesian": lambda n: Grid((n, n)),
    "triangular": lambda n: Mesh.triangulated((n, n), boundary="periodic"),
    "jittered": lambda n: Mesh.jittered((n, n), boundary="periodic"),
    "voronoi": lambda n: Mesh.voronoi((n, n), boundary="periodic"),
}
SCHEMES = {"explicit": "upwind", "implicit": "implicit"}
MEASURES = ("L1", "H-1", "KR")

_COARSEST = 4
_PICTURED = 32  # Single cells can still be seen.


@dataclass(frozen=True)
class MeshRun:
    field: str
    family: str
    scheme: str
    study: Study
    pictured: Solution


def schemes_on_meshes(wanted: str | None) -> list[str]:
    """The labels of the scheme that `solve` knows by this name, or of all."""
    labels = [label for label, scheme in SCHEMES.items() if wanted in (None, scheme)]
    if not labels:
        raise ValueError(
            f"--scheme {wanted} needs cells in rows along each axis, which a mesh lacks: choose "
            f"{' or '.join(SCHEMES.values())}, or run upwind paper --scheme {wanted}"
        )
    return labels


def run_on_meshes(
    families: Sequence[str], schemes: Sequence[str], finest: int, rtol: float
) -> Iterator[MeshRun]:
    resolutions = powers_of_two(_COARSEST, finest)
    cases = [*itertools.product((paper_constant(), paper_sobolev_by_stream_function()), schemes)]
    with Progress(0.0, len(families) * len(cases), enabled=True) as bar:
        for i, family in enumerate(families):
            grid = functools.cache(FAMILIES[family])
            for done, (problem, scheme) in enumerate(cases, i * len(cases)):
                named = replace(problem, grid=grid, name=f"{problem.name}, {family}, {scheme}")
                with bar.part(done, done + 1):
                    study, last = _study(named, resolutions, MEASURES, SCHEMES[scheme], rtol)
                yield MeshRun(problem.name, family, scheme, study, last)


def run_peterson(finest: int, scheme: str) -> tuple[Study, Solution]:
    return _study(
        peterson(), powers_of_two(_COARSEST, finest), ("L1", "L2", "Linf"), SCHEMES[scheme]
    )


def _study(
    problem: Problem,
    resolutions: list[int],
    measures: Sequence[str],
    scheme: str,
    rtol: float = 1e-3,
) -> tuple[Study, Solution]:
    """With the run that is pictured."""
    kept: list[Solution] = []

    def keep(result: Solution, _: Array) -> None:
        if len(kept) <= resolutions.index(_PICTURED):
            kept.append(result)

    study = convergence_study(
        problem, resolutions, measures, scheme=scheme, rtol=rtol, callback=keep
    )
    return study, kept[-1]


def summary(runs: Sequence[MeshRun]) -> str:
    """A line for each study."""
    rows = [["field", "mesh", "scheme", *(x for name in MEASURES for x in (name, "order"))]]
    for run in runs:
        rows.append([run.field, run.family, run.scheme])
        for name in MEASURES:
            order = run.study.orders[name][-1]
            rows[-1] += [
                f"{run.study.errors[name][-1]:.4e}",
                "" if order is None else f"{order:.3f}",
            ]
    coarser, finest = runs[0].study.resolutions[-2:]
    return aligned(f"Errors at n = {finest}, and orders from n = {coarser}", rows)


def write_summary(path: Path, runs: Sequence[MeshRun]) -> None:
    columns: dict[str, list[float | str | None]] = {
        "field": [run.field for run in runs],
        "mesh": [run.family for run in runs],
        "scheme": [run.scheme for run in runs],
        "n": [run.study.resolutions[-1] for run in runs],
    }
    for name in MEASURES:
        columns[name] = [float(run.study.errors[name][-1]) for run in runs]
        columns[f"{name}_order"] = [run.study.orders[name][-1] for run in runs]
        columns[f"{name}_fitted_order"] = [run.study.fitted_orders[name] for run in runs]
    write_columns(path, columns)
