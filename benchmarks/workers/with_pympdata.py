"""PyMPDATA with one iteration, which is the upwind scheme, or with the options of our MPDATA."""

from collections.abc import Callable

import numpy as np
from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
from PyMPDATA.boundary_conditions import Periodic

UPWIND = Options(n_iters=1)
MPDATA = Options(n_iters=2, infinite_gauge=True, nonoscillatory=True)


def prepare(
    rho: np.ndarray, courant: list[np.ndarray], corrected: bool = False, any_shape: bool = False
) -> Callable[[int], np.ndarray]:
    """Its fastest form is compiled for one shape, which takes over a minute for each."""
    options, sides = MPDATA if corrected else UPWIND, (Periodic(),) * rho.ndim
    size = {"n_dims": rho.ndim} if any_shape else {"grid": rho.shape}
    solver = Solver(
        Stepper(options=options, **size),
        ScalarField(rho, options.n_halo, sides),
        VectorField(tuple(courant), options.n_halo, sides),
    )

    def advance(steps: int) -> np.ndarray:
        solver.advance(steps)
        return solver.advectee.get()

    return advance
