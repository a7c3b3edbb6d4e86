"""Alternating shears mix a tracer: the H^-1 norm decays long before the L2 norm does."""

import matplotlib.pyplot as plt
import numpy as np

import upwind as uw

problem = uw.problems.alternating_shears()
grid = problem.grid(512)
solver = uw.Solver(grid, problem.rho0, problem.velocity)
series = uw.time_series(solver, np.linspace(0, 3, 31), ["L2", "H-1"])

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
uw.plot.field(grid, solver.rho, ax=left, title=f"t = {solver.t:g}")
for name in ("L2", "H-1"):
    right.semilogy(series["t"], series[name] / series[name][0], label=name)
right.set(xlabel="t", ylabel="norm, relative to t = 0")
right.legend()
plt.savefig("mixing.png", dpi=80)
