"""Characteristics miss nothing that the grid resolves, in any units, and their work is bounded."""

import io
import math

import numpy as np
import pytest
from numpy import cos, pi, sin
from numpy.testing import assert_allclose

import upwind as uw
from upwind import Velocity

slow = pytest.mark.slow


def bump(s):
    """Twice differentiable, and 0 outside (-1, 1)."""
    base = np.maximum(1 - s * s, 0)
    return base * base * base  # A power of 0 is slow.


BUMP_AREA = 32 / 35


def box(s):
    return 1.0 * (abs(s) < 1)


def wave(*x):
    return sin(2 * pi * sum(x))


def distance(x, y, centre):
    return np.sqrt((x - centre[0]) ** 2 + (y - centre[1]) ** 2)  # Far faster than np.hypot.


def turned(x, y, centre, angle):
    a, b = x - centre[0], y - centre[1]
    return centre[0] + a * cos(angle) - b * sin(angle), centre[1] + a * sin(angle) + b * cos(angle)


def assert_solution(grid, rho0, velocity, t, density, atol=1e-6):
    result = uw.exact_solution(grid, rho0, velocity, t)
    assert_allclose(result, uw.cell_averages(grid, density), rtol=0, atol=atol)


@pytest.mark.parametrize("profile", [bump, box])
@pytest.mark.parametrize(
    ("shape", "across"),
    [
        ((7, 90), 1),
        ((75, 5), 0),
        pytest.param((512, 512), 1, marks=slow),
        pytest.param((2, 2, 40), 2, marks=slow),
    ],
)
def test_a_jet_two_cells_wide(shape, across, profile):
    n, along = shape[across], (across + 1) % len(shape)

    def speed(x):
        return profile(n * x[across] - n // 3)

    jet = Velocity.steady(lambda *x: [speed(x) if a == along else 0 for a in range(len(x))])
    assert_solution(uw.Grid(shape), wave, jet, 0.4, lambda *x: wave(*x, -0.4 * speed(x)))


@pytest.mark.parametrize(
    ("form", "n", "boundary"),
    [
        ("stream function", 45, "wall"),
        pytest.param("steady", 300, "open", marks=slow),
        pytest.param("sum", 50, "periodic", marks=slow),
        pytest.param("unsteady", 37, "wall", marks=slow),
    ],
)
def test_a_vortex_two_cells_wide(form, n, boundary, rng):
    centre = rng.uniform(0.1, 0.9, 2)

    def radius(x, y):
        return n * distance(x, y, centre)

    def field(x, y):
        rate = 2 * bump(radius(x, y))
        return (centre[1] - y) * rate, (x - centre[0]) * rate

    def psi(x, y):
        return (np.maximum(1 - radius(x, y) ** 2, 0) ** 2) ** 2 / (4 * n * n)

    velocity = {
        "stream function": Velocity.from_stream_function(psi),
        "steady": Velocity.steady(field),
        "sum": Velocity.steady(field).scaled(lambda t: t) + 0.5 * Velocity.steady(field),
        "unsteady": Velocity.unsteady(lambda t, x, y: [2 * t * u for u in field(x, y)]),
    }[form]
    grid = uw.Grid((n, n), boundary=boundary)
    assert_solution(
        grid, wave, velocity, 1, lambda x, y: wave(*turned(x, y, centre, -2 * bump(radius(x, y))))
    )


@pytest.mark.parametrize("n", [70, pytest.param(1000, marks=slow)])
def test_a_slow_stretch_two_cells_wide_compresses_what_passes(n):
    """A path takes the time x + delay(x) to reach x, and rho u is constant along it."""
    from scipy.optimize import brentq

    def arrival(x):
        s = np.clip(n * (x - 0.613), -1, 1)
        return x + (s - s**3 + 0.6 * s**5 - s**7 / 7) / n

    grid = uw.Grid(n, boundary="open")
    velocity = Velocity.steady(lambda x: 1 / (1 + bump(n * (x - 0.613))))
    origins = [brentq(lambda x, e=e: arrival(x) - arrival(e) + 0.3, -1, 1) for e in grid.edges[0]]
    expected = n * np.diff(np.maximum(origins, 0) ** 3 / 3)
    assert_allclose(uw.exact_solution(grid, lambda x: x * x, velocity, 0.3), expected, atol=1e-6)


@pytest.mark.parametrize(("profile", "area"), [(bump, BUMP_AREA), (box, 2)])
@pytest.mark.parametrize("shape", [(200, 200), pytest.param((150, 150, 150), marks=slow)])
def test_paths_cross_a_ridge_two_cells_wide(shape, profile, area):
    n, rest = shape[0], [0] * (len(shape) - 2)
    ridge = Velocity.steady(lambda x, *_: (1, profile(n * (x - 0.71)), *rest))
    starts = np.outer(np.linspace(0, 0.6, 17), np.ones(len(shape)))
    ends, jacobian = uw.flow_map(uw.Grid(shape), starts, ridge, 1)
    assert_allclose(ends - starts, np.tile([1, area / n, *rest], (17, 1)), atol=1e-7)
    assert_allclose(jacobian, 1, atol=1e-7)


@slow
def test_the_wake_of_a_small_bump():
    """Paths that pass a square of two cells are lifted by it, far upstream of where they end."""
    from scipy.integrate import solve_ivp

    n = 24
    grid = uw.Grid((n, n))

    def lift(x, y):
        return 0.3 * bump(n * (x - 0.205)) * bump(n * (y - 0.43))

    # Downstream, the mass between two streamlines is what it was upstream.
    edges = grid.edges[1][7:14]
    span = 0.205 + 1 / n, 0.205 - 1 / n
    origins = solve_ivp(lift, span, edges, max_step=0.01 / n, rtol=1e-12, atol=1e-14).y[:, -1]
    result = uw.exact_solution(
        grid, lambda x, y: 1.0, Velocity.steady(lambda x, y: (1, lift(x, y))), 0.3
    )
    # The density's second derivative jumps in these cells, so they count as kinked.
    assert_allclose(result[7:11, 7:13], np.tile(n * np.diff(origins), (4, 1)), atol=1e-5)


@pytest.mark.parametrize("t0", [0.0, 1e7])
@pytest.mark.parametrize("form", ["alone", "in a sum", "unsteady"])
def test_a_pulse_in_time(form, t0):
    def pulse(t):
        return float(100 * bump((t - t0 - 0.6173) * 1000))

    velocity = {
        "alone": Velocity.constant([1, 0]).scaled(pulse),
        "in a sum": Velocity.constant([1, 0]).scaled(pulse) + Velocity.constant([0, 1]),
        "unsteady": Velocity.unsteady(lambda t, x, y: (pulse(t), 1)),
    }[form]
    end = uw.flow_map(uw.Grid((8, 8)), [0, 0], velocity, t0 + 1, t0=t0)[0]
    assert end[0] == pytest.approx(0.1 * BUMP_AREA, abs=1e-7)


@slow
def test_a_short_lived_vortex_two_cells_wide():
    n, centre = 40, (0.27, 0.64)

    def spin(x, y):
        return bump(n * distance(x, y, centre))

    def field(t, x, y):
        rate = 200 / BUMP_AREA * bump((t - 0.37) * 200) * spin(x, y)
        return (centre[1] - y) * rate, (x - centre[0]) * rate

    grid, velocity = uw.Grid((n, n)), Velocity.unsteady(field)
    assert_solution(grid, wave, velocity, 1, lambda x, y: wave(*turned(x, y, centre, -spin(x, y))))


def test_an_oblique_shear_line_has_no_divergence():
    jet = Velocity.steady(lambda x, y: [1.0 * (x > y)] * 2)
    starts = 0.3 + np.outer([-1e-6, -1e-8, 1e-8, 1e-6], [1, 0])
    assert_allclose(uw.flow_map(uw.Grid((8, 8)), starts, jet, 0.2)[1], 1)


@slow
def test_a_path_that_barely_leaves_carries_nothing():
    """After a quarter turn, only the disc that touches the sides is left."""
    grid = uw.Grid((4, 4), lower=-1, boundary="open")
    rotation = Velocity.steady(lambda x, y: (-y, x))
    assert_solution(grid, lambda x, y: 1.0, rotation, pi / 2, lambda x, y: x * x + y * y < 1, 2e-3)


def test_a_formula_that_fails_at_one_point():
    def spin(x, y):
        return np.hypot(x, y) ** -0.5

    def rho0(x, y):
        return x * np.maximum(0.8 - x * x - y * y, 0) ** 3

    grid = uw.Grid((8, 8), lower=-1, boundary="open")
    velocity = Velocity.steady(lambda x, y: (-y * spin(x, y), x * spin(x, y)))
    assert_allclose(uw.flow_map(grid, [0, 0], velocity, 0.2)[0], 0, atol=1e-7)
    assert_solution(
        grid, rho0, velocity, 0.2, lambda x, y: rho0(*turned(x, y, (0, 0), -0.2 * spin(x, y)))
    )


def test_paths_need_the_field_only_where_they_go():
    velocity = Velocity.steady(lambda x: np.sqrt(x - 0.5)).scaled(np.poly1d([2.0, 0.0]))
    end = uw.flow_map(uw.Grid(8, boundary="open"), [0.54], velocity, 0.5)[0]
    assert end == pytest.approx([0.5 + (0.2 + 0.125) ** 2])


@slow
def test_rankine_vortex():
    def spin(x, y):
        return np.maximum(np.hypot(x, y) / 0.3, 1) ** -2

    def rho0(x, y):
        return y * np.maximum(0.8 - x * x - y * y, 0) ** 3

    grid = uw.Grid((32, 32), lower=-1, boundary="open")
    velocity = Velocity.steady(lambda x, y: (-y * spin(x, y), x * spin(x, y)))
    expected = uw.cell_averages(grid, lambda x, y: rho0(*turned(x, y, (0, 0), -3 * spin(x, y))))
    errors = abs(uw.exact_solution(grid, rho0, velocity, 3) - expected)
    off_the_rim = abs(np.hypot(*np.meshgrid(*grid.centers)) - 0.3) > 0.05
    assert errors.max() < 1e-5 and errors[off_the_rim].max() < 1e-7


@slow
def test_double_gyre_against_scipy():
    from scipy.integrate import solve_ivp

    def gyre(t, x, y):
        a = 0.25 * sin(pi * t / 5)
        f, df = x + a * x * (x - 2), 1 + 2 * a * (x - 1)
        return -0.1 * pi * sin(pi * f) * cos(pi * y), 0.1 * pi * cos(pi * f) * sin(pi * y) * df

    grid = uw.Grid((32, 16), upper=(2, 1), boundary="wall")
    result = uw.exact_solution(grid, lambda x, y: cos(pi * x) * y, Velocity.unsteady(gyre), 10)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    for cell in [(3, 4), (9, 13), (20, 7), (27, 2)]:
        points = np.ravel(np.meshgrid(*[(i + (nodes + 1) / 2) / 16 for i in cell]))
        back = solve_ivp(
            lambda t, p: np.ravel(gyre(t, *p.reshape(2, -1))),
            (10, 0),
            points,
            "DOP853",
            max_step=0.05,
            rtol=1e-12,
            atol=1e-12,
        )
        x, y = back.y[:, -1].reshape(2, 60, 60)
        assert result[cell] == pytest.approx(weights @ (cos(pi * x) * y) @ weights / 4, abs=1e-6)


def in_units(form, phase, length, time, corner):
    """One problem, in a box of this length at this corner, over this span of time."""

    def unit(x, y):
        return (x - corner[0]) / length, (y - corner[1]) / length

    def field(x, y):
        a, b = unit(x, y)
        speed = 0.1 * length / time
        return speed * sin(2 * pi * (a + phase)), speed * (1 + bump(12 * (a - 0.4)) + 0 * b)

    def psi(x, y):
        a, b = unit(x, y)
        return 0.02 * length**2 / time * sin(2 * pi * (a + phase)) * sin(2 * pi * b)

    def factor(t):
        return math.cos(2 * t / time + phase)

    swirl, drift = Velocity.from_stream_function(psi), Velocity.constant([0.1 * length / time, 0])
    velocity = {
        "steady": Velocity.steady(field),
        "stream function": swirl.scaled(factor),
        "sum": drift.scaled(factor) + swirl,
        "piecewise": Velocity.piecewise([drift, swirl], [0.3 * time]),
        "frames": Velocity.from_frames([drift, swirl, -drift], [0, 0.4 * time, time]),
        "unsteady": Velocity.unsteady(lambda t, x, y: [factor(t) * u for u in field(x, y)]),
    }[form]
    grid = uw.Grid((6, 5), lower=corner, upper=np.add(corner, length))
    starts = corner + length * np.array([[0.1, 0.7], [0.45, 0.2]])
    ends, jacobian = uw.flow_map(grid, starts, velocity, time)
    density = uw.exact_solution(grid, lambda x, y: wave(*unit(x, y)), velocity, time)
    return np.concatenate([np.ravel(ends - starts) / length, jacobian, density.ravel()])


@pytest.mark.parametrize(
    "form",
    [
        "stream function",
        *(
            pytest.param(f, marks=slow)
            for f in ("steady", "sum", "piecewise", "frames", "unsteady")
        ),
    ],
)
def test_units_do_not_matter(form, rng):
    phase = rng.random()
    expected = in_units(form, phase, 1.0, 1.0, (0.0, 0.0))
    for length, time in [(1e6, 1e-6), (1e-6, 1e6), 10 ** rng.uniform(-6, 6, 2)]:
        assert_allclose(in_units(form, phase, length, time, (0.0, 0.0)), expected, atol=1e-7)
    assert_allclose(in_units(form, phase, 1e3, 3600.0, (4.5e5, 5.4e6)), expected, atol=1e-6)


def test_a_box_too_far_from_the_origin_warns():
    grid = uw.Grid(4, lower=1e10, upper=1e10 + 1, boundary="wall")
    velocity = Velocity.steady(lambda x: 0.1 * (x - 1e10) * (1e10 + 1 - x))
    with pytest.warns(RuntimeWarning, match="far from the origin"):
        uw.exact_solution(grid, lambda x: 1.0, velocity, 1)


def test_work_is_bounded(monkeypatch):
    monkeypatch.setattr("upwind._exact.work._ALLOWANCE", 1e4)
    mixer = uw.problems.alternating_shears(20)
    with pytest.warns(RuntimeWarning, match="slow"), pytest.raises(ValueError, match="work limit"):
        uw.exact_solution(mixer.grid(4), mixer.rho0, mixer.velocity, mixer.t_end)


@pytest.mark.parametrize("progress", [True, False])
def test_progress(progress, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("upwind._base.progress._QUIET_SECONDS", 0.0)
    grid, velocity = uw.Grid(4), Velocity.constant(1)
    for function, argument in ((uw.exact_solution, wave), (uw.flow_map, [0.5])):
        monkeypatch.setattr("sys.stderr", terminal := Terminal())
        function(grid, argument, velocity, 1, progress=progress)
        assert ("%" in terminal.getvalue()) == progress
