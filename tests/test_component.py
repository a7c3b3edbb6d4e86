"""The Solver inside other people's loops: setting its state, timing, stopping and copying."""

import copy
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import plain_scheme as plain
import upwind as uw
from upwind import Velocity

GRID = uw.Grid((14, 11), upper=(2, 1), boundary=["open", "periodic"])
RHO0 = np.random.default_rng(0).random(GRID.shape)


def shear(x, y):
    return np.sin(2 * np.pi * y), 0.5


SHEAR = Velocity.steady(shear)
EPOCH = 1.8e9


@pytest.mark.sanitize
@pytest.mark.parametrize("shape", [(37,), (41, 35), (5, 9, 34)], ids=str)
@pytest.mark.parametrize("masked", [False, True])
def test_setting_everything_between_steps(shape, masked, rng):
    grid = plain.random_grid(rng, shape, masked)
    inside = True if grid.inside is None else grid.inside
    rho, source, dt, added = rng.random(shape) * inside, 0.0, 1e-4, 0.0
    # A constant is laid out otherwise than the full arrays that follow it.
    solver = uw.Solver(grid, rho, [0] * len(shape), dt=dt)
    faces = uw.face_averages(grid, solver.velocity)
    for turn in range(9):
        solver.advance(2)
        for _ in range(2):
            rho = plain.step(grid, rho, faces, dt) + dt * source * inside
        if turn % 2:
            faces = plain.random_faces(rng, grid)
            solver.velocity = Velocity.from_faces(faces)
        if turn % 3 == 0:
            solver.source = given = [rng.random(shape), 2.0, None][turn // 3]
            source = 0.0 if given is None else given
        if turn % 4 == 2:
            added += rho.sum() * grid.cell_volume / 2
            solver.rho *= 1.5
            rho = 1.5 * rho
    assert_allclose(solver.rho, rho, atol=1e-13)
    assert (solver.steps, solver.t) == (18, 18 * dt)
    assert solver.budget.changes == pytest.approx(added) and abs(solver.budget.residual) < 1e-13


def test_a_chosen_step_follows_the_velocity_that_is_set():
    solver = uw.Solver(uw.Grid(10), np.arange(10), 1, courant=0.5)
    solver.advance(2)
    solver.velocity = -5
    assert solver.dt == pytest.approx(0.01)
    solver.advance(3)
    solver.velocity = 0
    solver.advance(1)
    assert solver.t == pytest.approx(0.14)


def test_what_is_refused_changes_nothing():
    solver, untouched = (uw.Solver(GRID, RHO0, SHEAR, source=1) for _ in range(2))
    for name, value, message in [
        ("rho", np.full(GRID.shape, np.nan), "rho must be finite"),
        ("rho", RHO0.T, "rho has shape"),
        ("source", np.ones(3), "source has shape"),
        ("velocity", Velocity.steady(lambda x, y: (x * y, y)), "not periodic"),
        ("velocity", (1, 2, 3), "3 components"),
        ("velocity", shear, "Velocity.steady"),
        ("velocty", SHEAR, "no attribute 'velocty'.*did you mean 'velocity'"),
        ("t", 3, "cannot be set"),
    ]:
        with pytest.raises((ValueError, TypeError, AttributeError), match=message):
            setattr(solver, name, value)
        solver.advance(1)
        untouched.advance(1)
    assert_array_equal(solver.rho, untouched.rho)
    assert solver.velocity is SHEAR and solver.source == 1


def test_rho_is_a_copy_and_says_so():
    solver = uw.Solver(GRID, 3, SHEAR)
    solver.rho[...] = 0
    assert (solver.rho == 3).all() and "not the solver" in uw.Solver.rho.__doc__


def test_a_subclass_keeps_its_own_attributes():
    class Labelled(uw.Solver):
        pass

    solver = Labelled(GRID, RHO0, SHEAR)
    solver.label = "mine"
    assert copy.copy(solver).label == "mine"


def flows(t0):
    return {
        "steady": SHEAR,
        "factor": SHEAR.scaled(lambda t: math.sin(3 * (t - t0))),
        "pulse": SHEAR.scaled(lambda t: 4 * math.exp(-(((t - t0 - 0.5) / 0.01) ** 2))),
        "reversed": SHEAR.reversed_at(t0 + 0.375),
        "frames": Velocity.from_frames([0 * SHEAR, SHEAR, -SHEAR], t0 + np.array([0, 0.25, 1])),
        "unsteady": Velocity.unsteady(lambda t, x, y: shear(x, y - (t - t0))),
    }


@pytest.mark.parametrize("dt", [None, 0.007])
@pytest.mark.parametrize("name", flows(0))
def test_the_starting_time_only_shifts_a_run(name, dt):
    def run(t0):
        return uw.solve(
            GRID,
            RHO0,
            flows(t0)[name],
            t0=t0,
            t_end=t0 + 1,
            dt=dt,
            snapshots=[t0 + 0.5],
            source=1,
            source_factor=lambda t: t - t0,
        )

    expected = run(0)
    for t0, atol in [(-3.0, 1e-8), (EPOCH, 3e-5)]:
        result = run(t0)
        assert (result.t, result.snapshots[0].t, result.steps) == (t0 + 1, t0 + 0.5, expected.steps)
        assert_allclose(result.rho, expected.rho, rtol=0, atol=atol)
        assert_allclose(result.snapshots[0].rho, expected.snapshots[0].rho, rtol=0, atol=atol)


def test_no_time_is_lost_at_an_epoch():
    solver = uw.Solver(uw.Grid(1), 0, 0, t0=EPOCH, dt=1, source=1)
    solver.advance_to(EPOCH + 2 + 2**-11)
    assert (solver.steps, solver.rho[0]) == (3, 2 + 2**-11)
    assert uw.solve(uw.Grid(1), 0, 0, t0=EPOCH, t_end=EPOCH + 0.3, dt=0.1).steps == 3


@pytest.mark.parametrize("courant", [0.25, 1])
def test_courant(courant):
    solver = uw.Solver(uw.Grid(8), np.arange(8), -2, courant=courant)
    solver.advance(200)
    assert solver.t == 200 * courant / 16


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"courant": 1.1}, "courant must be at most 1"),
        ({"courant": 0}, "courant must be positive"),
        ({"courant": 0.5, "dt": 0.1}, "pass only one"),
        ({"t0": 2}, "t_end must not be before t0=2"),
        ({"t0": 0.5, "snapshots": [0.2]}, "between 0.5 and"),
        ({"t0": -EPOCH, "dt": 1e-9}, "lost in rounding"),
    ],
)
def test_bad_timing(options, message):
    with pytest.raises(ValueError, match=message):
        uw.solve(GRID, RHO0, SHEAR, t_end=1, **options)


