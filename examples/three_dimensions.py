"""A ball is stretched by a 3D flow and brought back. What does not return is the scheme's error."""

import matplotlib.pyplot as plt

import upwind as uw

result = uw.problems.deformation_3d().solve(64, snapshots=[0, 0.75, 1.5])

_, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for ax, state in zip(axes, result.snapshots, strict=True):
    title = f"t = {state.t:g}"
    uw.plot.field(
        state.grid, state.rho, ax=ax, at=0.35, title=title, vmax=1, colorbar=ax is axes[-1]
    )
plt.savefig("three_dimensions.png", dpi=80)
