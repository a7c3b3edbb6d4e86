"""A bump goes round an L-shaped domain. No mass crosses the walls."""

import matplotlib.pyplot as plt

import upwind as uw

result = uw.problems.l_shape().solve(256, t_end=1.2, snapshots=[0, 0.6, 1.2])

_, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for ax, state in zip(axes, result.snapshots, strict=True):
    print(f"t = {state.t:g}: mass {uw.l1_norm(state.grid, state.rho):.15f}")
    uw.plot.field(
        state.grid, state.rho, ax=ax, title=f"t = {state.t:g}", vmax=1, colorbar=ax is axes[-1]
    )
plt.savefig("masked_domain.png", dpi=80)