@pytest.mark.parametrize("seed", range(4))
def test_max_dt_is_the_limit(seed):
    rng = np.random.default_rng(seed)
    grid = plain.random_grid(rng, tuple(rng.integers(2, 15, 1 + seed % 3)), masked=seed > 2)
    faces = plain.random_faces(rng, grid)
    expected = plain.largest_stable_step(grid, faces)
    assert uw.max_dt(grid, Velocity.from_faces(faces)) == pytest.approx(expected, rel=1e-13)


EAST, NORTH = Velocity.constant((1, 0)), Velocity.constant((0, 1))


@pytest.mark.parametrize(
    ("velocity", "span", "speed"),
    [
        (EAST.reversed_at(1), (0, 2), 1),
        (EAST.scaled(math.sin), (0.5,), math.sin(0.5)),
        (EAST.scaled(math.sin), (0, 1), math.sin(1)),
        (EAST.scaled(math.cos) + NORTH.scaled(math.sin), (0.1, 3), 2**0.5),
        (EAST.scaled(lambda t: 9 * math.exp(-(((t - 1.3) / 0.002) ** 2))), (0, 3), 9),
        (Velocity.piecewise([EAST, -7 * NORTH], [0.999], period=1), (0, 5), 7),
        (Velocity.from_frames([EAST, 3 * NORTH, EAST], [0, 0.7, 2]), (0, 2), 3),
        (Velocity.unsteady(lambda t, x, y: (t * (3 - t), 0)), (0, 2.2), 2.25),
        (0 * EAST, (0, 1), 0),
    ],
)
def test_max_dt_over_a_span(velocity, span, speed):
    assert 1 / uw.max_dt(uw.Grid((5, 5)), velocity, *span) == pytest.approx(5 * speed, rel=1e-9)


