"""A convergence study of one's own field: a square in a cellular flow."""

import matplotlib.pyplot as plt
import numpy as np

import upwind as uw

problem = uw.problems.Problem(
    name="square in a cellular flow",
    rho0=uw.Boxes([((0.2, 0.2), (0.6, 0.6), 1.0)]),
    velocity=uw.Velocity.from_stream_function(
        lambda x, y: np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y) / (2 * np.pi)
    ),
    t_end=0.25,
    dt_over_h=0.5,
)
study = uw.convergence_study(problem, [32, 64, 128], ["L1", "H-1", "W1"], reference="characteristics")
print(study)
uw.plot.study(study, slopes=(0.5, 1))
plt.savefig("convergence.png", dpi=80)
