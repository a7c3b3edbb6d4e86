"""u(x, y), against formulas."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from upwind import Velocity

TURN = Velocity.steady(lambda x, y: (-y, x))
X, Y = np.linspace(0, 1, 21)[:, None], np.linspace(0, 1, 17)


def test_numbers_and_arrays():
    assert TURN(1, 2) == (-2, 1) and isinstance(TURN(1, 2)[0], float)
    assert_array_equal(TURN(X, Y), np.broadcast_arrays(-Y, X))
    assert_array_equal(Velocity.constant((1, 2, 3))([0, 1], 0, 0), [[1, 1], [2, 2], [3, 3]])
    assert Velocity.steady(np.exp)(0) == (1,)
    assert TURN([], 0)[0].shape == (0,)


def test_time():
    u = Velocity.unsteady(lambda t, x, y: (t * x, y)) / 2 + TURN.scaled(lambda t: t * t)
    assert u(3, 1, 2) == u(1, 2, t=3) == (1.5 - 18, 1 + 9) and u(1, 2) == (0, 1)
    assert_array_equal(u([3, 0, 3], 1, 2), [[-16.5, 0, -16.5], [10, 1, 10]])
    assert TURN.reversed_at(1)(2, 1, 0) == (0, -1)
    assert_array_equal(Velocity.piecewise([1, 2], [1], period=2)(0, t=[0.5, 1, 2.5]), [[1, 2, 1]])
    assert Velocity.from_frames([(0, 4), (4, 0)], [1, 2])(0, 0, t=1.25) == (1, 3)
    assert Velocity.steady(lambda *x: x)(1, 2, 3) == (1, 2, 3)


def _rim(x, y):
    return np.maximum(0.16 - (x - 0.5) ** 2 - (y - 0.5) ** 2, 0)


STREAMS = [
    (
        lambda x, y: sin(pi * x) ** 2 * sin(pi * y) ** 2 / pi,
        lambda x, y: (sin(pi * x) ** 2 * sin(2 * pi * y), -sin(2 * pi * x) * sin(pi * y) ** 2),
    ),
    (lambda x, y: y + 1e-3 * sin(300 * x), lambda x, y: (1, -0.3 * cos(300 * x))),
    (lambda x, y: exp(x) - 1 + (1 - cos(y)), lambda x, y: (sin(y), -exp(x))),
    (lambda x, y: (1e3 + sin(x + 2 * y)) - 1e3, lambda x, y: (2 * cos(x + 2 * y), -cos(x + 2 * y))),
    (lambda x, y: np.maximum(y - 0.7, 0), lambda x, y: (1.0 * (y > 0.7), 0)),
    (
        lambda x, y: 10 * _rim(x, y) ** 3,
        lambda x, y: (-60 * _rim(x, y) ** 2 * (y - 0.5), 60 * _rim(x, y) ** 2 * (x - 0.5)),
    ),
]


@pytest.mark.parametrize(("psi", "velocity"), STREAMS)
@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-9, 0), (1e7, 0), (1e3, 5e6)])
def test_stream_functions_in_any_units(psi, velocity, unit, origin):
    u = Velocity.from_stream_function(
        lambda x, y: unit * psi((x - origin) / unit, (y - origin) / unit)
    )
    slack = 1e-6 if origin else 2e-8
    expected = np.array(np.broadcast_arrays(*velocity(X, Y), X + Y)[:2])
    assert_allclose(u(origin + unit * X, origin + unit * Y), expected, rtol=0, atol=slack)
    for i, j in ((0, 0), (0, 5), (10, 8)):
        alone = u(origin + unit * X[i, 0], origin + unit * Y[j])
        assert_allclose(alone, expected[:, i, j], rtol=0, atol=slack)


def test_a_stream_function_that_cancels_at_the_origin():
    assert_allclose(Velocity.from_stream_function(lambda x, y: exp(y) - 1 + y)(0, 0), (2, 0))


def test_a_stream_function_that_ends_at_a_wall():
    u = Velocity.from_stream_function(lambda x, y: y + np.sqrt(y) ** 5)
    assert_allclose(u(0.5, [0, 0.25])[0], [1, 1 + 2.5 / 8], rtol=1e-6)


def test_faces_are_interpolated_linearly():
    grid = uw.Grid((5, 4), boundary="open")
    linear = Velocity.steady(lambda x, y: (1 + x * y, 2 * x - y))
    u = Velocity.from_faces(uw.face_averages(grid, linear))
    assert_allclose(u(X, Y, grid=grid), linear(X, Y), atol=1e-13)
    assert_allclose(uw.divergence_free(TURN)(X, Y, grid=grid), TURN(X, Y), atol=1e-12)
    with pytest.raises(TypeError, match=r"face arrays.*grid=grid"):
        u(0, 0)
    with pytest.raises(ValueError, match=r"\[2.0, 0.0\] is outside the box"):
        u(2, 0, grid=grid)


def test_seams_and_coasts():
    rows = np.tile([1.0, 2, 3, 6], (2, 1))
    u = Velocity.from_cells([rows, 0 * rows])
    assert_allclose(u(7.3, [0, 1, -0.125], grid=uw.Grid((2, 4)))[0], [3.5, 3.5, 6])
    coast = uw.Grid((2, 4), inside=lambda x, y: y < 0.75)
    assert_allclose(u(0.3, [0.5, 0.74, 0.8], grid=coast)[0], [2.5, 3, 0])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: TURN(1), TypeError, r"u\(x, y\).*got 1 argument"),
        (lambda: TURN(0, 1, 2, t=0), TypeError, "3 arguments and t="),
        (lambda: TURN([1, 2], [1, 2, 3]), ValueError, r"broadcast.*x \(2,\), y \(3,\)"),
        (lambda: TURN(0, np.nan), ValueError, "y must be finite"),
        (lambda: TURN(0, 0, grid=uw.Grid(4)), ValueError, "2 components"),
        (lambda: (TURN + Velocity.constant(1))(0, 0), ValueError, "no number of axes"),
    ],
)
def test_bad_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()
