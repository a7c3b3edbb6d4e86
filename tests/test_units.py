"""No result depends on the units, and the automatic step passes over nothing."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from upwind import Velocity

TAU = 2 * np.pi


def velocities(grid, length, time):
    """The same flows, for a box of this length and a run of this time."""
    speed, k = length / time, TAU / length
    across = Velocity.steady(lambda x, y: (speed * np.sin(k * y), 0))
    up = Velocity.steady(lambda x, y: (0, speed * np.sin(k * x)))
    bare = Velocity.steady(lambda x, y: (np.sin(k * y), 0.3))
    faces = uw.face_averages(uw.Grid(grid.shape, upper=length), across + up)
    cells = speed * np.random.default_rng(1).normal(size=(2, *grid.shape))

    def pulse(t):
        return 9 * math.exp(-(((t / time - 0.6) / 0.02) ** 2))

    return {
        "rest": 0 * across,
        "constant": Velocity.constant((speed, -0.3 * speed)),
        "steady": across + up,
        "stream": Velocity.from_stream_function(lambda x, y: speed / k * np.sin(k * (x + y))),
        "faces": Velocity.from_faces(faces),
        "cells": uw.divergence_free(Velocity.from_cells(cells)),
        "reversed": across.reversed_at(0.37 * time),
        "mixer": across.scaled(lambda t: math.cos(TAU * t / time))
        + up.scaled(lambda t: math.sin(TAU * t / time)),
        "units in the factor": bare.scaled(lambda t: speed * math.sin(TAU * t / time)),
        "late": across.scaled(lambda t: 1.0 * (t > 0.41 * time)),
        "pulse": across.scaled(pulse),
        "dying": across.scaled(lambda t: 40 * math.exp(-90 * t / time)),
        "pieces": Velocity.piecewise([0 * up, up, -up, 0 * up], time * np.array([0.5, 0.6, 0.7])),
        "periodic": Velocity.piecewise([across, 0.1 * up], [0.11 * time], period=0.31 * time),
        "frames": Velocity.from_frames(
            [0 * up, up, -across, up], time * np.array([0, 0.3, 0.4, 1])
        ),
        "unsteady": Velocity.unsteady(lambda t, x, y: (speed * np.sin(k * y - t / time), 0)),
        "unsteady from rest": Velocity.unsteady(
            lambda t, x, y: (speed * np.sin(k * y) * math.sin(TAU * t / time), 0), points=2
        ),
    }


def run(name, length, time):
    grid = uw.Grid((13, 11), upper=length, boundary=["open", "periodic"])
    return uw.solve(
        grid,
        lambda x, y: np.sin(TAU * (x + y) / length),
        velocities(grid, length, time)[name],
        t_end=time,
        snapshots=[0.55 * time],
        source=lambda x, y: np.cos(TAU * x / length) / time,
        source_factor=lambda t: math.sin(5 * t / time),
        inflow=lambda x, y: y / length,
        inflow_factor=lambda t: t / time,
    )


@pytest.mark.parametrize("name", velocities(uw.Grid((3, 3)), 1, 1))
def test_rescaling_changes_nothing(name):
    expected = run(name, 1.0, 1.0)
    for units in [(1e6, 1.0), (1e-6, 1.0), (1.0, 1e6), (1.0, 1e-6), (3e5, 7e-5)]:
        result = run(name, *units)
        assert result.steps == expected.steps, units
        assert_allclose(result.rho, expected.rho, rtol=0, atol=1e-8)
        assert_allclose(result.snapshots[0].rho, expected.snapshots[0].rho, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    "name", ["mixer", "late", "pulse", "pieces", "frames", "unsteady from rest"]
)
def test_the_automatic_run_does_not_depend_on_its_calls(name):
    grid = uw.Grid((13, 11))
    arguments = grid, np.hypot, velocities(grid, 1, 1)[name]
    plain = uw.solve(*arguments, t_end=1)
    watched = uw.solve(*arguments, t_end=1, snapshots=np.linspace(0, 1, 38))
    solver = uw.Solver(*arguments)
    assert 0 < solver.dt < 1
    solver.advance(2)
    solver.advance_to(1)
    assert_array_equal(watched.rho, plain.rho)
    assert_array_equal(solver.rho, plain.rho)


def there_and_back(t):
    return math.sin(TAU * (t - 100)) * (100 < t < 101)


@pytest.mark.parametrize(
    "velocity",
    [
        Velocity.piecewise([Velocity.constant(c) for c in (0, 2, -2, 0)], [100, 100.16, 100.32]),
        Velocity.piecewise([Velocity.constant(c) for c in (1e-9, 2, -2, 0)], [100, 100.16, 100.32]),
        Velocity.from_frames(
            [Velocity.constant(c) for c in (0, 0, 2, 0, -2, 0, 0)],
            [0, 100, 100.16, 100.32, 100.48, 100.64, 202],
        ),
        Velocity.constant(1).scaled(there_and_back),
        Velocity.constant(1).scaled(there_and_back) + Velocity.constant(1e-7),
        Velocity.unsteady(lambda t, x: there_and_back(t), points=2),
        Velocity.unsteady(lambda t, x: there_and_back(t) + 1e-7, points=2),
    ],
)
def test_a_burst_that_cancels_out_is_resolved(velocity):
    """It carries a cell's mass 0.32 away and back, in steps that each spread it."""
    grid, farthest = uw.Grid(100), []
    uw.solve(
        grid,
        np.arange(100) == 20,
        velocity,
        t_end=202,
        callback=lambda solver: farthest.append(solver.rho @ grid.centers[0]),
    )
    assert max(farthest) == pytest.approx(0.205 + 0.32, abs=0.012)
    assert len(farthest) < 1000


