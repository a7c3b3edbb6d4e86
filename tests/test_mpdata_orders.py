"""MPDATA is of second order, against closed forms.

Data and solutions are taken at the centroids, which is of second order too. The limiter clips
extrema, so the orders are those of the L1 error.
"""

import numpy as np
import pytest

import upwind as uw
from upwind import Velocity

K = 2 * np.pi


def order(grid_at, exact, velocity, *, t_end, dt, sizes=(32, 64), **options):
    """`exact(t, x, ...)` is the solution, and `dt(n)` the step."""
    errors = []
    for n in sizes:
        grid = grid_at(n)
        x = np.moveaxis(grid.centroids, -1, 0)
        result = uw.solve(
            grid, exact(0, *x), velocity, t_end=t_end, dt=dt(n), scheme="mpdata", **options
        )
        errors.append(np.sum(abs(result.rho - exact(t_end, *x)) * grid.volumes))
        assert abs(result.budget.residual) < 1e-12 * np.sum(abs(result.rho) * grid.volumes)
    return np.log(errors[0] / errors[1]) / np.log(sizes[1] / sizes[0])


def torus(n):
    return uw.Grid((n, n))


def stretched(n, **options):
    s = np.linspace(0, 1, n + 1)
    edges = [s + 0.06 * np.sin(K * s), s - 0.04 * np.sin(K * s)]
    return uw.MappedGrid.stretched(edges, boundary="periodic", **options)


def waves(x, y):
    return 0.3 + np.sin(K * x + 1) * np.cos(K * y)


@pytest.mark.parametrize("vector", [(-1,), (1, -0.6), (0.7, -0.5, 0.4)], ids=len)
def test_translation(vector):
    def exact(t, *x):
        return np.sin(K * sum(s - u * t for s, u in zip(x, vector, strict=True)))

    def grid(n):
        return uw.Grid((n,) * len(vector))

    assert order(grid, exact, vector, t_end=0.25, dt=lambda n: 0.25 / n, sizes=(24, 48)) > 1.85


def test_rotation():
    def exact(t, x, y):
        return np.exp(-((x - 0.3 * np.cos(t)) ** 2 + (y - 0.3 * np.sin(t)) ** 2) / 0.04)

    def grid(n):
        return uw.Grid((n, n), lower=-1, upper=1, boundary="open")

    velocity = Velocity.steady(lambda x, y: (-y, x))
    assert order(grid, exact, velocity, t_end=2, dt=lambda n: 1 / n, sizes=(64, 128)) > 1.85


def squeezing(x, y):
    """Towards the lines x + y = 1/2, at a slant to both them and the axes."""
    wave = np.sin(K * (x + y))
    return 0.2 * wave, 0.1 * wave


def squeezed(t, x, y, form="conservative"):
    """Along a path of `squeezing`, tan(pi (x + y)) grows exponentially."""
    shrink, half = np.exp(-0.3 * K * t), np.pi * (x + y)
    cos, sin = np.cos(half), np.sin(half)
    back = np.arctan2((shrink - 1) * sin * cos, cos**2 + shrink * sin**2) / np.pi
    jacobian = shrink / (cos**2 + (shrink * sin) ** 2) if form == "conservative" else 1
    return waves(x + 2 * back / 3, y + back / 3) * jacobian


@pytest.mark.parametrize("form", ["conservative", "advective"])
@pytest.mark.parametrize("grid", [torus, stretched])
def test_a_compressible_flow(grid, form):
    def exact(t, x, y):
        return squeezed(t, x, y, form)

    velocity = Velocity.steady(squeezing)
    options = {"t_end": 0.25, "dt": lambda n: 1 / n, "sizes": (64, 128), "form": form}
    assert order(grid, exact, velocity, **options) > 1.85


def test_a_flow_that_speeds_up():
    velocity = Velocity.steady(squeezing).scaled(lambda t: 2 * t)
    options = {"t_end": 0.5, "dt": lambda n: 1 / n, "sizes": (64, 128)}
    assert order(torus, lambda t, x, y: squeezed(t * t, x, y), velocity, **options) > 1.85


def test_a_flow_that_changes_its_shape():
    """The compressible one, seen from a frame that goes round in a circle."""

    def seen(t, x, y):
        return x - 0.1 * np.sin(5 * t), y - 0.1 * np.cos(5 * t)

    def field(t, x, y):
        u, v = squeezing(*seen(t, x, y))
        return u + 0.5 * np.cos(5 * t), v - 0.5 * np.sin(5 * t)

    def exact(t, x, y):
        return squeezed(t, *seen(t, x, y))

    velocity = Velocity.unsteady(field, points=1)
    options = {"t_end": 0.25, "dt": lambda n: 0.5 / n, "sizes": (48, 96)}
    assert order(torus, exact, velocity, **options) > 1.85


def test_a_stretched_grid_with_a_thickness():
    """The thickness is constant along the flow."""

    def grid(n):
        return stretched(n, thickness=lambda x, y: 2 + np.sin(K * (x + y)))

    def exact(t, x, y):
        return waves(x - t, y + t)

    assert order(grid, exact, (1, -1), t_end=0.25, dt=lambda n: 0.2 / n, sizes=(48, 96)) > 1.85


