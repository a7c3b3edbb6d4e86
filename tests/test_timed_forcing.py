"""Sources and inflow as functions of time and position, against closed forms."""

import copy
import ctypes
import functools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import erf

import upwind as uw

LINE, SQUARE = uw.Grid(8, boundary="open"), uw.Grid((6, 4), boundary="open")


def wave(t, x, y):
    return np.cos(t + x) * (1 + y)


def tide(t, x, y):
    return 1 + np.sin(2 * t + y)


def ramp(t, x, y):
    return np.sin(5 * t) * x * y


def fed(grid, source, t_end=1.0, **options):
    return uw.solve(grid, 0.0, [0] * grid.ndim, t_end=t_end, source=source, **options)


def test_a_step_takes_the_mean_over_cell_and_step():
    x = np.linspace(0, 1, 7)
    primitive = np.cos(x) - np.cos(1 + x)
    expected = np.outer(6 * np.diff(primitive), 1 + SQUARE.centers[1].ravel())
    for options in ({}, {"dt": 0.6, "scheme": "implicit"}):
        result = fed(SQUARE, wave, **options)
        assert_allclose(result.rho, expected, rtol=0, atol=2e-9)
        assert result.budget.sources == pytest.approx(expected.mean(), 1e-9)


@pytest.mark.parametrize(("unit", "size"), [(3e7, 1e-30), (1e-5, 1e30)])
def test_a_burst_inside_a_step_in_a_fluid_at_rest(unit, size):
    def source(t, x):
        return size * (np.sin(t / unit + x) + 500 * x * (0.613 < t / unit < 0.616))

    mass = 2 * np.sin(1) - np.sin(2) + 0.75
    assert fed(LINE, source, unit).budget.final == pytest.approx(mass * unit * size, 1e-8, 0)


def test_a_narrow_source_that_moves_within_a_step():
    def source(t, x):
        return np.exp(-(((x - 0.2 - 0.1 * t) / 0.05) ** 2))

    def twice_integrated(s):
        return 0.05**2 * (s * erf(s) * np.sqrt(np.pi) + np.exp(-s * s)) / 2

    x = np.linspace(0, 1, 9)
    primitive = (twice_integrated((x - 0.2) / 0.05) - twice_integrated((x - 0.3) / 0.05)) / 0.1
    assert_allclose(fed(LINE, source).rho, 8 * np.diff(primitive), atol=1e-9)


def test_a_moving_edge_that_is_switched_off():
    result = fed(LINE, lambda t, x: (abs(x - 0.3 - 0.1 * t) < 0.1) * (t < 0.73), dt=0.5)
    assert result.budget.final == pytest.approx(0.2 * 0.73, 1e-6)


def test_what_moves_between_the_points_is_no_multiple_of_the_rest():
    grid = uw.Grid(4096)

    def speck(t, x):
        return 1 + (t > 0.5) * (abs(x * 4096 - 7.85) < 0.1)

    assert fed(grid, speck, dt=0.25).rho[7] == pytest.approx(1.1, 1e-6)


def test_factors_multiply_inside_the_mean():
    result = fed(LINE, lambda t, x: t * x, dt=1, source_factor=lambda t: t)
    assert result.budget.final == pytest.approx(1 / 6)
    inflow = {"x_low": lambda t, x, y: t * y, "y_low": 3}
    result = uw.solve(SQUARE, 0, (0.1, 0.1), t_end=1, inflow=inflow, inflow_factor=lambda t: t)
    assert result.budget.inflow == pytest.approx(0.1 / 6 + 0.3 / 2)


def test_inflow_at_courant_number_one_is_a_record_of_its_means():
    result = uw.solve(LINE, 0, [1], t_end=1, dt=1 / 8, inflow=lambda t, x: 3 * t**2 + x)
    assert_allclose(result.rho[::-1], 8 * np.diff(np.linspace(0, 1, 9) ** 3), atol=1e-13)


LAND = np.arange(24).reshape(6, 4) % 7 != 2
DOMAINS = {
    "masked": lambda: uw.Grid((6, 4), boundary="open", inside=LAND),
    "stretched": lambda: uw.MappedGrid.stretched([[0, 0.3, 1], [0, 0.6, 1]], boundary="open"),
    "mesh": lambda: uw.Mesh.triangulated((3, 2), boundary="open"),
}


