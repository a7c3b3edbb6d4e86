"""Face averages of every form of velocity."""

import ctypes
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import LowLevelCallable

import plain_scheme as plain
import upwind as uw
from upwind import Velocity, _core

pytestmark = pytest.mark.sanitize

OPEN = uw.Grid((6, 5), upper=(2, 1), boundary="open")
EAST, NORTH = Velocity.constant((1, 0)), Velocity.constant((0, 1))


def uniform_value(velocity, t0, t1=None):
    faces = uw.face_averages(OPEN, velocity, t0, t1)
    assert [u.shape for u in faces] == [(7, 5), (6, 6)]
    assert all(np.ptp(u) == 0 for u in faces)
    return pytest.approx([u[0, 0] for u in faces], abs=1e-9)


def test_polynomial_field_in_three_dimensions():
    grid = uw.Grid((3, 4, 5), upper=(1, 2, 3), boundary="open")
    u, v, w = uw.face_averages(grid, Velocity.steady(lambda x, y, z: (x * y**2 * z, 2.0, z**2)))
    squares = np.diff(grid.edges[1] ** 3) / 3 / grid.spacing[1]
    assert_allclose(u, np.einsum("i,j,k", grid.edges[0], squares, grid.centers[2]), atol=1e-14)
    assert_array_equal(v, np.full((3, 5, 5), 2.0))
    assert_allclose(w, np.broadcast_to(grid.edges[2] ** 2, (3, 4, 6)))


@pytest.mark.parametrize("cusp", [0.0, 0.4, 0.5, 0.123456, 0.40000001])
def test_square_root_cusp_on_a_face(cusp):
    u = uw.face_averages(OPEN, Velocity.steady(lambda x, y: (x * abs(y - cusp) ** 0.5, 0)))[0]
    y = OPEN.edges[1] - cusp
    assert_allclose(
        u, np.outer(OPEN.edges[0], np.diff(np.sign(y) * abs(y) ** 1.5) / 0.3), atol=1e-8
    )


def test_stream_function():
    faces = uw.face_averages(OPEN, Velocity.from_stream_function(lambda x, y: np.sin(x * y)))
    field = Velocity.steady(lambda x, y: (x * np.cos(x * y), -y * np.cos(x * y)))
    for u, expected in zip(faces, uw.face_averages(OPEN, field), strict=True):
        assert_allclose(u, expected, atol=1e-14)
    assert abs(plain.divergence(OPEN, faces)).max() < 1e-13
    u, v = uw.face_averages(uw.Grid((4, 4)), Velocity.from_stream_function(lambda x, y: 2 * y))
    assert (u == 2).all() and (v == 0).all()


def test_arrays():
    values = np.array([1.0, 2.0, 4.0])
    assert_array_equal(uw.face_averages(uw.Grid(3), Velocity.from_faces([values]))[0], [1, 2, 4, 1])
    cells = Velocity.from_cells([values])
    mixed = Velocity.from_faces([values]) + cells
    values[:] = 0
    assert_array_equal(uw.face_averages(uw.Grid(3), cells)[0], [2.5, 1.5, 3, 2.5])
    assert_array_equal(uw.face_averages(uw.Grid(3), mixed)[0], [3.5, 3.5, 7, 3.5])
    assert_array_equal(uw.face_averages(uw.Grid(3, boundary="open"), cells)[0], [1, 1.5, 3, 4])


def test_tangential_cell_data_and_nan_on_land_raise_no_alarm():
    inside = np.arange(20) < 15
    grid = uw.Grid(20, boundary="wall", inside=inside)
    cells = np.where(inside, np.sin(np.pi * grid.centers[0] / 0.75), np.nan)
    (u,) = uw.face_averages(grid, Velocity.from_cells([cells]))
    assert_allclose(u, np.maximum(np.sin(np.pi * grid.edges[0] / 0.75), 0), atol=6e-3)


def test_a_large_array_that_changed_is_refused():
    values = np.ones(600_000)
    velocity = Velocity.from_faces([values])
    values[1234] = 2
    with pytest.raises(ValueError, match="has changed"):
        uw.face_averages(uw.Grid(600_000), velocity)


