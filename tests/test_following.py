"""Tips, slivers and filaments that slip between the samples, and the honesty of error estimates."""

import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import upwind as uw
from upwind import Velocity


def polygon(corners):
    """The indicator of a convex polygon whose corners run anticlockwise."""
    sides = list(zip(corners, np.roll(corners, -1, 0) - corners, strict=True))
    return lambda x, y: np.all(
        np.broadcast_arrays(*(d[0] * (y - p[1]) > d[1] * (x - p[0]) for p, d in sides)), axis=0
    )


def polygon_fractions(grid, corners):
    """Green's theorem gives the area below and to the left of every node."""
    x, y = np.meshgrid(*grid.edges, indexing="ij")
    area = 0
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, -1, 0), strict=True):
        slope = (y1 - y0) / (x1 - x0)
        a, b = np.minimum(x0, x), np.minimum(x1, x)
        ends = [y0 + slope * (c - x0) - y for c in (a, b)]
        area = area - (np.minimum(ends[1], 0) ** 2 - np.minimum(ends[0], 0) ** 2) / (2 * slope)
    return np.diff(np.diff(area, axis=0), axis=1) / grid.cell_volume


@pytest.mark.parametrize("seed", range(6))
def test_the_corners_of_triangles(seed):
    rng = np.random.default_rng(seed)
    grid = uw.Grid(rng.integers(9, 24, 2), lower=(3e5, -2), upper=(3e5 + 70, 68))
    angles = rng.uniform(0, 7) + np.array([0, rng.uniform(0.3, 2), 3.6])
    corners = np.add(grid.lower, 35) + 31 * np.c_[np.cos(angles), np.sin(angles)]
    expected = polygon_fractions(grid, corners)
    assert_allclose(uw.cell_averages(grid, polygon(corners)), expected, rtol=0, atol=1e-3)


def test_a_tip_across_a_periodic_seam():
    grid, corners = uw.Grid((10, 10)), np.array([[0.5, 0.2], [1.03, 0.535], [0.52, 0.6]])
    inside, twice = polygon(corners), polygon_fractions(uw.Grid((20, 10), upper=(2, 1)), corners)
    result = uw.cell_averages(grid, lambda x, y: inside(x, y) | inside(x + 1, y))
    assert_allclose(result, twice[:10] + twice[10:], rtol=0, atol=1e-3)


@pytest.mark.filterwarnings("ignore:the averages of f miss")
@pytest.mark.parametrize("width", [0.1, 0.02])
def test_a_filament_is_followed_through_every_cell(width):
    grid, thick = uw.Grid((11, 13)), width / 13
    result = uw.cell_averages(grid, lambda x, y: abs(y - 0.41 * x - 0.3) < thick / 2)
    assert_allclose(result.sum(axis=1), width, rtol=2e-3)


def test_the_vertex_of_a_pyramid():
    grid, centre = uw.Grid((5, 5, 5)), (0.53, 0.47, 0.545)
    result = uw.cell_averages(
        grid, lambda *x: sum(abs(a - c) for a, c in zip(x, centre, strict=True)) < 0.3
    )
    assert result[:, :, 4].sum() == pytest.approx(2 / 3 * 0.045**3 / grid.cell_volume, rel=0.05)


def test_a_pulse_that_only_the_first_rule_sees():
    result = uw.cell_averages(uw.Grid(3), lambda x: abs(x - 0.5001) < 0.002)
    assert_allclose(result, [0, 0.012, 0], atol=1e-8)


def squares(turn, shift):
    """Depauw's field on every other square of a chessboard, and its stream function."""
    cos, sin = np.cos(turn), np.sin(turn)

    def local(x, y):
        p, q = 4 * (cos * x + sin * y + shift), 4 * (cos * y - sin * x)
        return p % 1 - 0.5, q % 1 - 0.5, (np.floor(p) + np.floor(q)) % 2 == 0

    def field(x, y):
        a, b, on = local(x, y)
        u, v = -4 * b * (on & (abs(b) > abs(a))), 4 * a * (on & (abs(a) > abs(b)))
        return cos * u - sin * v, sin * u + cos * v

    def psi(x, y):
        a, b, on = local(x, y)
        return -np.where(on, np.maximum(a * a, b * b), 0.25) / 2

    return Velocity.steady(field), Velocity.from_stream_function(psi)


@pytest.mark.parametrize(
    ("grid", "turn", "shift"),
    [
        (uw.Grid((25, 25)), 0, 0),
        (uw.Grid((15, 23)), 0, 0.0007),
        (uw.Grid((19, 17), boundary="open"), 0.4, 0.1),
    ],
)
def test_slivers_on_faces(grid, turn, shift):
    sampled, exact = (uw.face_averages(grid, u) for u in squares(turn, shift))
    for ours, expected in zip(sampled, exact, strict=True):
        assert_allclose(ours, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("depth", [1e-3, 1e-5, 1e-8])
def test_a_face_that_grazes_a_disc(depth):
    radius = 0.25 + depth
    velocity = Velocity.steady(lambda x, y: (np.hypot(x - 0.5, y - 0.457) < radius, 0))
    u = uw.face_averages(uw.Grid((4, 3)), velocity)[0]
    assert u[3].mean() == pytest.approx(2 * np.sqrt(radius**2 - 0.25**2), abs=1e-7)


def averages_and_estimate(grid, f):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = uw.cell_averages(grid, f)
    found = [float(re.search(r"error is (\S+)", str(w.message))[1]) for w in caught]
    return result, max(found, default=0.0)


@pytest.mark.parametrize("power", [0.5, 0.8, 0.9, 0.97, 0.99])
@pytest.mark.parametrize("place", [0.3, 0.5 + 1e-7, 0.777])
def test_estimates_at_a_pole_inside_a_cell(power, place):
    grid = uw.Grid(50)
    away = grid.edges[0] - place
    exact = 50 * np.diff(np.sign(away) * abs(away) ** (1 - power)) / (1 - power)
    result, estimate = averages_and_estimate(grid, lambda x: abs(x - place) ** -power)
    error = abs(result - exact).max() / exact.max()
    assert error / 2 < estimate < 5 * error if estimate else error < 1e-3


@pytest.mark.parametrize("power", [1, 1.5, 1.9])
def test_estimates_at_a_pole_in_the_plane(power):
    def wedge(a, b):  # The mass of a right triangle with the pole at an acute corner.
        return quad(lambda t: (a / np.cos(t)) ** (2 - power), 0, np.arctan2(b, a))[0] / (2 - power)

    exact = sum(wedge(a, b) + wedge(b, a) for a in (0.3, 0.7) for b in (0.41, 0.59)) * 64
    result, estimate = averages_and_estimate(
        uw.Grid((8, 8)), lambda x, y: np.hypot(x - 0.3, y - 0.41) ** -power
    )
    error = abs(result.sum() - exact) / result.max()
    assert error / 3 < estimate < 10 * error if estimate else error < 1e-3


@pytest.mark.parametrize("width", [1e-5, pytest.param(1e-4, marks=pytest.mark.slow)])
def test_a_filament_too_thin_to_follow_gets_a_large_estimate(width):
    _, estimate = averages_and_estimate(
        uw.Grid((8, 8)), lambda x, y: abs(y - 0.37 * x - 0.25) < width / 16
    )
    assert estimate > 0.5
