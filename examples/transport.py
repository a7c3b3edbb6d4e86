"""The distance in the paper's theorem, for the error of its Sobolev experiment."""

import matplotlib.pyplot as plt

import upwind as uw

problem = uw.problems.paper_sobolev()
result = problem.solve(96)
distance = uw.kr_distance(result.grid, result.rho, problem.exact(result.grid, 2), r=96**-0.5)
print(f"{distance.lower:.6f} <= KR <= {distance.upper:.6f}")
uw.plot.transport(distance)
plt.savefig("transport.png", dpi=80)