@pytest.mark.parametrize("rest", [0.0, 1e-9])
def test_the_velocity_is_not_called_beyond_the_end(rest):
    times = []
    velocity = Velocity.constant(1).scaled(lambda t: times.append(t) or rest)
    assert uw.solve(uw.Grid(8), np.ones(8), velocity, t_end=3, snapshots=[1]).t == 3
    assert 2.9 < max(times) <= 3


def test_a_study_in_other_units():
    def errors(length, time, density):
        k = TAU / length
        problem = uw.problems.Problem(
            grid=lambda n: uw.Grid((n, n), upper=length),
            rho0=lambda x, y: density * (abs(x / length - 0.47) + abs(y / length - 0.52) < 0.13),
            velocity=Velocity.steady(lambda x, y: (length / time * np.sin(k * y), 0)),
            t_end=0.3 * time,
        )
        found = uw.convergence_study(problem, [8, 12], ["L1", "H-1", "W1", "KR"], rtol=1e-6).errors
        powers = {"L1": 2, "H-1": 2, "W1": 3, "KR": 2}
        return [found[name] / density / length**power for name, power in powers.items()]

    assert_allclose(errors(1e6, 1e-6, 1e-15), errors(1, 1, 1), rtol=1e-4)


def test_a_reference_that_loses_mass_is_named():
    problem = uw.problems.Problem(
        rho0=lambda x, y: 1e-15,
        velocity=Velocity.constant((1, 0)),
        t_end=0.1,
        exact=lambda grid, t: np.full(grid.shape, 0.9e-15),
    )
    with pytest.raises(ValueError, match="closed domain, so check that the reference"):
        uw.convergence_study(problem, [4, 8], "W1")


def cusp(x, length=1):
    return np.cbrt(np.sin(TAU * x / length))


@pytest.mark.parametrize("length", [1, 3e5])
@pytest.mark.parametrize(
    "options",
    [{}, {"boundary": "wall"}, {"inside": np.outer(np.arange(12) < 6, np.ones(5, bool))}],
    ids=["seam", "wall", "mask"],
)
def test_a_cusp_that_rounding_moves_off_a_seam_or_wall(options, length):
    grid = uw.Grid((12, 5), upper=length, **options)
    expected = np.cbrt(np.sin(TAU * np.arange(13) / 12).round(12))
    for velocity in (
        Velocity.steady(lambda x, y: (cusp(x, length), 0)),
        Velocity.steady(lambda x, y: (cusp(x, length) / 4, 0)) * 4 + Velocity.constant((0, 0)),
        Velocity.unsteady(lambda t, x, y: (2 * t * cusp(x, length), 0)),
    ):
        assert_allclose(uw.face_averages(grid, velocity, 0, 1)[0][:7, 2], expected[:7], atol=1e-5)


def test_a_stream_function_with_a_cusp_at_the_wall():
    velocity = Velocity.from_stream_function(lambda x, y: cusp(x / 2) * cusp(y / 2))
    assert abs(uw.divergence(uw.Grid((7, 9), boundary="wall"), velocity)).max() < 1e-3
    uw.face_averages(uw.Grid((7, 9), boundary="wall"), velocity)


def test_a_real_fault_beside_a_cusp_is_still_reported():
    with pytest.raises(ValueError, match="not periodic"):
        uw.face_averages(uw.Grid(8), Velocity.steady(lambda x: cusp(x) + 0.01 * x))
    with pytest.warns(RuntimeWarning, match="through a wall"):
        uw.face_averages(uw.Grid(8, boundary="wall"), Velocity.steady(lambda x: cusp(x) + 0.01))
