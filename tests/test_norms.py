import numpy as np
import pytest

import upwind as uw
from upwind._grid import poisson


def test_lp_norms():
    grid, f = uw.Grid(3, upper=6, inside=[True, True, False]), np.array([3, -4, np.nan])
    assert uw.l1_norm(grid, f) == 14
    assert uw.lp_norm(grid, f, 2) == pytest.approx(50**0.5)
    assert uw.lp_norm(grid, f * 1e200, 2) == pytest.approx(50**0.5 * 1e200)
    assert uw.lp_norm(grid, f, np.inf) == 4
    with pytest.raises(ValueError, match="p must be at least 1"):
        uw.lp_norm(grid, f, 0.5)


@pytest.mark.parametrize("boundary", ["periodic", "wall"])
@pytest.mark.parametrize("others", [(), (5,), (2, 3)])
def test_h_minus1_is_the_l2_norm_of_the_primitive(boundary, others, rng):
    f = rng.normal(size=11)
    f -= f.mean()
    primitive = np.r_[0, np.cumsum(f)] * 3 / 11
    if boundary == "periodic":
        primitive -= primitive[1:].mean()
    a, b = primitive[:-1], primitive[1:]
    expected = np.sqrt(np.sum(a * a + a * b + b * b) / 11)
    grid = uw.Grid((*others, 11), upper=(*[1] * len(others), 3), boundary=boundary)
    assert uw.h_minus1_norm(grid, np.broadcast_to(f, grid.shape)) == pytest.approx(
        expected, rel=1e-13
    )


def test_h_minus1_of_the_checkerboard_is_its_fourier_series():
    odd = np.arange(1, 4000, 2.0)
    squares = 16 / np.pi**6 / (np.outer(odd, odd) ** 2 * np.add.outer(odd**2, odd**2))
    for n in (2, 32):
        f = np.kron([[1, -1], [-1, 1]], np.ones((n // 2, n // 2)))
        assert uw.h_minus1_norm(uw.Grid((n, n)), f) == pytest.approx(
            squares.sum() ** 0.5, rel=1e-10
        )


@pytest.mark.parametrize("shape", [(6, 5), (3, 4, 5)])
def test_h_minus1_belongs_to_the_function_not_the_grid(shape, rng):
    f = rng.normal(size=shape)
    upper = np.array([1, 7, 0.3][: len(shape)])
    boundary = ["wall", "periodic", "periodic"][: len(shape)]

    def norm(values, upper, boundary):
        grid = uw.Grid(values.shape, upper=upper, boundary=boundary)
        return pytest.approx(uw.h_minus1_norm(grid, values, remove_mean=True), rel=1e-12)

    expected = norm(f, upper, boundary).expected
    assert expected == norm(f.repeat(3, 0).repeat(2, 1), upper, boundary)
    upper[0] *= 2
    assert expected * 2**0.5 == norm(np.concatenate([f, f[::-1]]), upper, "periodic")


@pytest.mark.parametrize("iterations", [300, 1])
def test_h_minus1_with_a_mask_is_the_discrete_energy(iterations, rng, monkeypatch):
    monkeypatch.setattr(poisson, "_MOST_ITERATIONS", iterations)
    inside = rng.random((9, 7)) < 0.6
    grid = uw.Grid((9, 7), upper=(1, 2), boundary=["periodic", "wall"], inside=inside)
    cells = list(map(tuple, np.argwhere(inside)))
    matrix = np.zeros((len(cells),) * 2)
    for i, j in cells:
        for other, h in zip([((i + 1) % 9, j), (i, j + 1)], grid.spacing, strict=True):
            if other in cells:
                pair = [cells.index((i, j)), cells.index(other)]
                matrix[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / h**2
    f = rng.normal(size=grid.shape)
    energy = f[inside] @ np.linalg.pinv(matrix, 1e-10) @ f[inside] * grid.cell_volume
    assert uw.h_minus1_norm(grid, f, remove_mean=True) == pytest.approx(energy**0.5, rel=1e-9)


def test_h_minus1_needs_mean_zero():
    assert uw.h_minus1_norm(uw.Grid((3, 3)), np.zeros((3, 3))) == 0
    with pytest.raises(ValueError, match="remove_mean=True"):
        uw.h_minus1_norm(uw.Grid(2), [1, -0.9999])
