"""Devito with OpenMP. The periodic ends are copied into the halo before each step."""

from collections.abc import Callable

import devito
import numpy as np

devito.configuration["language"] = "openmp"
devito.configuration["log-level"] = "ERROR"


def prepare(rho: np.ndarray, courant: list[np.ndarray]) -> Callable[[int], np.ndarray]:
    grid = devito.Grid(rho.shape, dtype=np.float64)
    density = devito.TimeFunction(name="rho", grid=grid, space_order=1)
    density.data[0] = rho
    t, space = grid.stepping_dim, grid.dimensions

    def at(axis: int, index: object) -> tuple[object, ...]:
        return (*space[:axis], index, *space[axis + 1 :])

    here = update = density[(t, *space)]
    copies = []
    for axis, (x, n) in enumerate(zip(space, rho.shape, strict=True)):
        c = devito.Function(name=f"c{axis}", grid=grid, space_order=1)
        widths = [(1, 0) if a == axis else (1, 1) for a in range(rho.ndim)]
        c.data_with_halo[:] = np.pad(courant[axis], widths)
        low, high = c[space], c[at(axis, x + 1)]
        update += devito.Max(low, 0) * density[(t, *at(axis, x - 1))] + devito.Min(low, 0) * here
        update -= devito.Max(high, 0) * here + devito.Min(high, 0) * density[(t, *at(axis, x + 1))]
        for ghost, owner in ((-1, n - 1), (n, 0)):
            copies.append(devito.Eq(density[(t, *at(axis, ghost))], density[(t, *at(axis, owner))]))
    operator = devito.Operator([*copies, devito.Eq(density.forward, update)])

    def advance(steps: int) -> np.ndarray:
        operator.apply(time_M=steps - 1)
        return np.asarray(density.data[0])

    return advance
