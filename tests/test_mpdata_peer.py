"""MPDATA agrees with PyMPDATA, whose results tests/data/pympdata/make.py has stored."""

from pathlib import Path

import numpy as np
import pytest

import upwind as uw


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize(("size", "dt", "scale"), [(1, 1, 1), (3e5, 60, 1e-30), (1e-4, 1e-7, 1e30)])
def test_periodic_flows_without_divergence(ndim, size, dt, scale):
    stored = np.load(Path(__file__).parent / "data" / "pympdata" / f"{ndim}d.npz")
    grid = uw.Grid(stored["rho0"].shape, upper=[size * (a + 1) for a in range(ndim)])
    faces = [stored[f"c{a}"] * h / dt for a, h in enumerate(grid.spacing)]
    result = uw.solve(
        grid,
        scale * stored["rho0"],
        uw.Velocity.from_faces(faces),
        t_end=int(stored["steps"]) * dt,
        dt=dt,
        scheme="mpdata",
    )
    np.testing.assert_allclose(result.rho / scale, stored["rho"], rtol=0, atol=1e-10)
