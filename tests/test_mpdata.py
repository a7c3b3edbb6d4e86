"""MPDATA against a plain NumPy version, and what it promises of bounds, budgets and bits."""

import copy
import itertools
import math
import pickle

import numpy as np
import pytest

import plain_scheme as plain
import upwind as uw
from plain_mpdata import Plain
from upwind import Velocity
from upwind._solver.mpdata.ripples import amplifies

SHAPES = [(1,), (2,), (37,), (300,), (1, 5), (3, 2), (11, 19), (35, 3), (1, 1, 3), (5, 6, 9)]

# Rough flows at long steps are wanted here. One test sees to the warning.
pytestmark = pytest.mark.filterwarnings("ignore:the step is too long for scheme='mpdata'")


def random_case(rng, shape, masked=False):
    grid = plain.random_grid(rng, shape, masked)
    faces = plain.random_faces(rng, grid)
    options = {"source": rng.normal(size=shape)}
    if any("open" in kinds for kinds in grid.boundary):
        options["inflow"] = 0.7
    return grid, faces, options


def random_physics(rng, grid):
    return {"decay": rng.uniform(0.1, 1, grid.shape), "diffusivity": 0.1 * min(grid.spacing)}


def solver_for(grid, rho0, faces, **options):
    return uw.Solver(grid, rho0, Velocity.from_faces(faces), scheme="mpdata", **options)


def assert_closes(budget):
    assert abs(budget.residual) <= 1e-14 * sum(map(abs, vars(budget).values()))


def compare(rng, shape, masked, form, physical):
    grid, faces, options = random_case(rng, shape, masked)
    options |= random_physics(rng, grid) if physical else {}
    rho = rng.normal(size=shape)
    solver = solver_for(grid, rho, faces, form=form, courant=0.95, **options)
    if solver.dt > 0.05:  # The series for the decay is exact to rounding only for short steps.
        solver = solver_for(grid, rho, faces, form=form, dt=0.05, **options)
    solver.advance(3)
    reference = Plain(grid, faces, solver.dt)
    for _ in range(3):
        rho = reference.step(rho, advective=form == "advective", **options)
    np.testing.assert_allclose(solver.rho, rho, rtol=0, atol=1e-12, err_msg=str(grid))
    assert_closes(solver.budget)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("form", ["conservative", "advective"])
def test_steps_are_those_of_the_plain_version(rng, shape, form):
    for trial in range(4):
        compare(rng, shape, trial % 2, form, physical=trial > 1)


@pytest.mark.sanitize
def test_every_instruction_set_on_small_tiles(rng, isa, monkeypatch):
    monkeypatch.setenv("UPWIND_TILE", "1,3,2,8")
    for shape in [(17,), (5, 9), (4, 3, 10)]:
        compare(rng, shape, True, "conservative", physical=True)
        compare(rng, shape, False, "advective", physical=False)


@pytest.mark.parametrize("shape", [(21,), (9, 12), (4, 5, 6)], ids=str)
def test_stretched_cells(rng, shape):
    edges = [np.cumsum(rng.uniform(0.5, 2, n + 1)) for n in shape]
    grid = uw.MappedGrid.stretched(edges, boundary=["open", "periodic", "wall"][: len(shape)])
    widths = np.meshgrid(*map(np.diff, edges), indexing="ij", sparse=True)
    areas = [math.prod(w for b, w in enumerate(widths) if b != a) for a in range(len(shape))]
    faces, rho = plain.random_faces(rng, grid), rng.normal(size=shape)
    solver = solver_for(grid, rho, faces, inflow=2, courant=1)
    solver.advance(1)
    expected = Plain(grid, faces, solver.dt, math.prod(widths), areas).step(rho, 2.0)
    np.testing.assert_allclose(solver.rho, expected, rtol=0, atol=1e-13)
    assert_closes(solver.budget)


