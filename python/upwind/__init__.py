"""The upwind finite volume scheme for the continuity equation with rough coefficients."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import markov, problems
from ._averaging.exact import Boxes, Primitive
from ._averaging.on_grid import cell_averages
from ._diagnostics import Compressibility, compressibility, divergence, face_fluxes
from ._distances.distance import Distance, kr_distance, w1_distance
from ._exact.flow import flow_map
from ._exact.solution import exact_solution
from ._grid import Grid
from ._norms import h_minus1_norm, l1_norm, lp_norm
from ._projection import divergence_free
from ._solver.clock import CFLError
from ._solver.forcing import Budget
from ._solver.solution import Solution
from ._solver.solve import solve
from ._solver.solver import Solver
from ._studies.convergence import convergence_study
from ._studies.series import time_series
from ._studies.study import Study
from ._velocity.velocity import Velocity, face_averages
from ._version import __version__
from .markov._chain import transition_matrix

if TYPE_CHECKING:
    from . import cases as cases
    from . import io as io
    from . import plot as plot

__all__ = [
    "Boxes",
    "Budget",
    "CFLError",
    "Compressibility",
    "Distance",
    "Grid",
    "Primitive",
    "Solution",
    "Solver",
    "Study",
    "Velocity",
    "__version__",
    "cell_averages",
    "compressibility",
    "convergence_study",
    "divergence",
    "divergence_free",
    "exact_solution",
    "face_averages",
    "face_fluxes",
    "flow_map",
    "h_minus1_norm",
    "kr_distance",
    "l1_norm",
    "lp_norm",
    "markov",
    "problems",
    "solve",
    "time_series",
    "transition_matrix",
    "w1_distance",
]

_LOADED_ON_FIRST_USE = ("cases", "io", "plot")


def __getattr__(name: str) -> ModuleType:
    if name in _LOADED_ON_FIRST_USE:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_LOADED_ON_FIRST_USE]
