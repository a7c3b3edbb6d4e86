"""Zalesak's slotted disc after one turn, under each scheme."""

import matplotlib.pyplot as plt

import upwind as uw

problem = uw.problems.slotted_disc()
grid = problem.grid(100)
exact = problem.exact(grid, 0)

_, axes = plt.subplots(1, 4, figsize=(12, 3.1), layout="constrained", sharey=True)
uw.plot.field(grid, exact, ax=axes[0], title="exact", colorbar=False)
errors = {}
for ax, scheme in zip(axes[1:], ["mpdata", "upwind", "implicit"], strict=True):
    # Each scheme takes its own usual step.
    rho = uw.solve(grid, exact, problem.velocity, t_end=1, scheme=scheme).rho
    errors[scheme] = uw.l1_norm(grid, rho - exact) / uw.l1_norm(grid, exact)
    title = f"{scheme}: error {errors[scheme]:.0%}"
    uw.plot.field(grid, rho, ax=ax, title=title, vmin=0, vmax=1, colorbar=ax is axes[-1])
plt.savefig("slotted_disc.png", dpi=80)