def test_dt_is_optional_everywhere():
    grid, rho0 = uw.Grid((6, 5)), RHO0[:6, :5]
    solver = uw.Solver(grid, rho0, SHEAR)
    solver.advance()
    assert_allclose(uw.transition_matrix(grid, SHEAR).T @ rho0.ravel(), solver.rho.ravel())
    growing = uw.transition_matrix(grid, SHEAR.scaled(lambda t: t), t=0)
    assert 0 <= growing.diagonal().min() < 0.8
    sample = uw.markov.sample(grid, SHEAR, t_end=2, rho0=rho0, particles=3)
    assert sample.steps == uw.solve(grid, rho0, SHEAR, t_end=2).steps
    squeeze = Velocity.steady(lambda x: -x).scaled(lambda t: t)
    found = uw.compressibility(uw.Grid(7, boundary="open"), squeeze, t_end=2)
    assert found.exponent == pytest.approx(2)


def test_a_callback_stops_the_run():
    def watch(solver):
        if solver.t >= 0.25:
            raise StopIteration
        return "What it returns does not matter."

    options = {"dt": 1 / 64, "snapshots": [0.1, 0.25, 0.3]}
    result = uw.solve(GRID, RHO0, SHEAR, t_end=1, callback=watch, **options)
    assert (result.t, [state.t for state in result.snapshots]) == (0.25, [0.1, 0.25])
    assert_array_equal(result.rho, uw.solve(GRID, RHO0, SHEAR, t_end=0.25, dt=1 / 64).rho)


def test_a_callback_may_react():
    def decay(solver):
        solver.rho = solver.rho / 2

    result = uw.solve(uw.Grid(4), 8, 1, t_end=0.75, dt=0.25, callback=decay)
    assert (result.rho == 1).all() and result.budget.changes == -7


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))]
)
@pytest.mark.parametrize("steps", [0, 7])
def test_a_copy_goes_on_by_itself(duplicate, steps):
    source = np.ones(GRID.shape)
    options = {"t0": 5.0, "source": source, "source_factor": math.cos, "inflow": np.hypot}
    solver = uw.Solver(GRID, [RHO0, 1], SHEAR.scaled(math.sin), **options)
    solver.advance(steps)
    source[...] = 9
    solver.rho += 1
    twin, before = duplicate(solver), solver.rho
    twin.advance_to(6.5)
    assert_array_equal(solver.rho, before)
    solver.advance_to(6.5)
    assert_array_equal(twin.rho, solver.rho)
    assert twin.steps == solver.steps
    for name, masses in vars(solver.budget).items():
        assert_allclose(getattr(twin.budget, name), masses, rtol=1e-13)


def test_volumes_and_centroids():
    grid = uw.Grid((4, 2), lower=(-1, 0), upper=(1, 3))
    assert_array_equal(grid.volumes, np.full((4, 2), 0.75))
    assert grid.centroids.shape == (4, 2, 2) and grid.centroids[1, 1].tolist() == [-0.25, 2.25]
    assert uw.Grid(2).centroids.tolist() == [[0.25], [0.75]]