@pytest.mark.filterwarnings("ignore:the velocity points through a wall")
@pytest.mark.parametrize("domain", DOMAINS)
def test_a_product_gives_what_a_factor_does(domain):
    def g(t):
        return np.cos(t) * (t < 0.07)

    def h(x, y):
        return np.exp(x - y)

    run = functools.partial(uw.solve, DOMAINS[domain](), 0, (1, 0.5), t_end=0.1, dt=0.05)
    timed = run(source=lambda t, x, y: g(t) * h(x, y), inflow={"x_low": lambda t, x, y: t * y})
    inflow = {"x_low": lambda x, y: y}
    plain = run(source=h, source_factor=g, inflow=inflow, inflow_factor=lambda t: t)
    assert_allclose(timed.rho, plain.rho, atol=1e-10)
    assert abs(timed.budget.residual) < 1e-15


def test_tracers_splits_snapshots_and_pickles_keep_the_bits():
    options = {"source": [wave, ramp], "inflow": [None, {"x_low": tide}], "dt": 0.0625}
    whole = uw.solve(SQUARE, [0, 1], (1, 0.5), t_end=0.25, snapshots=[0.1], **options)
    solver = uw.Solver(SQUARE, [0, 1], (1, 0.5), **options)
    solver.advance(1)
    early = copy.copy(solver)
    early.advance_to(0.1)
    assert_array_equal(early.rho, whole.snapshots[0].rho)
    solver.advance(2)
    solver = pickle.loads(pickle.dumps(solver))
    solver.advance_to(0.25)
    assert_array_equal(solver.rho, whole.rho)
    assert_allclose(solver.budget.sources, whole.budget.sources)
    assert abs(whole.budget.residual).max() < 1e-15


def test_it_is_called_only_while_it_holds():
    times = []

    def source(t, x):
        times.append(t)
        return t + 0 * x

    solver = uw.Solver(LINE, 0, [0], dt=0.25, t0=1, source=1)
    solver.advance(4)
    solver.source = source
    solver.advance_to(2.6)
    assert min(times) > 2 and max(times) < 2.6
    solver.source = None
    solver.advance(2)
    assert solver.budget.sources == pytest.approx(1 + (2.6**2 - 4) / 2)
    assert solver.budget.final == pytest.approx(solver.budget.sources)


def test_a_wall_held_at_a_value_that_changes():
    options = {"t_end": 0.02, "dt": 0.01, "diffusivity": 0.1}
    run = functools.partial(uw.solve, uw.Grid(8, boundary="wall"), 0, [0], **options)
    plain = run(inflow={"x_low": 1}, inflow_factor=np.exp)
    assert_allclose(run(inflow={"x_low": lambda t, x: np.exp(t)}).rho, plain.rho, atol=1e-14)


PLAIN = ctypes.CFUNCTYPE(*[ctypes.c_double] * 3)


@pytest.mark.parametrize(
    ("source", "mass"),
    [
        (lambda x, k=3: k * x, 3),
        (lambda *x: sum(x), 1),
        (np.square, 2 / 3),
        (np.multiply, 1),
        (lambda s, x, k=3: k * s, 6),
        (functools.partial(lambda k, t, x: k * t, 2), 4),
        (np.vectorize(lambda t, x: t), 2),
        (PLAIN(lambda t, x: t), 2),
    ],
)
def test_the_required_arguments_decide(source, mass):
    assert fed(uw.Grid(1), source, 2).budget.final == pytest.approx(mass)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (lambda x, y, t: x, r"\(x, y\) or \(t, x, y\), but it takes \(x, y, t\)"),
        (lambda x, y, z: x, r"but it takes \(x, y, z\)"),
        (lambda t: t, r"but it takes \(t\)"),
        (lambda t, *x: t, r"could be called with \(x, y\) or with \(t, x, y\)"),
    ],
)
def test_a_wrong_or_ambiguous_signature(source, expected):
    with pytest.raises(TypeError, match=expected):
        uw.Solver(SQUARE, 0, (0, 0), source=source)


def test_a_fault_names_the_time_and_leaves_the_last_good_step():
    solver = uw.Solver(LINE, 0, [0], dt=0.5, source=lambda t, x: np.sqrt(0.75 - t + 0 * x))
    with pytest.raises(ValueError, match=r"source at t = "):
        solver.advance(2)
    assert solver.t == 0.5 and abs(solver.budget.residual) < 1e-15


def test_there_is_no_steady_state():
    with pytest.raises(ValueError, match="depend on time"):
        uw.steady_state(LINE, [1], source=lambda t, x: t)
