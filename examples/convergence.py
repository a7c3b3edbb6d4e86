"""A convergence study of one's own field: a bump in a cellular flow."""

import matplotlib.pyplot as plt
import numpy as np

import upwind as uw

problem = uw.problems.Problem(
    name="bump in a cellular flow",
    rho0=lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.4) ** 2) / 0.01),
    velocity=uw.Velocity.from_stream_function(
        lambda x, y: np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y) / (2 * np.pi)
    ),
    t_end=0.25,
    dt_over_h=0.5,
)
study = uw.convergence_study(problem, [64, 128, 256], ["L1", "H-1"], reference="characteristics")
print(study)
uw.plot.study(study, slopes=[1])
plt.savefig("convergence.png", dpi=80)
