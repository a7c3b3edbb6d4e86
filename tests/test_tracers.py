"""Several tracers in one field equal as many runs."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import plain_scheme as plain
import upwind as uw
from upwind import Velocity

GRID = uw.Grid((6, 5), boundary=["open", "wall"])


@pytest.mark.sanitize
@pytest.mark.parametrize("tiling", ["", "4,2,3,4"])
@pytest.mark.parametrize("shape", [(23,), (37, 41), (7, 9, 11)], ids=str)
def test_each_equals_its_own_run(isa, shape, tiling, rng, monkeypatch):
    monkeypatch.setenv("UPWIND_TILE", tiling)
    grid = uw.Grid(shape, boundary=["open", "periodic", "wall"][: len(shape)])
    velocity = Velocity.from_faces(plain.random_faces(rng, grid)).scaled(math.cos)
    rho0 = [rng.random(shape), lambda *x: sum(x), 2]
    each = {
        "source": [None, rng.random(shape), 1.5],
        "source_factor": [None, math.sin, None],
        "inflow": [{"x_low": 3}, None, lambda *x: 1 + x[-1]],
        "inflow_factor": [math.exp, None, None],
    }
    shared = {"t_end": 0.1, "snapshots": [0.033], "threads": 2}
    result = uw.solve(grid, rho0, velocity, **shared, **each)
    assert result.rho.shape == (3, *shape) and abs(result.budget.residual).max() < 1e-13
    for n in range(3):
        alone = uw.solve(grid, rho0[n], velocity, **shared, **{k: v[n] for k, v in each.items()})
        assert_array_equal(result.rho[n], alone.rho)
        assert_array_equal(result.snapshots[0].rho[n], alone.snapshots[0].rho)
        for name, mass in vars(alone.budget).items():
            assert getattr(result.budget, name)[n] == pytest.approx(mass, abs=1e-14)


def test_the_velocity_is_averaged_once():
    def count_calls(rho0):
        calls = []
        uw.solve(GRID, rho0, Velocity.steady(lambda x, y: (calls.append(1) or y, 0)), t_end=1)
        return len(calls)

    assert count_calls(np.ones((8, 6, 5))) == count_calls(1)


@pytest.mark.parametrize(
    ("inflow", "expected"),
    [
        (2, [2, 2]),
        ([1, 3], [1, 3]),
        ({"x_low": [1, 3]}, [1, 3]),
        ({"x_low": np.full(5, 4)}, [4, 4]),
        ({"x_low": np.repeat([[1], [3]], 5, 1)}, [1, 3]),
        ([None, {"x_low": 3}], [0, 3]),
    ],
)
def test_forms_of_inflow(inflow, expected):
    result = uw.solve(GRID, [0, 0], (1, 0), t_end=2, courant=1, inflow=inflow)
    assert_allclose(result.rho, np.broadcast_to(np.reshape(expected, (2, 1, 1)), (2, 6, 5)))


def test_setting_and_measuring():
    solver = uw.Solver(GRID, np.ones((1, 6, 5)), (0, 0), dt=0.5)
    assert solver.rho.shape == (1, 6, 5) and "1 tracer" in repr(solver)
    solver = uw.Solver(GRID, [1, 2], (0, 0), dt=0.5)
    solver.rho, solver.source = solver.rho[::-1], np.array([4, 0])
    series = uw.time_series(solver, [0, 0.25, 1], ["mass"])
    assert_allclose(series["mass"], [[2, 1], [3, 1], [6, 1]])
    assert_allclose(solver.budget.changes, [1, -1])
    data = uw.solve(GRID, [1, 2], (0, 0), t_end=1).to_xarray()
    assert data.rho.dims == ("time", "tracer", "x", "y")


@pytest.mark.parametrize(
    ("rho0", "options", "message"),
    [
        ([1, 2], {"source": [1, 2, 3]}, "one for each of the 2"),
        ([1, np.ones(3)], {}, r"rho0\[1\] has shape \(3,\)"),
        ([1, np.nan], {}, r"rho0\[1\] must be finite"),
        ([], {}, "at least one tracer"),
        ([0] * 5, {"inflow": [1, 2, 3, 4, 5]}, r"may be an array for all.*\(5, 5\)"),
        (1, {"source": [np.ones((6, 5))] * 2}, "source has shape"),
    ],
)
def test_bad_tracers(rho0, options, message):
    with pytest.raises(ValueError, match=message):
        uw.Solver(GRID, rho0, (1, 0), **options)


def test_a_list_of_numbers_in_one_dimension_is_a_field():
    with pytest.raises(ValueError, match=r"rho0 has shape \(3,\)"):
        uw.Solver(uw.Grid(4), [1, 2, 3], 1)