@pytest.mark.parametrize("view", [np.s_[:], np.s_[:, ::2], np.s_[::-1, :7]], ids=str)
def test_surveys_and_checksums_see_every_entry(view, rng):
    values = rng.normal(size=(150, 777))[view]
    keep = rng.random(values.shape) < 0.7
    for mask, kept in ((None, values), (keep, values[keep])):
        survey = _core.survey(values, mask, 0)
        assert (survey.finite, survey.largest) == (True, abs(kept).max())
        assert survey.sum == pytest.approx(math.fsum(kept.flat), abs=1e-11)
    assert _core.survey(np.full(values.shape, 1e308), None, 0).finite
    before = _core.checksum(values)
    for i in (0, values.size - 1, *rng.integers(values.size, size=20)):
        here, there = values.flat[i], values.flat[i - 4]
        values.flat[[i, i - 4]] = there, here
        assert _core.checksum(values) != before
        values.flat[[i, i - 4]] = rng.choice([np.nan, np.inf, -np.inf]), there
        assert not _core.survey(values, None, 0).finite
        assert _core.survey(values, keep, 0).finite != keep.flat[i]
        values.flat[i] = here
    assert _core.checksum(values) == before


@pytest.mark.parametrize("size", [1, 255, 256, 70_001])
def test_a_copy_is_surveyed_on_the_way(size, rng):
    values, copy = rng.normal(size=2 * size)[::2], np.empty(size)
    survey = _core.copy_and_survey(values, copy)
    assert (survey.finite, survey.largest) == (True, abs(values).max())
    assert_array_equal(copy, values)
    values[-1] = np.nan
    assert not _core.copy_and_survey(values, copy).finite


def test_time_structure():
    assert uniform_value(EAST.reversed_at(1), 0.9, 1.3) == [-0.5, 0]
    assert uniform_value(EAST.reversed_at(1), 1.0) == [-1, 0]
    assert uniform_value(EAST.reversed_at(1).reversed_at(2), 0, 4) == [0.5, 0]
    assert uniform_value(np.float64(2) * EAST - NORTH.scaled(3), 0) == [2, -3]
    assert uniform_value(EAST.scaled(math.cos), 0, 2) == [math.sin(2) / 2, 0]
    assert uniform_value(EAST.scaled(lambda t: 1 if t < 0.3 else 0), 0, 1) == [0.3, 0]
    assert uniform_value(EAST.scaled(lambda t: t).reversed_at(1), 0, 2) == [-0.5, 0]
    assert uniform_value(Velocity.piecewise([EAST, NORTH, -EAST], [1, 1.5]), 0, 2) == [0.25, 0.25]
    alternating = Velocity.piecewise([EAST, NORTH], [0.25], period=1)
    assert uniform_value(alternating, 3, 5.5) == [0.3, 0.7]


def test_unsteady_field():
    def wave(t, x, y):
        assert type(t) is float
        return np.sin(5 * (y - t)), x * t

    u, v = uw.face_averages(OPEN, Velocity.unsteady(wave), 0.2, 0.5)
    y = OPEN.edges[1]
    assert_allclose(u[3], np.diff(np.sin(5 * (y - 0.5)) - np.sin(5 * (y - 0.2))) / 1.5, atol=1e-14)
    assert_allclose(v[:, 0], 0.35 * OPEN.centers[0])
    assert_allclose(
        uw.face_averages(OPEN, Velocity.unsteady(wave), 2)[1][:, 0], 2 * OPEN.centers[0]
    )


def test_switches_inside_the_step_of_an_unsteady_field():
    hidden = Velocity.unsteady(lambda t, x, y: (1, 0) if t < 0.37 else (0, 1))
    assert uniform_value(hidden, 0, 1) == [0.37, 0.63]
    ramp = Velocity.unsteady(lambda t, x, y: (t, 0))
    assert uniform_value(ramp.scaled(lambda t: t).reversed_at(1) + NORTH, 0, 2) == [-1, 1]


