"""The upwind finite volume scheme for the continuity equation with rough coefficients."""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING

from ._averaging.exact import Boxes, Primitive
from ._averaging.on_grid import cell_averages
from ._averaging.points import Points
from ._grid import Grid, Mesh
from ._mapped import MappedGrid
from ._measures.diagnostics import Compressibility, compressibility, divergence, face_fluxes
from ._measures.norms import h_minus1_norm, l1_norm, lp_norm
from ._measures.projection import divergence_free
from ._solver.clock import CFLError
from ._solver.forcing import Budget
from ._solver.limit import max_dt
from ._solver.solution import Solution
from ._solver.solve import solve
from ._solver.solver import Solver
from ._solver.steady import steady_state
from ._velocity.averager import face_averages
from ._velocity.velocity import Velocity
from ._version import __version__

if TYPE_CHECKING:
    from . import cases as cases
    from . import io as io
    from . import markov, problems
    from . import plot as plot
    from ._exact.flow import flow_map
    from ._exact.solution import exact_solution
    from ._measures.distances.distance import Distance, kr_distance, w1_distance
    from ._measures.smearing import numerical_diffusivity
    from ._studies.convergence import convergence_study
    from ._studies.series import time_series
    from ._studies.study import Study
    from .markov._chain import transition_matrix

__all__ = [
    "Boxes",
    "Budget",
    "CFLError",
    "Compressibility",
    "Distance",
    "Grid",
    "MappedGrid",
    "Mesh",
    "Points",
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
    "max_dt",
    "numerical_diffusivity",
    "problems",
    "solve",
    "steady_state",
    "time_series",
    "transition_matrix",
    "w1_distance",
]

# What a run does not need is loaded on first use, to keep the import quick.
_SUBPACKAGES = ("cases", "io", "markov", "plot", "problems")
_HOMES = {
    "Distance": "._measures.distances.distance",
    "kr_distance": "._measures.distances.distance",
    "w1_distance": "._measures.distances.distance",
    "numerical_diffusivity": "._measures.smearing",
    "flow_map": "._exact.flow",
    "exact_solution": "._exact.solution",
    "convergence_study": "._studies.convergence",
    "time_series": "._studies.series",
    "Study": "._studies.study",
    "transition_matrix": ".markov._chain",
}

# Pickles name the module that a class was in.
sys.modules[f"{__name__}._diagnostics"] = sys.modules[Compressibility.__module__]
sys.modules[f"{__name__}._projection"] = sys.modules[divergence_free.__module__]


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return importlib.import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBPACKAGES})
