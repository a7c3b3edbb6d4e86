"""The Markov chain. Statistical bounds are five standard errors, with fixed seeds."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import plain_scheme as plain
import upwind as uw
from upwind import Velocity, markov

SHEAR = uw.problems.paper_sobolev().velocity
GRID = uw.Grid((12, 10))


@pytest.mark.parametrize("shape", [(1,), (2,), (9,), (2, 7), (6, 5), (3, 1, 4), (4, 5, 3)], ids=str)
def test_the_transposed_matrix_takes_a_step(shape, rng):
    for masked in (False, False, True, True):
        grid = plain.random_grid(rng, shape, masked)
        faces = plain.random_faces(rng, grid)
        dt = plain.largest_stable_step(grid, faces)
        rho = rng.normal(size=shape) * (grid.inside if masked else 1)
        p = uw.transition_matrix(grid, Velocity.from_faces(faces), dt=dt)
        assert p.min() >= 0
        assert_allclose(p.T @ rho.ravel(), plain.step(grid, rho, faces, dt).ravel(), atol=1e-13)


def test_rows_lose_what_leaves():
    grid, velocity = uw.Grid(3, boundary="open"), Velocity.constant(1).reversed_at(1)
    p = uw.transition_matrix(grid, velocity, dt=0.1, t=2)
    assert_allclose(p.toarray(), [[0.7, 0, 0], [0.3, 0.7, 0], [0, 0.3, 0.7]])
    with pytest.raises(uw.CFLError):
        uw.transition_matrix(grid, velocity, dt=0.4)


@pytest.mark.sanitize
@pytest.mark.parametrize("shape", [(17,), (7, 6), (4, 3, 5)], ids=str)
@pytest.mark.parametrize("structure", ["steady", "reversing", "sum"])
def test_the_law_is_the_scheme(shape, structure, rng):
    boundary = [("open", "wall"), "periodic", "wall"][: len(shape)]
    grid = uw.Grid(
        shape, upper=[1, 2, 1.5][: len(shape)], boundary=boundary, inside=rng.random(shape) < 0.9
    )
    u, v = (Velocity.from_faces(plain.random_faces(rng, grid)) for _ in range(2))
    velocity = {
        "steady": u,
        "reversing": u.scaled(lambda t: math.cos(9 * t)),
        "sum": u.reversed_at(0.111) + v,
    }[structure]
    rho0, count, times = rng.random(shape), 100_000, {"t_end": 0.31, "dt": 0.0125}
    sample = markov.sample(grid, velocity, rho0=rho0, particles=count, **times)
    expected = uw.solve(grid, rho0, velocity, **times).rho
    per_particle = sample.mass / count / grid.cell_volume
    assert (abs(sample.density() - expected) <= 5 * np.sqrt(expected * per_particle)).all()
    here = sample.cells >= 0
    in_cells = (sample.positions[here] - grid.lower) / grid.spacing
    assert_array_equal(np.ravel_multi_index(in_cells.astype(int).T, shape), sample.cells[here])
    assert (sample.positions[~here, 0] < 0).all()
    assert stats.kstest(in_cells.ravel() % 1, "uniform").pvalue > 1e-6


def test_the_jump_kernel_and_the_mean_increment():
    velocity, dt, count = Velocity.constant((1, -0.5)), 0.04, 200_000
    sample = markov.sample(GRID, velocity, points=[[0.51, 0.52]] * count, t_end=dt, dt=dt)
    stayed = sample.cells == 6 * 10 + 5
    assert not sample.displacement[stayed].any()
    assert stayed.mean() == pytest.approx(1 - 0.48 - 0.2, abs=5 * 0.5 / count**0.5)
    landed = sample.positions[~stayed] / GRID.spacing % 1
    assert stats.chisquare(np.histogram2d(*landed.T, 8)[0].ravel()).pvalue > 1e-6

    sample = markov.sample(GRID, SHEAR, rho0=np.ones(GRID.shape), particles=count, t_end=dt, dt=dt)
    cells = tuple((sample.start / GRID.spacing).astype(int).T)
    expected = dt * markov.net_flow(GRID, SHEAR)[cells]
    assert_allclose(sample.martingale, sample.displacement - expected, atol=1e-15)
    for row in range(10):
        noise = sample.martingale[cells[1] == row]
        assert (abs(noise.mean(0)) < 5 * noise.std(0) / len(noise) ** 0.5).all()


def test_net_flow_counts_outflow_only():
    velocity = Velocity.from_faces([[-1.0, 3.0, -2.0, 5.0]])
    assert_allclose(markov.net_flow(uw.Grid(3, boundary="open"), velocity), [[2], [0], [3]])


def test_the_martingale_scales_like_root_h_and_the_coupling_bounds_kr():
    sizes, maxima = [16, 64, 256], []
    for n in sizes:
        grid, rho0 = uw.Grid((n, n)), lambda x, y: 1.0 * (x < 0.5)
        sample = markov.sample(grid, SHEAR, rho0=rho0, particles=4000, t_end=2, dt=0.25 / n)
        maxima.append(sample.martingale_max.mean())
        if n == 16:
            rho = uw.solve(grid, rho0, SHEAR, t_end=2, dt=0.25 / n).rho
            kr = uw.kr_distance(grid, rho, uw.cell_averages(grid, rho0), r=0.25)
            apart = sample.displacement - np.rint(sample.displacement)  # The true flow returns.
            expected = 0.5 * np.log1p(np.hypot(*apart.T) / 0.25).mean()
            assert kr.upper < sample.coupling_cost(0.25) == pytest.approx(expected)
    assert np.polyfit(np.log(sizes), np.log(maxima), 1)[0] == pytest.approx(-0.5, abs=0.03)


def test_paths_do_not_depend_on_threads_and_are_unwrapped():
    velocity = Velocity.constant((1, 0))

    def run(**options):
        return markov.sample(
            GRID, velocity, rho0=lambda x, y: x, particles=3000, t_end=5.01, dt=0.05, **options
        )

    sample = run(paths=True, threads=1)
    assert sample.paths.shape == (102, 3000, 2) and sample.times[-1] == 5.01
    assert_array_equal(sample.paths[-1], sample.start + run(threads=3).displacement)
    assert not np.array_equal(sample.displacement, run(seed=1).displacement)
    assert sample.displacement[:, 0].mean() == pytest.approx(5.01, abs=0.04)
    martingale = sample.paths - sample.start - sample.times[:, None, None] * [1, 0]
    assert_allclose(sample.martingale_max, np.linalg.norm(martingale, axis=2).max(0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rho0": [1, -1], "particles": 5}, "non-negative"),
        ({"rho0": [0, 0], "particles": 5}, "not all 0"),
        ({"rho0": [1, 1], "particles": 0}, "particles must be at least 1"),
        ({"rho0": [1, 1], "particles": 10**13}, "GB"),
        ({"rho0": [1, 1]}, "rho0 and particles"),
        ({"points": [[1.5]]}, r"points\[0\]"),
        ({"points": [0.1, 0.2]}, r"shape \(count, 1\)"),
        ({"points": [[0.5]], "dt": 1}, "CFL"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((TypeError, ValueError, MemoryError), match=message):
        markov.sample(
            uw.Grid(2, boundary="open"), Velocity.constant(1), **{"t_end": 1, "dt": 0.1, **options}
        )
