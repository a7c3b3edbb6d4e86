"""Mistakes in a user's function get the right value or a message that names them."""

import ctypes
import math
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import LowLevelCallable

import upwind as uw
from upwind import Velocity

LINE, SQUARE = uw.Grid(4), uw.Grid((8, 6))
REST = Velocity.constant((0, 0))


@pytest.mark.parametrize(
    ("grid", "f"),
    [
        (SQUARE, lambda x, y: np.linalg.norm([x - 0.3, y - 0.3]) < 0.001),
        (SQUARE, lambda x, y: 2.0 if np.linalg.norm([x - 0.5, y - 0.5]) < 0.1 else 1.0),
        (SQUARE, lambda x, y: np.exp(-np.linalg.norm([x, y]) / 30) * np.cos(x + y)),
        (SQUARE, lambda x, y: x * y - (x * y).mean()),
        (SQUARE, lambda x, y: 1 + np.all(abs(x - 0.5) < 0.1)),
        (LINE, lambda x: np.max(abs(x - 0.6)) < 0.05),
    ],
)
def test_reductions_over_the_points(grid, f):
    with pytest.raises(ValueError, match="changes with the other points"):
        uw.cell_averages(grid, f)


def test_a_reduction_in_one_component():
    velocity = Velocity.steady(lambda x, y: (np.linalg.norm([x - 0.5, y - 0.5]) < 0.2, x * y))
    with pytest.raises(ValueError, match="changes with the other points"):
        uw.face_averages(SQUARE, velocity)


def test_vectorize_gives_floats():
    ramp = np.vectorize(lambda x: 0 if x < 0.5 else x)
    assert_allclose(uw.cell_averages(LINE, ramp), [0, 0, 0.625, 0.875])
    assert_allclose(uw.cell_averages(LINE, uw.Primitive(ramp)), [0, 2, 1, 1])
    field = np.vectorize(lambda x, y: (0 if y < 0.5 else y, 0))
    u = uw.face_averages(uw.Grid((2, 2)), Velocity.steady(field))[0]
    assert_allclose(u, [[0, 0.75]] * 3)


@pytest.mark.parametrize(
    "scalar",
    [lambda x, y: 0 if x < 0.5 else x * y, lambda x, y: x * y if math.hypot(x, y) < 0.5 else 0],
)
def test_vectorize_inside_another_function(scalar):
    with pytest.raises(ValueError, match=r"otypes=\[float\]"):
        uw.cell_averages(SQUARE, lambda x, y: np.vectorize(scalar)(x, y))


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("body", "error"), [(lambda x: math.sqrt(x - 0.5), ValueError), (lambda x: None, TypeError)]
)
def test_an_exception_in_a_compiled_function(body, error):
    hook = sys.unraisablehook
    with pytest.raises(error) as caught:
        uw.cell_averages(LINE, ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(body))
    assert "compiled function" in caught.value.__notes__[0] and sys.unraisablehook is hook


@pytest.mark.sanitize
@pytest.mark.parametrize("count", [ctypes.c_int, ctypes.c_long])
def test_the_count_of_an_array_callback_may_be_a_long(count):
    kind = ctypes.CFUNCTYPE(ctypes.c_double, count, ctypes.POINTER(ctypes.c_double))
    f = LowLevelCallable(kind(lambda n, x: n * x[1]))
    assert_allclose(uw.cell_averages(uw.Grid((1, 2)), f), [[0.5, 1.5]])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"rho0": lambda x: x}, r"rho0 must take the arguments \(x, y\), but it takes \(x\)"),
        ({"rho0": np.sin}, r"\(x, y\), but it takes 1"),
        ({"rho0": np.vectorize(lambda x: x)}, r"\(x, y\), but it takes \(x\)"),
        ({"source": lambda x, y, z: x}, r"source must take the arguments \(x, y\)"),
        ({"velocity": Velocity.unsteady(lambda x, y: (y, x))}, r"arguments \(t, x, y\)"),
        ({"velocity": Velocity.steady([np.hypot, lambda x: x])}, r"arguments \(x, y\)"),
        ({"velocity": Velocity.from_stream_function(lambda p: p)}, r"psi must take .*\(x, y\)"),
        ({"source": 1, "source_factor": lambda x, y: x}, r"source_factor must take .*\(t\)"),
        ({"callback": lambda: None}, r"callback must take the arguments \(solver\)"),
    ],
)
def test_a_wrong_number_of_arguments(options, expected):
    with pytest.raises(TypeError, match=expected):
        uw.solve(**{"grid": SQUARE, "rho0": np.hypot, "velocity": REST, "t_end": 1, **options})


