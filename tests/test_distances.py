"""Transport distances against POT's dense solver, and their certificates checked by brute force."""

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose

import plain_scheme as plain
import upwind as uw

pytestmark = pytest.mark.sanitize

SHAPES = [(2,), (90,), (1, 40), (13, 11), (20, 24), (5, 6, 7)]


def distance(grid, a, b, r, **options):
    if r is None:
        return uw.w1_distance(grid, a, b, **options)
    return uw.kr_distance(grid, a, b, r=r, **options)


def cost_matrix(grid, r):
    points = np.stack(np.meshgrid(*grid.centers, indexing="ij"), -1).reshape(-1, grid.ndim)
    apart = abs(points[:, None] - points)
    lengths = np.subtract(grid.upper, grid.lower)
    apart = np.linalg.norm(
        np.where(grid.periodic, np.minimum(apart, lengths - apart), apart), axis=-1
    )
    return apart if r is None else np.log1p(apart / r)


def balanced(rng, grid, kind=0):
    x = np.meshgrid(*grid.centers, indexing="ij")
    values = [
        rng.normal(size=grid.shape),
        np.sin(sum(rng.uniform(2, 9) * c for c in x)),
        rng.integers(-1, 2, grid.shape) * np.exp(-30 * x[0]),
    ][kind]
    inside = np.ones(grid.shape, bool) if grid.inside is None else grid.inside
    values = values * inside
    values.flat[0] -= values.sum()
    return values


def check_against_dense(grid, error, r, result):
    costs, masses = cost_matrix(grid, r), error.ravel() * grid.cell_volume
    supply, demand = np.maximum(masses, 0), np.maximum(-masses, 0)
    exact = ot.emd2(supply, demand, costs, numItermax=10**7)
    assert result.lower <= exact * (1 + 1e-12) and exact <= result.upper * (1 + 1e-12)
    plan, potential = result.plan().toarray(), result.potential().ravel()
    assert plan.min() >= 0
    assert_allclose([plan.sum(1), plan.sum(0)], [supply, demand], atol=1e-13 * supply.sum())
    assert (plan * costs).sum() == pytest.approx(result.upper, rel=1e-9)
    inside = slice(None) if grid.inside is None else grid.inside.ravel()
    assert (abs(potential[:, None] - potential) - costs)[inside][:, inside].max() < 1e-12
    assert potential @ masses >= result.lower


@pytest.mark.parametrize("r", [None, 0.003, 0.2])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("kind", range(3))
def test_brackets_and_certificates(shape, r, kind):
    rng = np.random.default_rng([kind, *shape])
    grid = plain.random_grid(rng, shape, masked=kind == 1 and shape != (2,))
    error, base = balanced(rng, grid, kind), np.zeros(shape)
    for rtol in (1e-3, 1e-8):
        result = distance(grid, error, base, r, rtol=rtol)
        assert result.converged and result.upper - result.lower <= rtol * result.upper
        check_against_dense(grid, error, r, result)


@pytest.mark.parametrize("r", [None, 0.05])
@pytest.mark.parametrize("limit", [{"max_nodes": 2}, {"max_nodes": 100}, {"max_seconds": 1e-9}])
@pytest.mark.parametrize("shape", [(24, 25), (8, 8, 9)], ids=str)
def test_a_budget_widens_the_bracket_and_says_so(shape, limit, r, rng):
    grid = uw.Grid(shape)
    error = balanced(rng, grid, 1)
    with pytest.warns(RuntimeWarning, match=f"wider than rtol.*{next(iter(limit))}"):
        result = distance(grid, error, 0 * error, r, **limit)
    assert not result.converged
    check_against_dense(grid, error, r, result)


@pytest.mark.parametrize("seed", range(6))
def test_metric_properties_and_comparisons(seed):
    rng, grid, r = np.random.default_rng(seed), uw.Grid((16, 16)), 0.1
    a, b, c = (balanced(rng, grid, kind) for kind in (seed % 2, 1, 2))
    for scale in (None, r):
        ab, ba, bc, ac = (distance(grid, *p, scale) for p in ((a, b), (b, a), (b, c), (a, c)))
        assert ab.lower <= ba.upper and ba.lower <= ab.upper
        assert ac.lower <= ab.upper + bc.upper
    w1 = uw.w1_distance(grid, a, b)
    assert ab.lower <= w1.upper / r
    # Moving each cell's mass to its centre costs less than 0.4 h per unit.
    assert w1.lower <= uw.h_minus1_norm(grid, a - b) + 0.4 / 16 * uw.l1_norm(grid, a - b)


@pytest.mark.parametrize(
    ("problem", "n", "kr", "w1"),
    [
        (uw.problems.paper_constant(), 32, 1.9071880813e-01, 5.1228997949e-02),
        (uw.problems.paper_constant(), 64, 1.5529351294e-01, 3.1690021719e-02),
        (uw.problems.paper_sobolev(), 32, 2.9012647426e-01, 7.9522694422e-02),
        (uw.problems.paper_sobolev(), 64, 3.2673435165e-01, 7.0624939237e-02),
    ],
)
def test_the_papers_errors(problem, n, kr, w1):
    run = problem.solve(n)
    for r, expected in ((n**-0.5, kr), (None, w1)):
        result = distance(run.grid, run.rho, problem.exact(run.grid, 2), r)
        assert result.lower * (1 - 1e-8) <= expected <= result.upper * (1 + 1e-8)


def test_few_cells_on_a_large_grid_are_exact():
    grid, a = uw.Grid((1000, 1000), upper=1e6), np.zeros((1000, 1000))
    a[1, 2] = 1e-6
    result = uw.w1_distance(grid, a, np.roll(a, (-3, 4), (0, 1)))
    assert (result.lower, float(result), result.upper) == pytest.approx([5000] * 3)


def test_equal_inputs_and_rounding(rng):
    grid, a = uw.Grid((12, 12)), rng.random((12, 12))
    same = uw.kr_distance(grid, a, a, r=1)
    assert (same.lower, same.value, same.upper, same.plan().nnz) == (0, 0, 0, 0)
    assert uw.w1_distance(grid, a, a * (1 + 1e-15)).upper < 1e-14
    b = rng.random((12, 12))
    b *= a.sum() / b.sum()
    single, double = uw.w1_distance(grid, a, b.astype(np.float32)), uw.w1_distance(grid, a, b)
    assert single.lower <= double.upper and double.lower <= single.upper


@pytest.mark.parametrize(
    ("b", "options", "message"),
    [
        ([1, 1.00001], {"r": 1}, "equal mass"),
        ([1, np.nan], {"r": 1}, "b must be finite"),
        ([2, 0], {"r": 0}, "r must be positive"),
        ([2, 0], {"r": 1, "rtol": -1}, "rtol must be positive"),
        ([2], {"r": 1}, "b has shape"),
    ],
)
def test_bad_arguments(b, options, message):
    with pytest.raises(ValueError, match=message):
        uw.kr_distance(uw.Grid(2), [1, 1], b, **options)
