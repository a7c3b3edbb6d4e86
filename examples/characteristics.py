"""Random characteristics in a rough vortex, beside the true ones."""

import matplotlib.pyplot as plt

import upwind as uw

problem = uw.problems.rough_vortex()
n = 128
starts = [(0.5 + radius, 0.5) for radius in (0.1, 0.25, 0.4)] * 4
sample = uw.markov.sample(
    problem.grid(n), problem.velocity, points=starts, t_end=2, dt=0.5 / n, seed=1, paths=True
)
print(f"martingale's mean maximum: {sample.martingale_max.mean():.3f}; sqrt(h) = {n**-0.5:.3f}")
print(f"cost of the standard coupling: {sample.coupling_cost(r=n**-0.5):.3f}")
uw.plot.paths(sample)
plt.savefig("characteristics.png", dpi=80)
