"""The paper's two experiments, through the public interface."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._averaging.on_grid import cell_averages
from .._checks import Array, integer
from .._grid import Grid, require_grid
from .._norms import h_minus1_norm, l1_norm
from ..problems import Problem
from .study import Study

COARSEST = 5
PICTURED = 10


@dataclass(frozen=True)
class Experiment:
    study: Study
    grid: Grid  # Of the pictures.
    exact: Array
    computed: Array


def run_experiment(problem: Problem, finest: int) -> Experiment:
    require_grid(problem.grid(2 ** integer("finest", finest, COARSEST, 30)), arrays=6)
    resolutions = tuple(2**k for k in range(COARSEST, finest + 1))
    rows = []
    for n in resolutions:
        result = problem.solve(n)
        exact = cell_averages(result.grid, problem.rho0)
        error = result.rho - exact
        rows.append((l1_norm(result.grid, error), h_minus1_norm(result.grid, error)))
        if n <= 2**PICTURED:
            pictured = result.grid, exact, result.rho
    errors = dict(zip(("L1", "H-1"), np.array(rows).T, strict=True))
    return Experiment(
        Study(problem.name, resolutions, 1 / np.array(resolutions), errors), *pictured
    )
