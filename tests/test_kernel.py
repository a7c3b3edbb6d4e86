"""The C++ stepper against the plain scheme, on awkward shapes."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom

import plain_scheme as plain
import upwind as uw
from upwind._velocity.profile import TakesArrays

pytestmark = pytest.mark.sanitize

SHAPES = [
    *[(1,), (2,), (7,), (1031,)],
    *[(1, 1), (2, 1), (1, 37), (2, 2), (3, 101), (101, 3), (31, 17), (67, 131)],
    *[(1, 1, 1), (2, 1, 3), (5, 7, 11), (37, 2, 3), (3, 41, 2), (19, 23, 37)],
]
TILINGS = [(1, ""), (2, "3,1,2,3"), (3, "7,3,5,4"), (4, "2,2,9,64"), (2, "6,2,7,999")]


def advanced(grid, rho0, velocity, dt, steps, **options):
    solver = uw.Solver(grid, rho0, velocity, dt=dt, **options)
    solver.advance(steps)
    return solver.rho


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_matches_plain_scheme_whatever_the_threads_and_tiles(isa, shape, masked, monkeypatch):
    rng = np.random.default_rng([*shape, masked])
    for _ in range(3):
        grid = plain.random_grid(rng, shape, masked)
        faces, rho0 = plain.random_faces(rng, grid), rng.normal(size=shape)
        dt = 0.9 * plain.largest_stable_step(grid, faces)
        results = []
        for threads, tiling in TILINGS:
            monkeypatch.setenv("UPWIND_TILE", tiling)
            velocity = uw.Velocity.from_faces(faces)
            results.append(advanced(grid, rho0, velocity, dt, 17, threads=threads))
        assert_allclose(results[0], plain.run(grid, rho0, faces, dt, 17), rtol=1e-12, atol=1e-12)
        assert len({result.tobytes() for result in results}) == 1


SIDES = ["periodic", *itertools.product(["wall", "open", "extrapolate"], repeat=2)]


@pytest.mark.parametrize("along_x", SIDES, ids=str)
def test_every_boundary_mix_with_a_sum_of_time_factors(isa, along_x, rng, monkeypatch):
    monkeypatch.setenv("UPWIND_TILE", "5,1,6,5")
    for along_y in SIDES:
        grid = uw.Grid((13, 22), boundary=[along_x, along_y])
        first, second = plain.random_faces(rng, grid), plain.random_faces(rng, grid)
        rho0 = expected = rng.normal(size=grid.shape)
        dt = 0.004
        for n in range(12):
            g, h = 1 - 40 * (n + 0.5) * dt, 1 if n < 5 else -1
            faces = [g * u + h * v for u, v in zip(first, second, strict=True)]
            expected = plain.step(grid, expected, faces, dt)
        velocity = uw.Velocity.from_faces(first).scaled(lambda t: 1 - 40 * t)
        velocity += uw.Velocity.from_faces(second).reversed_at(5 * dt)
        assert_allclose(advanced(grid, rho0, velocity, dt, 12, threads=2), expected, atol=1e-13)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("shape", [(53,), (13, 22), (5, 6, 19)], ids=str)
def test_sum_of_four_terms(isa, shape, boundary, rng):
    grid, dt = uw.Grid(shape, boundary=boundary), 0.001
    terms = [plain.random_faces(rng, grid) for _ in range(4)]
    rho0 = expected = rng.normal(size=shape)
    for n in range(6):
        factors = [1 - 100 * k * (n + 0.5) * dt for k in range(4)]
        faces = [np.tensordot(factors, arrays, 1) for arrays in zip(*terms, strict=True)]
        expected = plain.step(grid, expected, faces, dt)
    first, *others = (
        uw.Velocity.from_faces(faces).scaled(lambda t, k=k: 1 - 100 * k * t)
        for k, faces in enumerate(terms)
    )
    result = uw.solve(grid, rho0, sum(others, first), t_end=6 * dt, dt=dt)
    assert_allclose(result.rho, expected, atol=1e-13)
    assert abs(result.budget.residual) < 1e-14


class ByStep(TakesArrays):
    def __init__(self, values, dt):
        self.values, self.dt = values, dt

    def __call__(self, t):
        return self.values[np.asarray(t / self.dt, int)]


def odd_faces(rng, grid, compact):
    """Faces, and the velocity that has them: in full, or as a shear or constant."""
    if not compact:
        faces = plain.random_faces(rng, grid)
        return faces, uw.Velocity.from_faces(faces)
    speeds = rng.uniform(-1, 1, grid.ndim)
    shear = grid.ndim > 1 and rng.random() < 0.5

    def field(*x):
        return [u * np.cos(5 * x[a - 1]) if shear else u for a, u in enumerate(speeds)]

    return uw.face_averages(grid, uw.Velocity.steady(field)), uw.Velocity.steady(field)


@pytest.mark.filterwarnings("ignore:the velocity points through a wall")
@pytest.mark.parametrize("count", [2, 3, 9])
@pytest.mark.parametrize("shape", [(75,), (13, 41), (6, 7, 21)], ids=str)
def test_sums_with_factors_that_vanish_or_turn(isa, shape, count, monkeypatch):
    rng, dt, steps = np.random.default_rng([*shape, count]), 2.0**-12, 11
    for masked, share_of_compact in [(False, 0), (False, 0.6), (True, 0.3)]:
        grid = plain.random_grid(rng, shape, masked)
        terms = [odd_faces(rng, grid, rng.random() < share_of_compact) for _ in range(count)]
        table = rng.choice([1, 0.7, -1, -0.3, 0, 0, 1e-17, -1e-300, 1e-305], (count, steps))
        table[:, 4] = 0
        rho0 = expected = rng.normal(size=shape)
        for factors in table.T:
            by_axis = zip(*(faces for faces, _ in terms), strict=True)
            faces = [np.tensordot(factors, arrays, 1) for arrays in by_axis]
            expected = plain.step(grid, expected, faces, dt)
        velocity = sum(u.scaled(ByStep(row, dt)) for (_, u), row in zip(terms, table, strict=True))
        results = set()
        for n, (threads, tiling) in enumerate(TILINGS):
            monkeypatch.setenv("UPWIND_TILE", tiling)
            solver = uw.Solver(grid, rho0, velocity, dt=dt, threads=threads)
            for part in (n, steps - n):
                solver.advance(part)
            results.add(solver.rho.tobytes())
        assert_allclose(solver.rho, expected, atol=1e-13)
        assert len(results) == 1


@pytest.mark.parametrize("shape", [(9000,), (9, 9000), (9, 9, 9000)], ids=str)
def test_tiles_are_not_empty_for_thousands_of_terms(isa, shape):
    assert min(uw._core.Plan(shape, isa, 2, False, 5000, 0, [], []).tile) >= 1


@pytest.mark.parametrize("shape", [(2048, 2048), (128, 128, 128), (256, 256, 256)], ids=str)
def test_plans_for_large_arrays_use_most_threads(isa, shape):
    for threads in (2, 3, 4, 8, 12, 32):
        plan = uw._core.Plan(shape, isa, threads, False, 1, 0, [], [])
        assert 2 / 3 <= np.prod(plan.patches) * plan.crew / threads <= 1


@pytest.mark.filterwarnings("ignore:the velocity points through a wall")
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_rings_and_double_steps_equal_single_steps(isa, dim, monkeypatch):
    """With lanes of every length, open sides, and factors that change size and sign."""
    rng, rings = np.random.default_rng(dim), set()
    for length in range(15, 35):
        grid = plain.random_grid(rng, (11, 9, length)[-dim:])
        faces, rho0 = plain.random_faces(rng, grid), rng.normal(size=grid.shape)
        dt = 0.4 * min(plain.largest_stable_step(grid, [s * u for u in faces]) for s in (1, -1))
        factors = [1, 2, 0.5, 0, 0, -1, -2, 1, 1, -1, 2, 1, 1]
        velocity = uw.Velocity.from_faces(faces).scaled(lambda t: factors[int(t / dt)])  # noqa: B023
        if length % 2:
            velocity += uw.Velocity.constant([0.01] * dim).scaled(np.cos)
        inflow = {"inflow": 1.0, "inflow_factor": np.exp} if "open" in str(grid.boundary) else {}
        results = set()
        for tiling in ("1,99,99,1", "7,2,4,99", "4,3,7,2"):
            monkeypatch.setenv("UPWIND_TILE", tiling)
            solver = uw.Solver(grid, rho0, velocity, dt=dt, threads=1, **inflow)
            solver.advance(12)
            results.add((solver.rho.tobytes(), solver._engine.crossed()))
            rings.add(solver._engine.plan.ring)
        assert len(results) == 1
    assert rings == {False, True}


@pytest.mark.filterwarnings("ignore:the velocity points through a wall")
@pytest.mark.parametrize("terms", [1, 2, 3])
@pytest.mark.parametrize("periodic", ["xyz", "xy", "xz", "yz", "z"])
def test_seams_and_shared_patches(isa, periodic, terms, rng, monkeypatch):
    """Visits almost as deep as the grid is wide, and tiles both narrower and wider than that."""
    sides = ["periodic" if axis in periodic else ("open", "extrapolate") for axis in "xyz"]
    grid, dt = uw.Grid((10, 11, 35), boundary=sides), 0.001
    fields = [plain.random_faces(rng, grid) for _ in range(terms)]
    rho0, source = rng.normal(size=(2, *grid.shape))
    expected = rho0
    for n in range(11):
        factors = [1 if n < 3 + 2 * k else -1 for k in range(terms)]
        faces = [np.tensordot(factors, arrays, 1) for arrays in zip(*fields, strict=True)]
        expected = plain.step(grid, expected, faces, dt) + dt * source
    first, *others = (
        uw.Velocity.from_faces(faces).reversed_at((3 + 2 * k) * dt)
        for k, faces in enumerate(fields)
    )
    results, crews = set(), set()
    for threads, tiling in [(2, "9,1,1,99"), (2, "4,3,2,99"), (1, "9,99,99,99"), (4, "3,2,3,99")]:
        monkeypatch.setenv("UPWIND_TILE", tiling)
        solver = uw.Solver(grid, rho0, sum(others, first), dt=dt, threads=threads, source=source)
        solver.advance(11)
        results.add((solver.rho.tobytes(), solver._engine.crossed()))
        crews.add(solver._engine.plan.crew)
    assert_allclose(solver.rho, expected, atol=1e-13)
    assert abs(solver.budget.residual) < 1e-14
    assert len(results) == 1
    assert crews == {1, 2, 4}


@pytest.mark.filterwarnings("ignore:the velocity points through a wall")
@pytest.mark.parametrize("terms", [1, 3])
@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_tracers_that_share_tiles_equal_their_own_runs(isa, boundary, terms, rng, monkeypatch):
    """Two pairs and one left over, on crews, with a source and an inflow factor for each."""
    monkeypatch.setenv("UPWIND_TILE", "4,3,2,99")
    grid = uw.Grid((10, 11, 35), boundary=[boundary, "periodic", "open"])
    first, *others = (
        uw.Velocity.from_faces(plain.random_faces(rng, grid)).reversed_at(0.003 + 0.002 * k)
        for k in range(terms)
    )
    velocity, rho0 = sum(others, first), rng.normal(size=(5, *grid.shape))
    factors = [lambda t, n=n: n + 100 * t for n in range(5)]
    each = {"source": [1.0] * 5, "source_factor": factors}
    each |= {"inflow": [2.0] * 5, "inflow_factor": factors[::-1]}
    together = advanced(grid, rho0, velocity, 0.001, 11, threads=2, **each)
    for n, rho in enumerate(together):
        own = {name: values[n] for name, values in each.items()}
        assert rho.tobytes() == advanced(grid, rho0[n], velocity, 0.001, 11, **own).tobytes()


def patchy_faces(rng, grid):
    """Signs that hold over large rectangles, but for a few stray faces and zeros."""
    faces = []
    for u in plain.random_faces(rng, grid):
        signs = (-1.0) ** np.cumsum(rng.random(u.shape[1]) < 0.003)
        signs = signs * np.where(np.arange(len(u)) < rng.integers(len(u)), 1, -1)[:, None]
        strays = rng.choice([1, -1, 0], u.shape, p=[0.998, 0.001, 0.001])
        faces.append(abs(u) * signs * strays)
    return faces


@pytest.mark.parametrize("boundary", ["wall", "open"])
def test_long_rows_whose_signs_seldom_change(isa, boundary, rng, monkeypatch):
    grid, dt = uw.Grid((29, 1700), boundary=boundary), 2e-5
    faces, rho0 = patchy_faces(rng, grid), rng.normal(size=grid.shape)
    expected = plain.run(grid, plain.run(grid, rho0, faces, dt, 12), [-u for u in faces], dt, 7)
    velocity = uw.Velocity.from_faces(faces).reversed_at(12 * dt)
    results = set()
    for threads, tiling in [(1, "1,1,3,9"), (1, "6,1,6,999"), (1, "4,1,7,100"), (3, "8,1,5,999")]:
        monkeypatch.setenv("UPWIND_TILE", tiling)
        rho = advanced(grid, rho0, velocity, dt, 19, threads=threads)
        results.add(rho.tobytes())
    assert_allclose(rho, expected, atol=1e-13)
    assert len(results) == 1


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("shape", [(1, 5), (149, 37), (3, 75, 33)], ids=str)
def test_arrays_in_fortran_order(isa, shape, masked, rng):
    grid = plain.random_grid(rng, shape, masked)
    faces, rho0 = plain.random_faces(rng, grid), rng.normal(size=shape)
    dt = 0.9 * plain.largest_stable_step(grid, faces)
    velocity = uw.Velocity.from_faces([np.asfortranarray(u) for u in faces])
    rho = advanced(grid, np.asfortranarray(rho0), velocity, dt, 3, threads=2)
    assert_allclose(rho, plain.run(grid, rho0, faces, dt, 3), rtol=1e-12, atol=1e-12)


def wave(x):
    return np.sin(2 * np.pi * x)


@pytest.mark.filterwarnings("ignore:the velocity points through a wall")
@pytest.mark.parametrize("boundary", ["periodic", "wall", "open", "extrapolate"])
@pytest.mark.parametrize(
    ("shape", "field"),
    [
        ((97,), lambda x: -0.7),
        ((45, 71), lambda x, y: (0.3, -0.5)),
        ((45, 71), lambda x, y: (wave(y), 0.5)),
        ((45, 71), lambda x, y: (wave(x), wave(2 * x))),
        ((45, 3), lambda x, y: (wave(y), wave(x))),
        ((23, 811), lambda x, y: (wave(x), 0.2 * wave(2 * x))),  # Rows long enough to be split.
        ((9, 14, 35), lambda x, y, z: (wave(y) * wave(z), -0.2, wave(x))),
    ],
)
def test_fields_that_skip_axes_equal_their_full_arrays(
    isa, shape, field, boundary, rng, monkeypatch
):
    grid = uw.Grid(shape, boundary=boundary)
    velocity, rho0, dt = uw.Velocity.steady(field), rng.normal(size=shape), 0.004
    faces = uw.face_averages(grid, velocity)
    expected = plain.run(grid, plain.run(grid, rho0, faces, dt, 20), [-u for u in faces], dt, 9)
    full = advanced(grid, rho0, uw.Velocity.from_faces(faces).reversed_at(20 * dt), dt, 29)
    assert_allclose(full, expected, rtol=1e-12, atol=1e-12)
    for threads, tiling in TILINGS:
        monkeypatch.setenv("UPWIND_TILE", tiling)
        compact = advanced(grid, rho0, velocity.reversed_at(20 * dt), dt, 29, threads=threads)
        assert compact.tobytes() == full.tobytes()


LARGE = [(300_007,), (701, 811), (83, 79, 89)]


def check_planned_tiles(shape, rng, steps, teams):
    grid = plain.random_grid(rng, shape)
    faces, rho0 = plain.random_faces(rng, grid), rng.normal(size=shape)
    dt, velocity = 0.9 * plain.largest_stable_step(grid, faces), uw.Velocity.from_faces(faces)
    results = [advanced(grid, rho0, velocity, dt, steps, threads=threads) for threads in teams]
    assert_allclose(results[0], plain.run(grid, rho0, faces, dt, steps), rtol=1e-12, atol=1e-12)
    assert len({result.tobytes() for result in results}) == 1


@pytest.mark.parametrize("shape", LARGE, ids=str)
def test_large_grids_with_the_planned_tiles(shape, rng):
    check_planned_tiles(shape, rng, 40, (1, 2, 7))


@pytest.mark.slow
@pytest.mark.parametrize("isa", uw._core.instruction_sets()[1:], indirect=True)
@pytest.mark.parametrize("shape", LARGE, ids=str)
def test_large_grids_on_the_other_kernels(isa, shape, rng):
    check_planned_tiles(shape, rng, 15, (2,))


def test_binomial_formula(isa):
    grid = uw.Grid(512)
    result = uw.solve(grid, np.arange(512) == 0, uw.Velocity.constant(1), t_end=0.25, dt=1 / 1024)
    assert_allclose(result.rho, binom.pmf(np.arange(512), 256, 0.5), rtol=1e-12, atol=1e-90)


@pytest.mark.parametrize("seed", range(25))
def test_stability_lemma(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(2, 12, rng.integers(1, 4)))
    boundary = rng.choice(["wall", "periodic"], len(shape))
    inside = rng.random(shape) < 0.9 if seed % 2 else np.ones(shape, bool)
    grid = uw.Grid(shape, boundary=boundary, inside=inside)
    faces = plain.random_faces(rng, grid)
    rho0 = rng.exponential(size=shape) * inside * (rng.random(shape) < 0.7)
    dt, steps = (
        rng.uniform(0.05, 0.999) * plain.largest_stable_step(grid, faces),
        rng.integers(1, 9),
    )
    rho = advanced(grid, rho0, uw.Velocity.from_faces(faces), dt, steps)
    assert rho.min() >= 0
    assert rho.sum() == pytest.approx(rho0.sum(), rel=1e-14)
    compression = np.exp(steps * dt * max(0, -plain.divergence(grid, faces).min()))
    for q in (1, 1.5, 2, 7, np.inf):
        bound = compression ** (1 - 1 / q) * uw.lp_norm(grid, rho0, q)
        assert uw.lp_norm(grid, rho, q) <= bound * (1 + 1e-14)


def test_the_callers_subnormal_numbers_survive_a_run():
    uw.solve(uw.Grid((300, 300)), np.ones((300, 300)), uw.Velocity.constant((1, 1)), t_end=0.1)
    tiny = np.array([1e-310])
    assert (tiny * 0.5).tobytes() != np.zeros(1).tobytes()
