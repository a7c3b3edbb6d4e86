"""Cell averages against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.special import erf

import upwind as uw


def differences(primitive, edges):
    return np.diff(primitive(edges)) / np.diff(edges)


def outer(factors):
    return math.prod(np.meshgrid(*factors, indexing="ij", sparse=True))


@pytest.mark.parametrize(
    "shape", [(1,), (7,), (1000,), (1, 2), (16, 9), (100, 70), (300, 400), (3, 2, 1), (20, 17, 33)]
)
def test_smooth_data_to_rounding(shape):
    grid = uw.Grid(shape, lower=-0.3, upper=0.9)
    waves = outer(
        [
            np.sin(9 * c) * np.sinc(9 * h / 2 / np.pi)
            for c, h in zip(grid.centers, grid.spacing, strict=True)
        ]
    )
    result = uw.cell_averages(grid, lambda *x: math.prod(np.sin(9 * c) for c in x))
    assert_allclose(result, waves, rtol=0, atol=1e-14)
    bump = outer([differences(lambda x: erf(10 * x) * np.pi**0.5 / 20, e) for e in grid.edges])
    result = uw.cell_averages(grid, lambda *x: np.exp(-100 * sum(c**2 for c in x)))
    assert_allclose(result, bump, rtol=0, atol=1e-13)


@pytest.mark.parametrize("n", [10, 30, 1000])
def test_jumps_on_edges_are_exact(n):
    grid = uw.Grid((n, n), lower=(0, 1e5), upper=(1, 1e5 + 1))
    result = uw.cell_averages(grid, lambda x, y: np.where((x <= 0.3) == (y < 1e5 + 0.7), 1.0, -1.0))
    x, y = grid.centers
    assert_array_equal(result, np.where((x[:, None] < 0.3) == (y < 1e5 + 0.7), 1.0, -1.0))


@pytest.mark.parametrize("sliver", [0.3, 1e-2, 1e-4, 1e-7])
def test_thin_slivers_are_seen(sliver):
    result = uw.cell_averages(uw.Grid((64, 50)), lambda x, y: (x < (32 + sliver) / 64) + 0 * y)
    assert_allclose(result[32], sliver, rtol=0, atol=2e-8)


@pytest.mark.parametrize("n", [4, 64, 4096])
@pytest.mark.parametrize("power", [0.3, 0.7, 0.9])
@pytest.mark.parametrize("place", [0.0, 0.5, 1.0])
def test_poles_on_edges(n, power, place):
    grid = uw.Grid(n)
    exact = differences(lambda x: np.sign(x - place) * abs(x - place) ** (1 - power), grid.edges[0])
    result = uw.cell_averages(grid, lambda x: (1 - power) * abs(x - place) ** -power)
    assert_allclose(result, exact, rtol=1e-7)


def test_pole_times_a_smooth_function():
    result = uw.cell_averages(uw.Grid(8), lambda x: abs(x - 0.5) ** -0.7 * np.exp(x) + np.cos(x))
    exact = quad(np.exp, 0.5, 0.625, weight="alg", wvar=(-0.7, 0))[0] + np.sin(0.625) - np.sin(0.5)
    assert result[4] == pytest.approx(8 * exact, rel=1e-6)


def test_pole_on_a_node_and_along_an_edge():
    assert uw.cell_averages(uw.Grid(1), lambda x: abs(x - 0.5) ** -0.5) == pytest.approx(8**0.5)
    grid = uw.Grid((40, 40))
    exact = outer(
        [differences(lambda x: x**0.3 / 0.3, grid.edges[0]), differences(np.sin, grid.edges[1])]
    )
    assert_allclose(uw.cell_averages(grid, lambda x, y: x**-0.7 * np.cos(y)), exact, rtol=1e-5)


def test_a_pole_that_is_cut_off_is_not_extrapolated():
    grid = uw.Grid(16)
    exact = differences(lambda x: (x + 1e-9) ** 0.3 / 0.3, grid.edges[0])
    assert_allclose(uw.cell_averages(grid, lambda x: (x + 1e-9) ** -0.7), exact, rtol=1e-7)


def disc_fractions(grid, centre, radius):
    def strip(x):  # The area under the upper half circle, left of x.
        x = np.clip(x, -radius, radius)
        return (x * np.sqrt(radius**2 - x**2) + radius**2 * np.arcsin(x / radius)) / 2

    x, y = np.meshgrid(*(e - c for e, c in zip(grid.edges, centre, strict=True)), indexing="ij")
    height = np.minimum(abs(y), radius)
    flat = np.minimum(abs(x), np.sqrt(radius**2 - height**2))
    area = np.sign(x * y) * (flat * height + strip(abs(x)) - strip(flat))
    return np.diff(np.diff(area, axis=0), axis=1) / grid.cell_volume


@pytest.mark.parametrize(
    ("shape", "tol"), [((3, 4), None), ((33, 64), None), ((512, 400), None), ((3, 4), 1e-5)]
)
def test_cells_cut_by_a_circle(shape, tol):
    grid = uw.Grid(shape)
    result = uw.cell_averages(grid, lambda x, y: np.hypot(x - 0.47, y - 0.52) < 0.31, tol=tol)
    assert_allclose(result, disc_fractions(grid, (0.47, 0.52), 0.31), rtol=0, atol=tol or 1e-3)


@pytest.mark.parametrize(
    ("slope", "offset"), [(1, 0), (1, 0.0013), (0.5, 0.2), (0.01, 0.3), (-2, 1.1)]
)
def test_cells_cut_by_a_line(slope, offset):
    grid = uw.Grid((200, 200))
    x, y = np.meshgrid(*grid.edges, indexing="ij")
    area = -(np.maximum(slope * x + offset - y, 0) ** 2) / (2 * slope)
    exact = np.diff(np.diff(area, axis=0), axis=1) / grid.cell_volume
    assert_allclose(uw.cell_averages(grid, lambda x, y: y < slope * x + offset), exact, atol=1e-3)


def test_ball():
    grid = uw.Grid((24, 24, 24), lower=-1)
    result = uw.cell_averages(grid, lambda x, y, z: x**2 + y**2 + z**2 < 0.49)
    assert uw.l1_norm(grid, result) == pytest.approx(4 / 3 * np.pi * 0.343, rel=1e-4)


def test_boxes_and_primitives():
    grid = uw.Grid((4, 2), upper=(2, 1))
    boxes = uw.Boxes([((0.25, -np.inf), (1.1, 0.125), 8.0), ((5, 5), (6, 6), 1)], background=1)
    assert_allclose(uw.cell_averages(grid, boxes), [[2, 1], [3, 1], [1.4, 1], [1, 1]])
    assert_allclose(
        uw.cell_averages(grid, lambda x, y: boxes(x, y)), uw.cell_averages(grid, boxes), atol=1e-6
    )
    product = uw.cell_averages(grid, uw.Primitive(lambda x, y: x**2 * y**2 / 4))
    assert_allclose(product, outer(grid.centers))


@pytest.mark.parametrize(
    ("grid", "f", "tol"),
    [
        (uw.Grid(8), lambda x: 1 / x, None),
        (uw.Grid(8), lambda x: np.sin(1e9 * x**2), None),
        (uw.Grid((2, 2)), lambda x, y: x**2 + y**2 < 0.2, 1e-12),
    ],
)
def test_a_missed_tolerance_warns_with_the_estimate(grid, f, tol):
    with pytest.warns(RuntimeWarning, match=r"estimated error is \d") as caught:
        assert np.isfinite(uw.cell_averages(grid, f, tol=tol)).all()
    assert caught[0].filename == __file__


def test_calls_are_of_bounded_size():
    sizes = []
    uw.cell_averages(uw.Grid((700, 700)), lambda x, y: sizes.append((x * y).size) or x * y)
    assert max(sizes) <= 2**17 < sum(sizes)


def test_functions_that_need_full_arrays_or_write_to_them():
    def stacked(x, y):
        x -= 1
        return np.stack([x + 1, y]).prod(axis=0)

    grid = uw.Grid((300, 200))
    assert_allclose(uw.cell_averages(grid, stacked), outer(grid.centers), atol=1e-15)


def test_values_outside_the_domain_are_ignored():
    grid = uw.Grid((4, 3), inside=np.arange(12).reshape(4, 3) >= 6)
    result = uw.cell_averages(grid, lambda x, y: np.where(x > 0.5, y, np.nan))
    assert_allclose(result, grid.inside * grid.centers[1])


@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        (lambda x, y: math.sin(x), TypeError, "np.vectorize"),
        (lambda x, y: 1 if x < y else 0, TypeError, "np.where"),
        (lambda x, y: np.sqrt(x - 0.5) + y, ValueError, "NaN around x = "),
        (lambda x, y: np.inf, ValueError, "infinite"),
        (lambda x, y: 1j * x, TypeError, "complex"),
        (lambda x, y: None, TypeError, "real numbers, got None"),
        (lambda x, y: np.ones(3), ValueError, r"returned shape \(3,\)"),
        (lambda x, y: np.linalg.norm([x, y]), ValueError, "each entry"),
        (np.ones((8, 8)), TypeError, "function of position"),
    ],
)
def test_bad_functions(f, error, message):
    with pytest.raises(error, match=message):
        uw.cell_averages(uw.Grid((8, 8)), f)


def test_an_exception_comes_through_unchanged():
    mine = ValueError("mine")

    def f(x, y):
        raise mine

    with pytest.raises(ValueError, match="mine") as caught:
        uw.cell_averages(uw.Grid((8, 8)), f)
    assert caught.value is mine
