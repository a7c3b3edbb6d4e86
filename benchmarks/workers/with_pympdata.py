"""PyMPDATA with one iteration, which is the upwind scheme."""

from collections.abc import Callable

import numpy as np
from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
from PyMPDATA.boundary_conditions import Periodic

OPTIONS = Options(n_iters=1)


def prepare(rho: np.ndarray, courant: list[np.ndarray]) -> Callable[[int], np.ndarray]:
    sides = (Periodic(),) * rho.ndim
    solver = Solver(
        Stepper(options=OPTIONS, grid=rho.shape),  # Compiled for this shape, its fastest form.
        ScalarField(rho, OPTIONS.n_halo, sides),
        VectorField(tuple(courant), OPTIONS.n_halo, sides),
    )

    def advance(steps: int) -> np.ndarray:
        solver.advance(steps)
        return solver.advectee.get()

    return advance
