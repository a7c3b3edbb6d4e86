"""Unsteady fields, whose face means a run interpolates in time."""

import copy
import math
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from numpy import cos, pi, sin

import upwind as uw
from upwind import Velocity
from upwind._velocity.in_time.lattices import Lattices

BOX = uw.Grid((37, 22), upper=(2, 1), boundary="wall")
DT = 0.0137


def gyre_stream(t, x, y):
    a = 0.25 * sin(pi * t / 5)
    return -0.1 * sin(pi * (a * x**2 + (1 - 2 * a) * x)) * sin(pi * y)


def gyre(t, x, y):
    a = 0.25 * sin(pi * t / 5)
    f, slope = pi * (a * x**2 + (1 - 2 * a) * x), 2 * a * x + 1 - 2 * a
    return -0.1 * pi * sin(f) * cos(pi * y), 0.1 * pi * slope * cos(f) * sin(pi * y)


def exact_gyre(t0, t1):
    """The steady field whose face means are those of the gyre over a step."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    rule = list(zip(t0 + (t1 - t0) * (nodes + 1) / 2, weights / 2, strict=True))
    return Velocity.from_stream_function(
        lambda x, y: sum(w * gyre_stream(t, x, y) for t, w in rule)
    )


def noise(grid):
    return np.random.default_rng(1).random(grid.shape)


def stepwise(f):
    """Every step is averaged on its own."""
    return Velocity.unsteady(f, tol=9e-13)


class Counted:
    def __init__(self, f):
        self.f, self.points, self.times = f, 0, []

    def __call__(self, t, *x):
        self.points += np.broadcast(*x).size
        self.times.append(t)
        return self.f(t, *x)


def centre(solver):
    return float((solver.rho * solver.grid.centroids[..., 0]).sum() / solver.rho.sum())


@pytest.mark.parametrize("tol", [None, 1e-4])
@pytest.mark.parametrize("make", [Velocity.unsteady, Velocity.unsteady_stream_function])
def test_every_step_has_the_exact_face_means_within_the_tolerance(make, tol):
    u = make(gyre if make == Velocity.unsteady else gyre_stream, tol=tol)
    solver, worst = uw.Solver(BOX, 0, u, dt=DT), 0
    board = np.indices(BOX.shape).sum(axis=0) % 2.0
    for _ in range(45):
        solver.advance(16)
        solver.rho, exact = board, exact_gyre(solver.t, solver.t + DT)
        solver.advance(1)
        expected = uw.solve(BOX, board, exact, t_end=DT, dt=DT).rho
        worst = max(worst, abs(solver.rho - expected).max() / abs(expected - board).max())
    assert (tol or 1e-8) * 1e-5 < worst < (tol or 1e-8)


def test_a_long_run_samples_far_less_than_its_steps_would():
    grid, (fast, slow) = uw.Grid((150, 90), upper=(2, 1), boundary="wall"), map(Counted, [gyre] * 2)
    uw.solve(grid, 1, Velocity.unsteady(fast), t_end=3, dt=0.003)
    uw.solve(grid, 1, stepwise(slow), t_end=0.03, dt=0.003)
    assert fast.points < 100 * slow.points / 50
    assert {type(t) for t in fast.times} == {float}
    assert min(fast.times) >= 0


def wave(t, *x):
    return [0.3 + 0.2 * sin(2 * pi * x[a - 1] - 3 * t + a) for a in range(len(x))]


DOMAINS = {
    "1D": lambda: uw.Grid(50),
    "3D": lambda: uw.Grid((6, 5, 7)),
    "masked": lambda: uw.Grid((19, 14), inside=lambda x, y: np.hypot(x - 0.5, y - 0.5) > 0.2),
    "stretched": lambda: uw.MappedGrid.stretched(
        [np.linspace(0, 1, 15) ** 1.3] * 2, boundary="open"
    ),
    "mesh": lambda: uw.Mesh.voronoi(6, boundary="open"),
}


@pytest.mark.filterwarnings("ignore:the velocity points through a wall")
@pytest.mark.parametrize(
    ("domain", "options"),
    [
        *((name, {}) for name in DOMAINS),
        ("3D", {"scheme": "mpdata"}),
        ("mesh", {"scheme": "implicit"}),
        ("masked", {"diffusivity": 1e-3, "decay": 0.3, "form": "advective"}),
    ],
)
def test_every_domain_and_scheme_agrees_with_single_steps(domain, options, monkeypatch):
    grid, f = DOMAINS[domain](), Counted(wave)
    options = {"t_end": 0.1, "dt": 0.005, **options}
    ours = uw.solve(grid, noise(grid), Velocity.unsteady(f), **options).rho
    points, f.points = f.points, 0
    monkeypatch.setattr("upwind._velocity.in_time.interpolant._LEAST_TOLERANCE", 1)
    theirs = uw.solve(grid, noise(grid), Velocity.unsteady(f), **options).rho
    assert 0 < abs(ours - theirs).max() < 1e-9
    assert points < 0.7 * f.points


def test_switches_factors_and_steady_parts_combine_with_it():
    def velocity(make):
        turning = make(wave).scaled(lambda t: 1 + t).reversed_at(0.4321) + np.array([0.1, 0.0])
        back = make(wave).backwards_from(3)
        return Velocity.piecewise([(0.2, 0.1), turning, back], [0.0512, 0.7])

    grid = uw.Grid((12, 15))
    ours, theirs = (
        uw.solve(grid, noise(grid), velocity(make), t_end=1, dt=0.01).rho
        for make in (Velocity.unsteady, stepwise)
    )
    assert 0 < abs(ours - theirs).max() < 1e-9


@pytest.mark.parametrize("dt", [DT, None])
def test_bits_do_not_depend_on_splits_stops_copies_or_the_end(dt):
    def solver():
        return uw.Solver(BOX, noise(BOX), Velocity.unsteady(gyre), dt=dt, t0=0.3)

    whole, parts = solver(), solver()
    whole.advance(300)
    for count in (1, 1, 2, 37, 100, 114, 1, 44):
        parts.advance(count)
        parts = pickle.loads(pickle.dumps(parts)) if count % 2 else parts
    assert parts.rho.tobytes() == whole.rho.tobytes()
    options = {"dt": dt, "t0": 0.3, "t_end": whole.t + 1, "snapshots": [0.31, 1.111, whole.t]}
    longer = uw.solve(BOX, noise(BOX), Velocity.unsteady(gyre), **options)
    assert longer.snapshots[-1].rho.tobytes() == whole.rho.tobytes()


def test_a_copy_keeps_the_bits_after_the_velocity_was_replaced():
    solver = uw.Solver(BOX, noise(BOX), (0, 0), dt=DT)
    solver.advance_to(0.1)
    solver.velocity = Velocity.unsteady(gyre)
    solver.advance(20)
    twin = copy.copy(solver)
    for each in (solver, twin):
        each.advance(30)
    assert twin.rho.tobytes() == solver.rho.tobytes()


@pytest.mark.parametrize("every", [1, 2, 5])
@pytest.mark.parametrize("anew", [False, True])
def test_setting_the_velocity_often_costs_little_more_than_single_steps(every, anew):
    def points(make):
        f = Counted(gyre)
        solver = uw.Solver(BOX, 1, make(f), dt=DT)
        for _ in range(40 // every):
            solver.velocity = make(f) if anew else solver.velocity
            solver.advance(every)
        return f.points

    assert points(Velocity.unsteady) < (1.2 if anew else 0.3) * points(stepwise)


def test_a_copy_keeps_the_bits_soon_after_the_state_of_a_field_has_changed():
    state = [0.0]
    u = Velocity.unsteady(lambda t, x, y: gyre(t + state[0], x, y))
    solver = uw.Solver(BOX, noise(BOX), u, dt=DT)
    solver.advance(5)
    state[0] = 1.0
    solver.advance(2)
    twin = copy.copy(solver)
    for each in (solver, twin):
        each.advance(12)
    assert twin.rho.tobytes() == solver.rho.tobytes()


PULSES = {  # With their integrals. The steps are 0.01 long.
    "a tenth of a step": (lambda t: math.exp(-(((t - 0.7351) / 0.001) ** 2)), 0.001 * pi**0.5),
    "at the start of a step": (lambda t: 0.5 <= t < 0.5004, 0.0004),
    "at the end of a step": (lambda t: 0.4996 < t < 0.5, 0.0004),
    "a jump": (lambda t: t > 0.6543, 1 - 0.6543),
    "a kink": (lambda t: max(t - 0.4321, 0), (1 - 0.4321) ** 2 / 2),
    "a faint one": (lambda t: 1e-4 * (0.211 < t < 0.219), 8e-7),
}


@pytest.mark.parametrize("pulse", PULSES)
def test_bursts_and_jumps_are_seen(pulse):
    g, integral = PULSES[pulse]
    grid = uw.Grid(130, upper=13)
    u = Velocity.unsteady(lambda t, x: 1 + 0.5 * sin(t) + g(t))
    solver = uw.Solver(grid, uw.Boxes([(1, 2, 1)]), u, dt=0.01)
    solver.advance(100)
    assert centre(solver) == pytest.approx(2.5 + 0.5 * (1 - cos(1)) + integral, abs=2e-9)


@pytest.mark.parametrize("place", [(0.31, 0.77), (0.52, 0.18)])
def test_a_burst_in_a_few_cells_and_steps_is_seen(place):
    def f(t, x, y):
        bump = np.maximum(1 - (np.hypot(x - place[0], y - place[1]) / 0.012) ** 2, 0) ** 4
        return 0.1 + bump * (0.0405 < t < 0.0445), 0.1 * cos(t)

    def velocity(on):
        return Velocity.unsteady(lambda t, x, y: f(t if on(t) else -t, x, y))

    grid = uw.Grid((140, 150))
    rho0, options = noise(grid), {"t_end": 0.05, "dt": 0.001}
    ours = uw.solve(grid, rho0, Velocity.unsteady(f), **options).rho
    # Switches around the burst leave no room for a window there.
    fenced = Velocity.piecewise([Velocity.unsteady(f)] * 3, [0.04, 0.045])
    assert abs(ours - uw.solve(grid, rho0, fenced, **options).rho).max() < 1e-9
    assert abs(ours - uw.solve(grid, rho0, velocity(lambda t: False), **options).rho).max() > 0.01


@pytest.mark.parametrize("shape", [(20, 10), (60, 50)])
@pytest.mark.parametrize("on_land", [1e20, math.nan])
def test_values_on_land_neither_hide_a_burst_nor_raise_alarms(shape, on_land):
    def run(land):
        def f(t, x, y):
            burst = 0.2 * (0.11 < t < 0.115)
            return np.where(y > 0.8, land, 0.1 * cos(t) + burst), 0

        grid, f = uw.Grid(shape, inside=lambda x, y: y < 0.7), Counted(f)
        rho = uw.solve(grid, noise(grid), Velocity.unsteady(f), t_end=0.5, dt=0.005).rho
        return rho, len(f.times)

    (ours, calls), (usual, usual_calls) = run(on_land), run(0.0)
    assert abs(ours - usual)[:, : shape[1] // 2].max() < 1e-9
    assert calls < 1.5 * usual_calls


def test_a_narrow_jet_is_averaged_with_the_adaptive_rule():
    def f(t, x, y):
        return sin(t) * (abs(y - 0.4037) < 0.011), 0

    grid = uw.Grid((40, 20))
    ours = uw.solve(grid, noise(grid), Velocity.unsteady(f), t_end=1, dt=0.02).rho
    exact = Velocity.steady(lambda x, y: f(pi / 2, x, y)).scaled(math.sin)
    assert abs(ours - uw.solve(grid, noise(grid), exact, t_end=1, dt=0.02).rho).max() < 1e-7


def refuse(t, x, y):
    raise IndexError(f"no data at t = {t}")


@pytest.mark.parametrize(
    "beyond",
    [refuse, lambda t, x, y: (np.nan, 0), lambda t, x, y: (np.where(x > 1.9, np.nan, 0), 0 * y)],
)
def test_a_field_may_fail_beyond_the_end(beyond):
    u = Velocity.unsteady(lambda t, x, y: (gyre if t <= 1.5 else beyond)(t, x, y))
    solver = uw.Solver(BOX, noise(BOX), u, dt=0.01)
    solver.advance_to(1.5)
    expected = uw.solve(BOX, noise(BOX), Velocity.unsteady(gyre), t_end=1.5, dt=0.01).rho
    assert abs(solver.rho - expected).max() < 1e-9
    with pytest.raises((IndexError, ValueError), match=r"at t = 1\.5"):
        solver.advance(5)
    assert solver.steps == 150


def test_a_field_warns_only_of_times_that_the_run_reaches():
    def f(t, x, y):
        if t > 0.2:
            warnings.warn("extrapolating", stacklevel=1)
        return wave(t, x, y)

    solver = uw.Solver(uw.Grid((40, 40)), 1, Velocity.unsteady(f), dt=0.01)
    with warnings.catch_warnings(record=True, action="always") as heard:
        filters = list(warnings.filters)
        solver.advance(12)
        solver.advance(8)
        assert (heard, warnings.filters) == ([], filters)
        solver.advance(1)
        assert heard


def test_a_field_that_grows_beyond_the_end_keeps_its_accuracy():
    grid, u = uw.Grid(130, upper=13), Velocity.unsteady(lambda t, x: math.exp(2 * t), tol=1e-4)
    solver = uw.Solver(grid, uw.Boxes([(1, 2, 1)]), u, dt=0.02)
    solver.advance(20)
    assert centre(solver) - 1.5 == pytest.approx(math.expm1(0.8) / 2, rel=1e-4)


@pytest.mark.parametrize("every", [1, 23])
@pytest.mark.parametrize("by_callback", [False, True])
def test_state_that_changes_in_one_cell_between_steps_counts_at_once(every, by_callback):
    grid = uw.Grid((70, 61))

    def run(make):
        rows = np.zeros(61)

        def change(solver):
            rows[solver.steps * 7 % 61] += 1e-5

        def f(t, x, y):
            return rows[(y * 61).astype(int) % 61] * (abs(x - 0.51) < 0.012) + 0.1 * cos(t), 0

        if by_callback:
            options = {"t_end": 0.46, "dt": 0.01, "callback": change, "callback_every": every}
            return uw.solve(grid, noise(grid), make(f), **options).rho
        solver = uw.Solver(grid, noise(grid), make(f), dt=0.01)
        while solver.steps < 46:
            solver.advance(every)
            change(solver)
        return solver.rho

    assert abs(run(Velocity.unsteady) - run(stepwise)).max() < 1e-9


def test_a_kick_that_is_set_for_the_next_step_and_one_face_counts():
    grid, until = uw.Grid((190, 180)), [0.0]

    def f(t, x, y):
        near = (abs(x * 190 - place) < 0.5) & (abs(y * 180 - 70.5) < 0.5)
        return (t < until[0]) * near + 0.1 * cos(t), 0

    place, solver = 0, uw.Solver(grid, 1, Velocity.unsteady(f), dt=0.001)
    for place in (30, 77, 101):
        solver.advance(12)
        solver.rho, until[0] = 1, solver.t + 0.001
        solver.advance(1)
        assert solver.rho[place, 70] == pytest.approx(1.19, abs=1e-3)


def test_a_field_may_read_the_solver_that_it_drives():
    def run(make):
        holder = []
        u = make(lambda t, x: holder[0].rho[3] if holder else 0.0)
        holder.append(uw.Solver(uw.Grid(20), noise(uw.Grid(20)), u, dt=0.01))
        holder[0].advance(40)
        return holder[0].rho

    assert abs(run(Velocity.unsteady) - run(stepwise)).max() < 1e-13


def test_the_interpolant_does_not_break_a_step_at_the_stability_limit():
    u = Velocity.unsteady(lambda t, x: cos(t - 0.5) ** 2, tol=1e-2)
    assert uw.solve(uw.Grid(100), 1, u, t_end=2, dt=0.01).steps == 200
    with pytest.raises(uw.CFLError) as error:
        uw.solve(uw.Grid(100), 1, u, t_end=2, dt=0.0103)
    assert error.value.t == pytest.approx(0.33, abs=0.04)


@pytest.mark.parametrize(("second", "metre", "t0"), [(1e-7, 1e5, 0), (3600, 1e-4, 1.8e9)])
def test_units_and_epoch_times_change_nothing(second, metre, t0):
    def f(t, x, y):
        return [u * metre / second for u in gyre((t - t0) / second, x / metre, y / metre)]

    grid, f = uw.Grid(BOX.shape, upper=(2 * metre, metre), boundary="wall"), Counted(f)
    options = {"t0": t0, "t_end": t0 + 3 * second, "dt": 0.01 * second}
    ours = uw.solve(grid, noise(BOX), Velocity.unsteady(f), **options).rho
    usual = uw.solve(BOX, noise(BOX), Velocity.unsteady(gyre), t_end=3, dt=0.01).rho
    assert abs(ours - usual).max() < 1e-8
    assert len(f.times) < 8 * 300


def test_memory_does_not_grow_with_the_steps():
    def peak(steps):
        solver = uw.Solver(uw.Grid((64, 64)), 1, Velocity.unsteady(wave), dt=0.01)
        tracemalloc.start()
        solver.advance(steps)
        _, largest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return largest

    assert peak(900) < 1.2 * peak(400)


STREAM_DOMAINS = {
    "grid": lambda: BOX,
    "mesh": lambda: uw.Mesh.voronoi(8, boundary="wall"),
    "sphere": lambda: uw.MappedGrid.lonlat(np.linspace(0, 1, 13), np.linspace(0, 1, 11), radius=57),
}


@pytest.mark.parametrize("domain", STREAM_DOMAINS)
def test_a_stream_function_keeps_a_constant_also_through_a_jump(domain):
    def psi(t, x, y):
        return sin(pi * x) * sin(pi * y) * (0.1 * cos(t + x) + 0.05 * y * (t > 1.2345))

    u = Velocity.unsteady_stream_function(psi, tol=1e-3)
    result = uw.solve(STREAM_DOMAINS[domain](), 1, u, t_end=6)
    assert result.steps > 15
    assert abs(result.rho - 1).max() < 1e-13


def test_a_constant_in_a_stream_function_does_not_hide_a_burst():
    def psi(t, x, y):
        return 1e5 + y * (1 + 0.5 * sin(t) + (0.22 < t < 0.23))

    grid, u = uw.Grid((130, 2), upper=(13, 1)), Velocity.unsteady_stream_function(psi, tol=1e-4)
    solver = uw.Solver(grid, lambda x, y: (x > 1) & (x < 2), u, dt=0.01)
    solver.advance(100)
    assert centre(solver) == pytest.approx(2.51 + 0.5 * (1 - cos(1)), abs=1e-4)


def test_a_stream_function_is_the_same_field_everywhere():
    by_psi, by_u = Velocity.unsteady_stream_function(gyre_stream), Velocity.unsteady(gyre)
    assert repr(by_psi) == "<Velocity: unsteady stream function gyre_stream>"
    assert by_psi(1.5, 0.3, 0.6) == pytest.approx(gyre(1.5, 0.3, 0.6), rel=1e-8)
    assert by_psi.backwards_from(2)(0.3, 0.6, t=0.5) == pytest.approx((-by_u)(1.5, 0.3, 0.6))
    assert uw.max_dt(BOX, by_psi, 0, 3) == pytest.approx(uw.max_dt(BOX, by_u, 0, 3))
    for ours, theirs in zip(
        *(uw.face_averages(BOX, u, 1, 1.5) for u in (by_psi, by_u)), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)
    grid = uw.Grid((8, 4), upper=(2, 1), boundary="wall")
    ours, theirs = (uw.exact_solution(grid, np.hypot, u, 0.5) for u in (by_psi, by_u))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize("dt", [None, 0.01])
@pytest.mark.parametrize(
    ("grid", "psi", "message"),
    [
        (BOX, lambda x, y: x, r"psi .*\(t, x, y\)"),
        (uw.Grid(8), gyre_stream, "2 components, but the grid has 1"),
        (BOX, lambda t, x, y: np.sqrt(x - 1) * y, "finite"),
        (uw.Grid((8, 8)), lambda t, x, y: x * y, "not periodic"),
    ],
)
def test_faults_of_a_stream_function_are_named(grid, psi, message, dt):
    with pytest.raises((TypeError, ValueError), match=message):
        uw.solve(grid, 1, Velocity.unsteady_stream_function(psi), t_end=1, dt=dt)


def test_a_leak_that_begins_later_gets_its_warning():
    u = Velocity.unsteady(lambda t, x: sin(pi * x) + 1e-3 * t**4)
    with pytest.warns(RuntimeWarning, match="through a wall"):
        uw.solve(uw.Grid(20, boundary="wall"), 1, u, t_end=1, dt=0.01)


def test_the_lattices_see_a_burst_of_two_cells_wherever_it_is(rng):
    grid = uw.Grid((256, 256))
    points = Lattices.on(grid, 1e-9).points
    for x0, y0 in 0.1 + 0.8 * rng.random((200, 2)):
        assert min(np.hypot(x - x0, y - y0).min() for x, y in points) < 1 / 256