def test_a_curvilinear_grid():
    def grid(n):
        a, b = np.meshgrid(*[np.linspace(-1, 1, n + 1)] * 2, indexing="ij")
        x, y = a + 0.1 * np.sin(np.pi * b), b + 0.1 * np.sin(np.pi * a)
        return uw.MappedGrid.curvilinear(x, y, boundary="open")

    def exact(t, x, y):
        return np.exp(-((x + 0.2 - t) ** 2 + (y - 0.1 + t / 2) ** 2) / 0.04)

    assert order(grid, exact, (1, -0.5), t_end=0.4, dt=lambda n: 0.5 / n, sizes=(64, 128)) > 1.85


def test_rotation_of_the_sphere_about_a_tilted_axis():
    tilt = 0.5
    axis, start = np.array([-np.sin(tilt), 0, np.cos(tilt)]), np.array([0, 1, 0])

    def grid(n):
        lon, lat = np.linspace(0, 360, 2 * n + 1), np.linspace(-75, 75, n + 1)
        return uw.MappedGrid.lonlat(lon, lat, radius=1, boundary=["periodic", "open"])

    def wind(lon, lat):
        lon, lat = np.radians(lon), np.radians(lat)
        east = np.cos(lat) * np.cos(tilt) + np.sin(lat) * np.cos(lon) * np.sin(tilt)
        return east, -np.sin(lon) * np.sin(tilt)

    def exact(t, lon, lat):
        lon, lat = np.radians(lon), np.radians(lat)
        x, y, z = np.cos(t) * start + np.sin(t) * np.cross(axis, start)
        nearness = np.cos(lat) * (x * np.cos(lon) + y * np.sin(lon)) + z * np.sin(lat)
        return np.exp(25 * (nearness - 1))

    options = {"t_end": 1, "dt": lambda n: 0.6 / n, "sizes": (48, 96)}
    assert order(grid, exact, Velocity.steady(wind), **options) > 1.85


@pytest.mark.parametrize(
    ("decay", "diffusivity", "source"),
    [(0, 0, 5), (4, 0, 0), (4, 0, 5), (0, 0.01, 0), (2, 0.01, 5)],
)
def test_a_wave_with_a_source_decay_and_diffusion(decay, diffusivity, source):
    """Its amplitude solves a' = -rate a + source exp(3 t)."""
    rate = 1j * K * (1 - 0.4) + 2 * K**2 * diffusivity + decay

    def exact(t, x, y):
        forced = source / (rate + 3)
        return np.real(
            ((1 - forced) * np.exp(-rate * t) + forced * np.exp(3 * t)) * np.exp(1j * K * (x + y))
        )

    found = order(
        torus,
        exact,
        (1, -0.4),
        t_end=0.25,
        dt=lambda n: 2 / n**2 if diffusivity else 0.35 / n,  # Diffusion's limit shrinks like h².
        sizes=(48, 96),
        decay=decay,
        diffusivity=diffusivity,
        source=source and (lambda x, y: source * np.cos(K * (x + y))),
        source_factor=lambda t: np.exp(3 * t),
    )
    # As the Courant number falls with h, the constant of the dispersive error still grows.
    assert found > (1.75 if diffusivity else 1.85)


def test_a_field_of_decay():
    def exact(t, x, y):
        return waves(x - t, y - t / 2) * np.exp(
            -3 * (t + (np.cos(K * (x - t)) - np.cos(K * x)) / K)
        )

    options = {"t_end": 0.25, "dt": lambda n: 0.4 / n, "sizes": (48, 96)}
    assert order(torus, exact, (1, 0.5), decay=lambda x, y: 3 + 3 * np.sin(K * x), **options) > 1.85


@pytest.mark.parametrize("form", ["conservative", "advective"])
def test_a_source_in_a_compressible_flow(form):
    """It is the one that makes the solution exp(-2 t) cos(K x)."""

    def transport(x):
        stretching = 0.5 * np.cos(K * x) ** 2 if form == "conservative" else 0
        return K * (stretching - (1 + 0.5 * np.sin(K * x)) * np.sin(K * x))

    def exact(t, x):
        return np.exp(-2 * t) * np.cos(K * x)

    found = order(
        uw.Grid,
        exact,
        Velocity.steady(lambda x: (1 + 0.5 * np.sin(K * x),)),
        t_end=0.5,
        dt=lambda n: 0.5 / n,
        sizes=(128, 256),
        form=form,
        source=lambda x: transport(x) - 2 * np.cos(K * x),
        source_factor=lambda t: np.exp(-2 * t),
    )
    assert found > 1.85


def test_inflow_that_changes_in_time():
    found = order(
        lambda n: uw.Grid(n, boundary="open"),
        lambda t, x: np.sin(K * (t - x)),
        [1],
        t_end=0.6,
        dt=lambda n: 0.4 / n,
        sizes=(128, 256),
        inflow=1,
        inflow_factor=lambda t: np.sin(K * t),
    )
    assert found > 1.8


def test_the_rotating_cone_at_a_courant_sum_of_one():
    """Smolarkiewicz's test, for one turn."""
    grid = uw.Grid((100, 100), lower=-50.5, upper=49.5, boundary="extrapolate")
    x, y = np.moveaxis(grid.centroids, -1, 0)
    cone = 1 + 4 * np.maximum(1 - np.hypot(x - 25, y) / 15, 0)
    velocity = Velocity.steady(lambda x, y: (-0.1 * y, 0.1 * x))
    assert uw.max_dt(grid, velocity) == pytest.approx(0.1)
    rho = uw.solve(grid, cone, velocity, t_end=20 * np.pi, dt=0.1, scheme="mpdata").rho
    assert rho.min() > 1 - 1e-12 and 4.3 < rho.max() < 5
    assert abs(rho - cone).sum() < 0.1 * (cone - 1).sum()
