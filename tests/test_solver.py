"""Time steps, stability, snapshots and callbacks."""

import io
import itertools
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import plain_scheme as plain
import upwind as uw
from upwind import Velocity
from upwind._base import progress

GRID = uw.Grid((24, 20))
RHO0 = np.random.default_rng(0).random(GRID.shape)
SHEAR = Velocity.steady(lambda x, y: (np.sin(2 * np.pi * y), 0.5))
CROSS = Velocity.steady(lambda x, y: (0, np.cos(2 * np.pi * x)))
VELOCITIES = {
    "steady": SHEAR,
    "reversed": SHEAR.reversed_at(0.1234),
    "from rest": SHEAR.scaled(lambda t: math.sin(9 * t)),
    "sum": SHEAR.scaled(math.cos) + CROSS.scaled(lambda t: t),
    "pieces": Velocity.piecewise([0 * SHEAR, CROSS, SHEAR], [0.033, 0.15]),
    "periodic": Velocity.piecewise([SHEAR, CROSS], [0.02], period=0.07),
    "unsteady": Velocity.unsteady(lambda t, x, y: (t * np.sin(2 * np.pi * (y - t)), 0.3)) + CROSS,
}


@pytest.mark.parametrize("velocity", VELOCITIES.values(), ids=VELOCITIES)
def test_steps_use_the_averages_over_each_step(velocity):
    expected, times = RHO0, [*np.arange(25) * 0.01, 0.247]
    for t0, t1 in itertools.pairwise(times):
        expected = plain.step(GRID, expected, uw.face_averages(GRID, velocity, t0, t1), t1 - t0)
    result = uw.solve(GRID, RHO0, velocity, t_end=0.247, dt=0.01)
    assert (result.t, result.steps, result.grid) == (0.247, 25, GRID)
    assert_allclose(result.rho, expected, atol=1e-13)


@pytest.mark.parametrize("dt", [0.01, None])
@pytest.mark.parametrize("velocity", VELOCITIES.values(), ids=VELOCITIES)
def test_splitting_a_run_changes_no_bit(velocity, dt):
    outcomes = set()
    for calls in ([40], [1] * 40, [7, 0, 2, 31]):
        solver = uw.Solver(GRID, RHO0, velocity, dt=dt)
        for steps in calls:
            solver.advance(steps)
        outcomes.add((solver.t, solver.steps, solver.rho.tobytes()))
    assert len(outcomes) == 1
    assert solver.rho.min() >= 0


@pytest.mark.parametrize(
    ("t_end", "dt", "steps"),
    [(0.3, 0.1, 3), (0.7, 0.1, 7), (1, 1 / 49, 49), (0, 1, 0), (1e-14, 1, 1), (0.300001, 0.1, 4)],
)
def test_no_sliver_of_a_step(t_end, dt, steps):
    result = uw.solve(uw.Grid(4), np.ones(4), Velocity.constant(1), t_end=t_end, dt=dt)
    assert (result.t, result.steps) == (t_end, steps)


def test_advance_to_a_whole_step_keeps_the_clock():
    solver = uw.Solver(GRID, RHO0, VELOCITIES["sum"], dt=0.01)
    for t in (0.07, 0.07, 0.3):
        solver.advance_to(t)
    assert_array_equal(solver.rho, uw.solve(GRID, RHO0, VELOCITIES["sum"], t_end=0.3, dt=0.01).rho)
    with pytest.raises(ValueError, match="cannot go back"):
        solver.advance_to(0.1)