def test_time_in_the_place_of_a_coordinate():
    grid = uw.Grid(4, boundary="open")
    with pytest.warns(RuntimeWarning, match="'t' is the coordinate x.*inflow_factor"):
        uw.Solver(grid, np.zeros(4), Velocity.constant(1), inflow=lambda t: np.sin(t))
    with pytest.warns(RuntimeWarning, match="'t' is the coordinate x"):
        uw.face_averages(grid, Velocity.unsteady(lambda x, t: x * t))


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y: np.hypot(x - 0.403, y - 0.403) < 0.001,
        lambda x, y: np.exp(-((x - 0.403) ** 2 + (y - 0.403) ** 2) / 1e-9),
        lambda x, y: x * (y > 100),
    ],
)
def test_a_function_that_averages_to_nothing_warns(f):
    with pytest.warns(RuntimeWarning, match="source is 0 at every sample.*Points"):
        uw.Solver(SQUARE, np.hypot, REST, source=f)


@pytest.mark.parametrize(
    "f", [lambda x, y: 0, lambda x, y: 0 * x * y, lambda x, y: np.zeros_like(x)]
)
def test_a_plain_zero_does_not(f):
    assert not uw.cell_averages(SQUARE, f).any()


def test_an_inlet_between_the_samples_warns():
    grid = uw.Grid((4, 4), boundary="open")
    with pytest.warns(RuntimeWarning, match="inflow is 0 at every sample"):
        uw.Solver(grid, 0, (1, 0), inflow=lambda x, y: np.hypot(x, y - 0.33) < 0.001)
    fed = uw.solve(grid, 0, (1, 0), t_end=1, inflow=lambda x, y: np.hypot(x, y - 0.33) < 0.1)
    assert fed.budget.inflow == pytest.approx(0.2)


@pytest.mark.parametrize("unit", [1, 1e-6, 0.37e6])
def test_points(unit):
    grid = uw.Grid((10, 4), upper=(unit, 2 * unit), boundary=["periodic", "wall"])
    places = unit * np.array([(0.3, 2.0), (1.15, 0.2), (0.12, 0.0), (-0.05, 1.1)])
    expected = np.zeros(grid.shape)
    expected[3, 3], expected[1, 0], expected[9, 2] = 1, 5, -4
    masses = uw.cell_averages(grid, uw.Points(places, [1, 2, 3, -4])) * grid.cell_volume
    assert_allclose(masses, expected)
    result = uw.solve(grid, uw.Points(places[0], 2), REST, t_end=3, source=uw.Points(places, 0.5))
    assert (result.budget.initial, result.budget.sources) == pytest.approx((2, 6))
    assert_array_equal(uw.cell_averages(LINE, uw.Points([0.1, 0.6], 1)), [4, 0, 4, 0])


@pytest.mark.parametrize(
    ("positions", "masses", "message"),
    [
        ([(0.6, 0.5), (0.5, 1.01)], 1, r"positions\[1\] = \[0.5, 1.01\] lies outside the box"),
        ([(0.1, 0.1)], 1, "not inside"),
        ([(0.6, 0.5, 0.5)], 1, r"needs \(count, 2\)"),
        ([(0.6, 0.5)], [1, 2], "one for each of the 1 positions"),
        ([(0.6, np.nan)], 1, "positions must be finite"),
    ],
)
def test_bad_points(positions, masses, message):
    grid = uw.Grid((2, 2), boundary="wall", inside=[[0, 1], [1, 1]])
    with pytest.raises(ValueError, match=message):
        uw.cell_averages(grid, uw.Points(positions, masses))
