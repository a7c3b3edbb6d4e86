"""FiPy's explicit Van Leer scheme in 2D, in units of one cell and one step."""

from collections.abc import Callable

import fipy
import numpy as np


def prepare(rho: np.ndarray, courant: list[np.ndarray]) -> Callable[[int], np.ndarray]:
    mesh = fipy.PeriodicGrid2D(nx=rho.shape[0], ny=rho.shape[1])
    u, v = (c.ravel(order="F") for c in courant)
    faces = np.block([[0 * v, u], [v, 0 * u]])  # It lists those across y first.
    velocity = fipy.FaceVariable(mesh, value=faces, rank=1)
    equation = fipy.TransientTerm() + fipy.VanLeerConvectionTerm(velocity) == 0
    variable = fipy.CellVariable(mesh, hasOld=True)
    diagonal = fipy.DummySolver()  # The steps are explicit, so a division solves them.

    def advance(steps: int) -> np.ndarray:
        variable.value = rho.ravel(order="F")
        for _ in range(steps):
            variable.updateOld()
            equation.solve(variable, dt=1.0, solver=diagonal)
        rho[...] = variable.value.reshape(rho.shape, order="F")
        return rho

    return advance