@pytest.mark.parametrize("shape", [(1100,), (23, 41), (9, 10, 19)], ids=str)
@pytest.mark.parametrize("form", ["conservative", "advective"])
def test_bits_depend_on_no_threads_tiles_previews_or_copies(rng, shape, form, monkeypatch):
    grid, faces, options = random_case(rng, shape, masked=True)
    options |= random_physics(rng, grid) | {"form": form, "scheme": "mpdata"}
    other = Velocity.from_faces(plain.random_faces(rng, grid))
    velocity = Velocity.from_faces(faces) + other.scaled(math.cos)
    rho0, dt = rng.normal(size=shape), min(grid.spacing) / 16
    whole = uw.solve(grid, rho0, velocity, t_end=7 * dt, dt=dt, threads=1, **options)
    monkeypatch.setenv("UPWIND_TILE", "1,4,3,8")
    tiled = uw.solve(
        grid, rho0, velocity, t_end=7 * dt, dt=dt, threads=3, snapshots=[2.5 * dt], **options
    )
    np.testing.assert_array_equal(tiled.rho, whole.rho)
    assert vars(tiled.budget) | {"sources": whole.budget.sources} == vars(whole.budget)
    solver = uw.Solver(grid, rho0, velocity, dt=dt, **options)
    solver.advance(3)
    for twin in (copy.deepcopy(solver), pickle.loads(pickle.dumps(solver))):
        twin.advance(4)
        np.testing.assert_array_equal(twin.rho, whole.rho)


def test_a_snapshot_within_a_step_is_the_end_of_a_shorter_run(rng):
    grid, faces, options = random_case(rng, (8, 9))
    run = [grid, rng.random(grid.shape), Velocity.from_faces(faces)]
    options |= {"dt": 0.01, "decay": 2, "scheme": "mpdata"}
    (snapshot,) = uw.solve(*run, t_end=0.05, snapshots=[0.025], **options).snapshots
    np.testing.assert_array_equal(snapshot.rho, uw.solve(*run, t_end=0.025, **options).rho)


def test_tracers_are_as_if_alone(rng):
    grid = uw.Grid((7, 12), boundary=["open", "wall"])
    faces, rho0 = plain.random_faces(rng, grid), rng.normal(size=(3, 7, 12))
    inflows, sources = [1.0, 0.0, -2.0], [None, 3.0, rho0[0]]
    together = solver_for(grid, rho0, faces, inflow=inflows, source=sources)
    together.advance(5)
    for n, (inflow, source) in enumerate(zip(inflows, sources, strict=True)):
        alone = solver_for(grid, rho0[n], faces, inflow=inflow, source=source)
        alone.advance(5)
        np.testing.assert_array_equal(together.rho[n], alone.rho)
        assert together.budget.outflow[n] == alone.budget.outflow


@pytest.mark.parametrize("scale", [2.0**-600, 2.0**600, -1])
def test_scaling_the_data_scales_the_result_exactly(rng, scale):
    grid = uw.Grid((14, 11), boundary=["open", "periodic"])
    faces, rho0 = plain.random_faces(rng, grid), rng.normal(size=grid.shape).round()
    solvers = [solver_for(grid, k * rho0, faces, inflow=k) for k in (1, scale)]
    for solver in solvers:
        solver.advance(6)
    np.testing.assert_array_equal(solvers[1].rho, scale * solvers[0].rho)


@pytest.mark.parametrize("shape", [(60,), (17, 16), (7, 8, 9)], ids=str)
def test_bounds_in_compressible_flows(rng, shape):
    for masked in (False, True):
        grid = plain.random_grid(rng, shape, masked)
        faces, spots = plain.random_faces(rng, grid), 1.0 * (rng.random(shape) < 0.3)
        inside = grid.inside if masked else ...
        inflow = {"inflow": 0.3} if any("open" in kinds for kinds in grid.boundary) else {}
        density = solver_for(grid, spots, faces, courant=0.999)
        pair = solver_for(grid, [spots, 0.3], faces, courant=0.999, form="advective", **inflow)
        for _ in range(40):
            density.advance(1)
            pair.advance(1)
            assert density.rho.min() >= 0
            assert 0 <= pair.rho.min() <= pair.rho.max() <= 1
        assert (pair.rho[1][inside] == 0.3).all()


