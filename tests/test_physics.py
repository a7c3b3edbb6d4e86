"""Diffusion, decay and the advective form in the upwind scheme on grids."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import erfc

import plain_scheme as plain
import upwind as uw
from plain_scheme import part

SHAPES = [(1,), (53,), (2, 1), (3, 41), (31, 37), (2, 1, 3), (7, 9, 19)]
TILINGS = [(1, ""), (2, "3,1,2,3"), (3, "7,3,5,4"), (2, "6,2,7,999")]
LOW, HIGH = slice(-1), slice(1, None)


def conductances(grid, kappa, held):
    """Over the cell volume."""
    inside = np.ones(grid.shape) if grid.inside is None else grid.inside
    result = []
    for axis, kinds in enumerate(grid.boundary):
        edges = [kind if kind == "periodic" else "extrapolate" for kind in kinds]
        cells = plain.padded(kappa[axis] * inside, axis, edges)
        low, high = part(cells, axis, LOW), part(cells, axis, HIGH)
        faces = 2 * low * high / np.maximum(low + high, 1e-300) / grid.spacing[axis] ** 2
        for end, name in ((0, "low"), (-1, "high")):
            if not grid.periodic[axis]:
                faces[(slice(None),) * axis + (end,)] *= 2 * (f"{'xyz'[axis]}_{name}" in held)
        result.append(faces * (grid.shape[axis] > 1 or not grid.periodic[axis]))
    return result


def plain_step(grid, rho, faces, dt, links, decay, advective, value):
    """The new density, what it gave up at most, and the masses that decayed and dilated."""
    change, taken = -decay * rho, decay + np.zeros(grid.shape)
    divergence = plain.divergence(grid, faces)
    for axis, (u, link) in enumerate(zip(faces, links, strict=True)):
        cells = plain.padded(rho, axis, grid.boundary[axis], value[axis])
        low, high, rate = part(cells, axis, LOW), part(cells, axis, HIGH), u / grid.spacing[axis]
        flux = np.maximum(rate, 0) * low + np.minimum(rate, 0) * high + link * (low - high)
        change -= np.diff(flux, axis=axis)
        rate = -rate if advective else rate
        taken += part(np.maximum(rate, 0) + link, axis, HIGH)
        taken += part(np.maximum(-rate, 0) + link, axis, LOW)
    change += advective * divergence * rho
    lines = [(decay * rho).sum(), advective * (divergence * rho).sum()]
    return rho + dt * change, taken.max(), dt * grid.cell_volume * np.array(lines)


@pytest.mark.parametrize(
    "shape", [pytest.param(s, marks=pytest.mark.sanitize) for s in SHAPES], ids=str
)
def test_matches_plain_scheme_whatever_the_threads_and_tiles(isa, shape, monkeypatch):
    rng = np.random.default_rng([*shape, len(isa)])
    for diffuses, decays, advective in [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 1, 1)]:
        grid = plain.random_grid(rng, shape, masked=rng.random() < 0.4)
        inside = True if grid.inside is None else grid.inside
        first, second = plain.random_faces(rng, grid), plain.random_faces(rng, grid)
        weight, field = (
            rng.choice([0, 0.5]),
            lambda: rng.random(shape if rng.random() < 0.6 else ()),
        )
        kappa = [0.01 * diffuses * field() for _ in shape]
        decay = (
            np.where(inside, 3.0 * decays * field(), 0.0)
            if grid.inside is not None
            else 3.0 * decays * field()
        )
        inflow, value = {}, np.zeros((len(shape), 2))
        for axis, kinds in enumerate(grid.boundary):
            for end, (kind, name) in enumerate(zip(kinds, ("low", "high"), strict=True)):
                if (kind == "open" or (kind == "wall" and diffuses)) and rng.random() < 0.7:
                    inflow[f"{'xyz'[axis]}_{name}"] = value[axis, end] = rng.normal()
        links, faces = (
            conductances(grid, kappa, inflow),
            [weight * v - u for u, v in zip(first, second, strict=True)],
        )
        velocity = -uw.Velocity.from_faces(first)
        if weight:
            velocity += uw.Velocity.from_faces(second).scaled(lambda t: 0.5)
        form = "advective" if advective else "conservative"
        options = {"diffusivity": kappa, "decay": decay, "form": form, "inflow": inflow}
        rho0 = expected = rng.normal(size=shape) * inside
        rate = plain_step(grid, rho0, faces, 0, links, decay, advective, value)[1]
        assert 1 / uw.max_dt(grid, velocity, **options) == pytest.approx(rate, rel=1e-12)
        dt, lines = 0.9 / max(rate, 1), np.zeros(2)
        for _ in range(11):
            expected, _, more = plain_step(
                grid, expected, faces, dt, links, decay, advective, value
            )
            lines += more
        results = []
        for threads, tiling in TILINGS:
            monkeypatch.setenv("UPWIND_TILE", tiling)
            solver = uw.Solver(grid, rho0, velocity, dt=dt, threads=threads, **options)
            solver.advance(11)
            results.append((solver.rho.tobytes(), solver.budget))
        assert_allclose(solver.rho, expected, atol=1e-12)
        assert_allclose([solver.budget.decay, solver.budget.dilation], lines, atol=1e-13)
        assert abs(solver.budget.residual) < 1e-13
        assert len(set(results)) == 1


def orders(errors):
    return -np.diff(np.log2(errors))


def test_diffusion_is_of_second_order_with_a_diffusivity_for_each_axis():
    errors = []
    for n in (16, 32, 64):
        grid = uw.Grid((n, n + n // 2), upper=(2.0, 1.0), boundary=["periodic", "wall"])
        mode = uw.cell_averages(grid, lambda x, y: np.sin(np.pi * x) * np.cos(2 * np.pi * y))
        rho = uw.solve(grid, mode, (0, 0), t_end=0.5, diffusivity=(0.1, 0.01)).rho
        errors.append(abs(rho - mode * np.exp(-0.5 * np.pi**2 * 0.14)).max())
    assert_allclose(orders(errors), 2, atol=0.1)


def test_diffusion_on_a_sphere_damps_a_spherical_harmonic():
    errors, radius, kappa, t = [], 6371e3, 1e8, 1e4
    for n in (12, 24):
        grid = uw.MappedGrid.lonlat(np.linspace(0, 360, 2 * n + 1), np.linspace(-90, 90, n + 1))
        mode = uw.cell_averages(grid, lambda x, y: np.cos(np.radians(y)) * np.sin(np.radians(x)))
        rho = uw.solve(grid, mode, (0, 0), t_end=t, diffusivity=kappa).rho
        errors.append(uw.l1_norm(grid, rho - mode * np.exp(-2 * kappa * t / radius**2)))
    assert orders(errors) > 1.8


def test_a_front_from_a_held_inlet_follows_ogata_and_banks():
    errors, kappa, t = [], 0.01, 0.4

    def exact(x):
        width = 2 * np.sqrt(kappa * t)
        return (erfc((x - t) / width) + np.exp(x / kappa) * erfc((x + t) / width)) / 2

    for n in (200, 400, 800):
        grid = uw.Grid(n, boundary="open")
        result = uw.solve(grid, 0, [1.0], t_end=t, diffusivity=kappa, inflow={"x_low": 1.0})
        errors.append(uw.l1_norm(grid, result.rho - uw.cell_averages(grid, exact)))
    assert_allclose(orders(errors), 1, atol=0.3)
    assert result.budget.inflow == pytest.approx(t + kappa, rel=0.002)


def test_heat_passes_two_layers_between_held_walls_in_series():
    grid = uw.MappedGrid.stretched([[0, 0.1, 0.25, 0.5, 0.6, 1]])
    x = grid.centroids[:, 0]
    options = {"diffusivity": np.where(x < 0.5, 1.0, 0.25), "inflow": {"x_low": 1, "x_high": 0}}
    rho = uw.solve(grid, 0, [0], t_end=12, **options).rho
    assert_allclose(rho, np.where(x < 0.5, 1 - 0.4 * x, 1.6 * (1 - x)), atol=1e-12)


def test_nothing_diffuses_through_a_side_without_a_value():
    grid = uw.Grid((6, 5), boundary=["open", ("extrapolate", "wall")])
    result = uw.solve(grid, lambda x, y: x + y, (0, 0), t_end=3, diffusivity=1)
    assert_allclose(result.rho, 1, atol=1e-10)
    assert result.budget.inflow == result.budget.outflow == 0


@pytest.mark.parametrize("unit", [1e-9, 1.0, 3e7])
def test_the_chosen_step_follows_decay_in_a_fluid_at_rest(unit):
    result = uw.solve(uw.Grid((4, 3)), 1, (0, 0), t_end=2 * unit, decay=1 / unit)
    assert result.steps == 200
    assert_allclose(result.rho, np.exp(-2), rtol=0.011)
    assert result.budget.decay == pytest.approx(1 - 0.99**200)


def test_a_step_that_diffusion_makes_unstable_is_refused():
    grid = uw.Grid(10)
    with pytest.raises(uw.CFLError) as caught:
        uw.solve(grid, 1, [1.0], t_end=1, dt=0.05, diffusivity=0.1, decay=10)
    assert caught.value.max_dt == pytest.approx(1 / (10 + 20 + 10))


def converging(x, y):
    return np.sin(2 * np.pi * x), np.sin(2 * np.pi * y) * np.cos(2 * np.pi * x)


def test_a_concentration_stays_within_its_bounds_and_a_constant_stays(rng):
    grid, velocity = uw.Grid((21, 18)), uw.Velocity.steady(converging).scaled(np.cos)
    rho0 = np.stack([rng.random(grid.shape), np.full(grid.shape, 0.3)])
    noise, constant = uw.solve(grid, rho0, velocity, t_end=3, form="advective").rho
    assert rho0[0].min() <= noise.min() < noise.max() <= rho0[0].max()
    assert_array_equal(constant, 0.3)


def test_the_advective_form_converges_to_the_data_at_the_foot_of_the_characteristic():
    errors = []
    for n in (128, 256, 512):
        grid, velocity = (
            uw.Grid(n, boundary="wall", upper=np.pi),
            uw.Velocity.steady(lambda x: [np.sin(x)]),
        )
        rho = uw.solve(grid, np.cos, velocity, t_end=1, form="advective").rho
        exact = uw.cell_averages(grid, lambda x: np.cos(2 * np.arctan(np.tan(x / 2) / np.e)))
        errors.append(uw.l1_norm(grid, rho - exact))
    assert_allclose(orders(errors), 1, atol=0.05)


@pytest.mark.parametrize("shape", [(17,), (9, 13), (4, 5, 6)], ids=str)
def test_the_reversed_advective_form_is_the_adjoint(shape, rng):
    edges = [np.cumsum(rng.uniform(0.5, 2, n + 1)) for n in shape]
    grid = uw.MappedGrid.stretched(edges, boundary=["open", "periodic", "wall"][: len(shape)])
    velocity = uw.Velocity.from_faces(plain.random_faces(rng, grid))
    rho, c = rng.normal(size=(2, *shape))
    options = {
        "t_end": 2,
        "dt": 0.05,
        "diffusivity": 0.1 * rng.random(shape),
        "decay": rng.random(shape),
    }
    forwards = uw.solve(grid, rho, velocity, **options).rho
    backwards = uw.solve(grid, c, -velocity, form="advective", **options).rho
    products = [(grid.volumes * a * b).sum() for a, b in ((forwards, c), (rho, backwards))]
    assert products[0] == pytest.approx(products[1], rel=1e-12)


def test_tracers_that_differ_run_as_they_would_alone(rng):
    grid, rho0 = uw.Grid((9, 11), boundary="open"), rng.random((3, 9, 11))
    each = {
        "decay": [0, 2.0, lambda x, y: x],
        "diffusivity": [0.01, (0.02, 0), 0],
        "inflow": [None, 1.0, 2.0],
    }
    together = uw.solve(grid, rho0, (1, -0.5), t_end=0.305, dt=0.01, snapshots=[0.123], **each)
    for n in range(3):
        own = {name: values[n] for name, values in each.items()}
        alone = uw.solve(grid, rho0[n], (1, -0.5), t_end=0.305, dt=0.01, **own)
        assert_array_equal(together.rho[n], alone.rho)
        assert together.budget.decay[n] == alone.budget.decay
    assert abs(together.budget.residual).max() < 1e-15


def test_a_copy_and_a_new_velocity_keep_the_physics(rng):
    grid, options = uw.Grid((40, 36)), {"diffusivity": 1e-3, "decay": 0.7, "form": "advective"}
    solver = uw.Solver(grid, rng.random(grid.shape), (1, 0), dt=0.004, **options)
    solver.advance(5)
    twin, rho = pickle.loads(pickle.dumps(solver)), solver.rho
    for one in (solver, twin):
        one.velocity = uw.Velocity.steady(converging)
        one.advance(5)
    fresh = uw.solve(grid, rho, uw.Velocity.steady(converging), t_end=0.02, dt=0.004, **options)
    assert_array_equal(solver.rho, fresh.rho)
    assert_array_equal(twin.rho, fresh.rho)
    assert abs(twin.budget.residual) < 1e-15 < twin.budget.decay


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"diffusivity": -1}, "diffusivity must not be negative, but reaches -1"),
        ({"diffusivity": (1, np.nan)}, "diffusivity along y must be finite"),
        ({"diffusivity": (1, 2, 3)}, "for each of 2 axes"),
        ({"diffusivity": np.ones((5, 4))}, "transpose it"),
        ({"decay": lambda x, y: x - 0.5}, "decay must not be negative"),
        ({"decay": "fast"}, "decay must hold real numbers"),
        ({"form": "advection"}, "did you mean 'advective'"),
        ({"inflow": {"x_low": 1}}, "or give a diffusivity"),
    ],
)
def test_bad_coefficients_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        uw.Solver(uw.Grid((4, 5), boundary="wall"), 1, (0, 0), **options)


def test_skewed_cells_get_a_warning():
    x, y = np.meshgrid(np.linspace(0, 1, 7), np.linspace(0, 1, 6), indexing="ij")
    for skewed in (uw.Mesh.triangulated((6, 6)), uw.MappedGrid.curvilinear(x + y / 2, y)):
        with pytest.warns(RuntimeWarning, match="too skewed .* up to 27"):
            uw.max_dt(skewed, (0, 0), diffusivity=1)
    ring = uw.MappedGrid.curvilinear((1 + x) * np.cos(y), (1 + x) * np.sin(y))
    for square in (ring, uw.Mesh.voronoi(8)):
        uw.max_dt(square, (0, 0), diffusivity=1)
    with pytest.warns(RuntimeWarning, match="too skewed"):
        uw.max_dt(uw.Mesh.voronoi(8), (0, 0), diffusivity=(1, 0.1))
