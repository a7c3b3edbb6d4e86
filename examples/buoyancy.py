"""Heavy fluid above light fluid in a porous box. The solver carries the density, and a flow solver
of a few lines gives it a new velocity before every step."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.fft import dstn, idstn

import upwind as uw

grid = uw.Grid((256, 128), upper=(2, 1), boundary="wall")
h = grid.spacing[0]
along_x, along_y = ((2 / h * np.sin(np.pi * np.arange(1, n) / (2 * n))) ** 2 for n in grid.shape)


def darcy(rho):
    """u = -grad p - (0, rho) without divergence: Laplace(psi) = d rho / dx at the inner corners."""
    slope = np.diff(rho[:, 1:] + rho[:, :-1], axis=0) / (2 * h)
    psi = np.pad(idstn(-dstn(slope, 1) / np.add.outer(along_x, along_y), 1), 1)
    return uw.Velocity.from_faces([np.diff(psi, axis=1) / h, -np.diff(psi, axis=0) / h])


def heavy(x, y):
    return 0.5 + 0.5 * np.tanh((y - 0.5 - 0.02 * np.cos(3 * np.pi * x) - 0.01 * x) / 0.03)


solver = uw.Solver(grid, heavy, (0, 0))
_, axes = plt.subplots(2, 2, figsize=(9, 4.6), layout="constrained")
heights = []
for t, ax in zip([0, 0.8, 1.6, 3.2], axes.flat, strict=True):
    while solver.t < t:
        solver.velocity = darcy(solver.rho)
        # While the flow is slow, it changes sooner than the stability limit would notice.
        solver.advance_to(min(solver.t + min(solver.dt, 0.01), t))
    uw.plot.field(grid, solver.rho, ax=ax, title=f"t = {t:g}", vmin=0, vmax=1)
    heights.append(np.average(grid.centroids[..., 1], weights=solver.rho * grid.volumes))
print(f"The heavy fluid's centre sank from {heights[0]:.2f} to {heights[-1]:.2f}: {solver}")
plt.savefig("buoyancy.png", dpi=80)