def test_courant_number_one_shifts_the_data():
    rho0 = np.arange(49.0)
    result = uw.solve(
        uw.Grid(49), rho0, Velocity.constant(-0.7), t_end=10 / 49 / 0.7, dt=1 / 49 / 0.7
    )
    assert_allclose(result.rho, np.roll(rho0, -10), atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_stability_limit_is_per_cell(seed):
    rng = np.random.default_rng(seed)
    grid = plain.random_grid(rng, tuple(rng.integers(2, 15, 1 + seed % 3)), masked=seed > 5)
    faces = plain.random_faces(rng, grid)
    limit, rho0 = plain.largest_stable_step(grid, faces), np.ones(grid.shape)
    uw.Solver(grid, rho0, Velocity.from_faces(faces), dt=limit).advance(2)
    with pytest.raises(uw.CFLError, match="largest stable step") as caught:
        uw.Solver(grid, rho0, Velocity.from_faces(faces), dt=limit * (1 + 1e-9)).advance(1)
    assert pickle.loads(pickle.dumps(caught.value)).max_dt == pytest.approx(limit, rel=1e-13)


RAMPS = [
    Velocity.constant(1).scaled(lambda t: t),
    Velocity.constant(9).scaled(lambda t: t) + Velocity.constant(-8).scaled(lambda t: t),
    Velocity.unsteady(lambda t, x: t),
]


@pytest.mark.parametrize("velocity", RAMPS)
def test_the_state_stays_at_the_last_good_step(velocity):
    solver, good = (uw.Solver(uw.Grid(10), np.arange(10), velocity, dt=0.1) for _ in range(2))
    with pytest.raises(uw.CFLError):
        solver.advance(100)
    good.advance(10)
    assert (solver.steps, solver.t) == (10, 1.0)
    assert_array_equal(solver.rho, good.rho)


@pytest.mark.parametrize(
    "make", [Velocity.constant(1).scaled, lambda g: Velocity.unsteady(lambda t, x: g(t))]
)
def test_automatic_steps_follow_a_field_that_starts_at_rest(make):
    grid = uw.Grid(200)
    velocity = make(lambda t: math.sin(2 * math.pi * t) * (t > 1))
    result = uw.solve(grid, np.arange(200) == 50, velocity, t_end=2, snapshots=[1.5])
    for state, centre in ((result.snapshots[0], 0.2525 + 1 / np.pi), (result, 0.2525)):
        assert state.rho.min() >= 0
        assert state.rho @ grid.centers[0] == pytest.approx(centre, abs=1e-8)
    assert result.rho.max() < 0.5 and result.steps < 600


def test_a_field_at_rest_and_one_that_blows_up():
    assert_array_equal(uw.solve(GRID, RHO0, 0 * SHEAR, t_end=1e9).rho, RHO0)
    with pytest.raises(OverflowError, match="without bound"), pytest.warns(RuntimeWarning):
        uw.solve(GRID, RHO0, SHEAR.scaled(lambda t: 0.01 / (abs(1 - t) + 1e-300)), t_end=2)


@pytest.mark.parametrize("dt", [0.01, None])
def test_snapshots_and_callbacks_leave_the_run_alone(dt):
    def run(t_end, **options):
        return uw.solve(GRID, RHO0, VELOCITIES["reversed"], t_end=t_end, dt=dt, **options)

    seen = []
    result = run(
        0.3,
        snapshots=[0.3, 0, 0.123, 0.06],
        callback=lambda s: seen.append(s.steps),
        callback_every=3,
    )
    assert seen == list(range(3, result.steps + 1, 3))
    assert [state.t for state in result.snapshots] == [0, 0.06, 0.123, 0.3]
    for state in (*result.snapshots, result):
        assert_array_equal(state.rho, run(state.t).rho)
        assert state.steps == run(state.t).steps


def test_any_real_array_is_accepted_and_none_is_changed():
    values = np.arange(480).reshape(GRID.shape) % 7
    expected = uw.solve(GRID, values.astype(float), SHEAR, t_end=0.1).rho
    frozen = values.astype(float)
    frozen.flags.writeable = False
    reversed_view = frozen[::-1].copy()[::-1]
    for rho0 in (
        values,
        values.tolist(),
        values.astype(">f4"),
        np.asfortranarray(frozen),
        frozen,
        reversed_view,
    ):
        solver = uw.Solver(GRID, rho0, SHEAR)
        before = solver.rho
        solver.advance_to(0.1)
        assert_array_equal(solver.rho, expected)
        assert_array_equal(before, values)
        assert_array_equal(rho0, values)


def test_what_lies_outside_the_domain_is_ignored(rng):
    grid = uw.Grid((9, 8), boundary=["periodic", "open"], inside=rng.random((9, 8)) < 0.8)
    faces = plain.random_faces(rng, grid)
    spoiled = [np.where(u == 0, np.nan, u) for u in faces]
    rho0 = np.where(grid.inside, 1.0, np.nan)
    result = uw.solve(grid, rho0, Velocity.from_faces(spoiled), t_end=0.1, dt=0.01)
    assert_allclose(result.rho, plain.run(grid, rho0, faces, 0.01, 10), atol=1e-14)
    assert not result.rho[~grid.inside].any()


def test_a_solver_resumes_after_an_exception_in_a_users_function():
    faults = [KeyError("mine")]

    def g(t):
        if t > 0.1 and faults:
            raise faults.pop()
        return t

    solver = uw.Solver(GRID, RHO0, SHEAR.scaled(g), dt=0.01)
    with pytest.raises(KeyError, match="mine"):
        solver.advance_to(0.2)
    solver.advance_to(0.2)
    assert_array_equal(solver.rho, uw.solve(GRID, RHO0, SHEAR.scaled(g), t_end=0.2, dt=0.01).rho)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    uw.solve(GRID, RHO0, SHEAR, t_end=1)
    assert "s left" in stream.getvalue() if terminal else stream.getvalue() == ""


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"rho0": RHO0.T}, ValueError, r"rho0 has shape \(20, 24\).*transpose"),
        ({"rho0": np.where(RHO0 > 0.9, np.nan, 0)}, ValueError, "rho0 must be finite.* NaN at"),
        ({"rho0": np.ma.masked_greater(RHO0, 0.9)}, ValueError, "rho0 must be finite"),
        ({"rho0": RHO0 * 1j}, TypeError, "rho0 is complex"),
        ({"rho0": RHO0 * 1e308}, OverflowError, "outgrown"),
        ({"dt": 0}, ValueError, "dt must be positive, got 0"),
        ({"dt": np.nan}, ValueError, "dt must be finite"),
        ({"dt": 1e-300}, ValueError, "would take"),
        ({"t_end": -1}, ValueError, "t_end must not be negative"),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"snapshots": [2]}, ValueError, "snapshots must lie between"),
        ({"grid": (24, 20)}, TypeError, "must be a Grid"),
        ({"grid": uw.Grid((10**6, 10**6)), "rho0": np.hypot}, MemoryError, "GB"),
    ],
)
def test_bad_arguments(change, error, message):
    with pytest.raises(error, match=message):
        uw.solve(**{"grid": GRID, "rho0": RHO0, "velocity": SHEAR, "t_end": 0.1, **change})


def test_one_point_rule_with_a_field_whose_axes_change(rng):
    grid, dt = uw.Grid((7, 9), boundary="open"), 0.01

    def field(t, x, y):
        return [(x * y - t, t - x * y), (y, t), (t, x + y), (x - y, x)][int(t / dt) % 4]

    rho0 = expected = rng.normal(size=grid.shape)
    for t in (np.arange(9) + 0.5) * dt:
        u = field(t, *np.meshgrid(grid.edges[0], grid.centers[1], indexing="ij"))[0]
        v = field(t, *np.meshgrid(grid.centers[0], grid.edges[1], indexing="ij"))[1]
        expected = plain.step(grid, expected, [u, v], dt)
    result = uw.solve(grid, rho0, Velocity.unsteady(field, points=1), t_end=9 * dt, dt=dt)
    assert_allclose(result.rho, expected, atol=1e-14)