@pytest.mark.parametrize(("points", "mean"), [(1, 1 / 16), (2, 1 / 9), (None, 1 / 9)])
def test_fixed_rules(points, mean):
    velocity = Velocity.unsteady(lambda t, x, y: ((t * y) ** 2, 0), points=points)
    assert_allclose(uw.face_averages(uw.Grid((1, 1)), velocity, 0, 1)[0], mean)


@pytest.mark.parametrize(
    "grid", [uw.Grid((8, 8), boundary="wall"), uw.Grid((8, 8), inside=np.tri(8, dtype=bool))]
)
@pytest.mark.parametrize("velocity", [EAST, Velocity.unsteady(lambda t, x, y: (1 + t, 0))])
def test_flow_through_a_wall_warns_once(grid, velocity):
    with pytest.warns(RuntimeWarning, match="through a wall") as caught:
        result = uw.solve(grid, np.ones((8, 8)), velocity, t_end=1)
    assert len(caught) == 1
    assert result.rho.sum() == pytest.approx(64 if grid.inside is None else 36)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Velocity.constant((1, 2, 3)), ValueError, "3 components, but the grid has 2"),
        (lambda: Velocity.constant((1, np.nan)), ValueError, "vector must be finite"),
        (lambda: Velocity.steady(lambda x, y: x + y), ValueError, "must return 2 components"),
        (lambda: Velocity.steady(lambda x, y: (x, 0)), ValueError, "not periodic.* x faces"),
        (lambda: Velocity.steady(lambda x, y: (np.log(y - 0.5), 0)), ValueError, "NaN"),
        (lambda: Velocity.steady((1, 0)), TypeError, "f must be a function"),
        (lambda: Velocity.from_faces([np.ones((4, 5))] * 2), ValueError, r"need shape \(5, 4\)"),
        (lambda: Velocity.from_faces([np.eye(5, 4), np.eye(4)]), ValueError, "not periodic"),
        (lambda: Velocity.from_faces([np.eye(4) * 1j] * 2), TypeError, "complex"),
        (lambda: Velocity.from_faces([np.full((4, 4), np.inf)] * 2), ValueError, "infinite"),
        (lambda: Velocity.from_cells([np.full((4, 4), np.nan)] * 2), ValueError, "NaN"),
        (lambda: Velocity.piecewise([EAST, NORTH], [1, 2]), ValueError, "times between them"),
        (lambda: Velocity.piecewise([EAST] * 3, [2, 1]), ValueError, "must increase"),
        (lambda: EAST.scaled(lambda t: np.nan), ValueError, "factor g.* is NaN"),
        (lambda: EAST.scaled(lambda t: "1"), TypeError, "factor g"),
        (lambda: Velocity.unsteady(lambda t, x, y: (np.nan * x, 0), points=1), ValueError, "NaN"),
        (lambda: "east", TypeError, "must be a Velocity"),
    ],
)
def test_bad_velocities(make, error, message):
    with pytest.raises(error, match=message):
        uw.solve(uw.Grid((4, 4)), np.ones((4, 4)), make(), t_end=0.1)


def test_compiled_components():
    double, pointer = ctypes.c_double, ctypes.POINTER(ctypes.c_double)
    plain_c = ctypes.CFUNCTYPE(double, double, double, double)(lambda t, x, y: t * x * y)
    with_data = ctypes.CFUNCTYPE(double, ctypes.c_int, pointer, ctypes.c_void_p)(
        lambda n, x, data: n * x[2] ** 2 * double.from_address(data).value
    )
    factor = double(5)
    low_level = LowLevelCallable(with_data, ctypes.cast(ctypes.pointer(factor), ctypes.c_void_p))
    u, v = uw.face_averages(OPEN, Velocity.unsteady([plain_c, low_level]), 0, 1)
    assert_allclose(u, np.outer(OPEN.edges[0], OPEN.centers[1]) / 2)
    assert_allclose(v[0], 15 * OPEN.edges[1] ** 2)
    with pytest.raises(TypeError, match=r"the arguments \(x, y\), but it takes 3"):
        uw.face_averages(OPEN, Velocity.steady([plain_c, plain_c]))