def test_a_uniform_field_decays_evenly_at_sides_that_extrapolate():
    grid = uw.Grid((6, 7), boundary="extrapolate")
    result = uw.solve(grid, 1, (1, -0.5), t_end=1, decay=0.8, scheme="mpdata")
    np.testing.assert_allclose(result.rho, math.exp(-0.8), rtol=1e-12)


def test_a_wall_with_a_value_diffuses_to_a_straight_line():
    grid, values = uw.Grid(6, boundary="wall"), {"x_low": 1, "x_high": 3}
    result = uw.solve(grid, 0, (0,), t_end=3, diffusivity=1, inflow=values, scheme="mpdata")
    np.testing.assert_allclose(result.rho, 1 + 2 * grid.centroids[:, 0], rtol=1e-10)
    assert_closes(result.budget)


@pytest.mark.parametrize("form", ["conservative", "advective"])
def test_the_longest_step_empties_a_cell(rng, form):
    grid, faces, _ = random_case(rng, (9, 10), masked=True)
    options = {"decay": rng.uniform(0, 9, grid.shape) * grid.inside, "form": form}
    reference = Plain(grid, faces, 1.0)
    rates = reference.entering if form == "advective" else reference.leaving
    velocity = Velocity.from_faces(faces)
    longest = uw.max_dt(grid, velocity, scheme="mpdata", **options)
    assert longest == pytest.approx(1 / (rates + options["decay"]).max())
    with pytest.raises(uw.CFLError):
        solver_for(grid, 1, faces, dt=1.001 * longest, **options).advance(1)


@pytest.mark.parametrize(("ndim", "onset"), [(2, 0.592), (3, 0.529)])
def test_the_onset_of_ripples_is_that_of_the_amplification_factor(ndim, onset):
    def largest_gain(c):
        waves = np.meshgrid(*[np.linspace(-1, 1, 25) ** 3 * np.pi] * ndim, sparse=True)
        upwind = 1 - sum(c * (1 - np.exp(-1j * k)) for k in waves)
        crossed = sum(np.sin(a) * np.sin(b) for a, b in itertools.combinations(waves, 2))
        corrective = 1 + sum(c * (1 - c) * (1 - np.cos(k)) for k in waves) - c * c * crossed
        return abs(upwind * corrective).max()

    for total in (onset - 0.002, onset + 0.002):
        grows = largest_gain(total / ndim) > 1 + 1e-14
        assert grows == amplifies([total / ndim] * ndim) == (total > onset)


def test_a_step_that_raises_ripples_warns_once():
    solver = uw.Solver(
        uw.Grid((16, 16)), lambda x, y: np.sin(2 * np.pi * x), (1, -1), scheme="mpdata", courant=0.8
    )
    with pytest.warns(RuntimeWarning, match=r"100% of the tracer.*courant=0\.5") as caught:
        list(map(solver.advance, (1, 50)))
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_long_steps_pass_along_an_axis_and_where_the_tracer_is_flat():
    grid = uw.Grid((50, 50), boundary="extrapolate")
    x, y = np.moveaxis(grid.centroids, -1, 0)
    cone = 1 + np.maximum(4 - np.hypot(x - 0.5, y - 0.75) * 4 / 0.15, 0)
    rotation = Velocity.steady(lambda x, y: (0.5 - y, x - 0.5))
    turned = uw.solve(grid, cone, rotation, t_end=2 * np.pi, scheme="mpdata", courant=1).rho
    assert 1 - 1e-13 < turned.min() < 3.3 < turned.max() < 5
    shifted = uw.solve(uw.Grid((50, 50)), cone, (1, 0), t_end=0.1, scheme="mpdata", courant=1).rho
    np.testing.assert_allclose(shifted, np.roll(cone, 5, 0), atol=1e-12)


def test_a_mesh_is_refused():
    mesh = uw.Mesh([(0, 0), (1, 0), (0, 1)], [(0, 1, 2)])
    with pytest.raises(ValueError, match=r"needs a Grid or a MappedGrid.*scheme='upwind'"):
        uw.solve(mesh, 1, (0, 0), t_end=1, scheme="mpdata")
