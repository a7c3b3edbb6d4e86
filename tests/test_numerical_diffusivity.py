"""The numerical diffusivity is half the rate at which a blob's variance grows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import upwind as uw

N = 40
EDGES = np.linspace(0, 1, N + 1)
# Gently, as the curvature of a diffusivity adds to the growth.
STRETCHED = EDGES + 0.015 * np.sin(2 * np.pi * EDGES)
# Each with the relative accuracy of the prediction.
DOMAINS = {
    "grid": (lambda: uw.Grid((N, 2 * N)), 1e-3),
    "stretched": (lambda: uw.MappedGrid.stretched([STRETCHED] * 2, boundary="periodic"), 0.03),
    "triangles": (lambda: uw.Mesh.triangulated((N, N), boundary="periodic"), 0.02),
    "polygons": (lambda: uw.Mesh.voronoi((N, N), boundary="periodic"), 0.08),
}


def blob(grid):
    return np.exp(-((grid.centroids - (0.4, 0.5)) ** 2).sum(axis=-1) / 0.005)


def mean(grid, rho, values):
    return np.average(values.reshape(-1, grid.ndim), axis=0, weights=(rho * grid.volumes).ravel())


def growth(grid, rho0, velocity, t_end, **options):
    """Half the rate, and the density halfway."""
    result = uw.solve(grid, rho0, velocity, t_end=t_end, snapshots=[t_end / 2], **options)
    x = grid.centroids
    before, after = (mean(grid, rho, (x - mean(grid, rho, x)) ** 2) for rho in (rho0, result.rho))
    return (after - before) / (2 * t_end), result.snapshots[0].rho


@pytest.mark.parametrize("scheme", ["upwind", "implicit"])
@pytest.mark.parametrize("domain", DOMAINS)
def test_against_a_blob(domain, scheme):
    make, rtol = DOMAINS[domain]
    grid, options = make(), {"scheme": scheme, "dt": 0.004}
    measured, halfway = growth(grid, blob(grid), (1, -0.5), 0.12, **options)
    predicted = uw.numerical_diffusivity(grid, (1, -0.5), **options)
    assert predicted.shape == (*grid.shape, 2)
    assert_allclose(mean(grid, halfway, predicted), measured, rtol=rtol)


@pytest.mark.parametrize(
    ("options", "factor"),
    [({}, 0.1), ({"courant": 0.5}, 0.5), ({"courant": 1}, 0), ({"scheme": "implicit"}, 6)],
)
@pytest.mark.parametrize(("length", "speed"), [(1, 2), (1e7, -1e-9)])
def test_the_chosen_step(options, factor, length, speed):
    found = uw.numerical_diffusivity(uw.Grid(10, upper=length), [speed], **options)
    assert_allclose(found / (abs(speed) * length / 20), np.full((10, 1), factor), atol=1e-6)


def test_mpdata_spreads_only_what_the_grid_does_not_resolve():
    grid, velocity = uw.Grid((2 * N, 2 * N)), (1, -0.5)
    upwind = uw.numerical_diffusivity(grid, velocity, dt=0.002)[0, 0]
    assert not uw.numerical_diffusivity(grid, velocity, scheme="mpdata").any()
    smooth, _ = growth(grid, blob(grid), velocity, 0.12, scheme="mpdata", dt=0.002)
    sharp, _ = growth(grid, 1.0 * (blob(grid) > 0.5), velocity, 0.12, scheme="mpdata", dt=0.002)
    assert (abs(smooth) < 0.01 * upwind).all()
    assert (abs(smooth) < sharp).all() and (sharp < 0.3 * upwind).all()
    with pytest.raises(ValueError, match="mpdata"):
        uw.numerical_diffusivity(uw.Mesh.triangulated((2, 2)), (0, 0), scheme="mpdata")


def test_a_row_of_triangles_spreads_nothing_across_itself():
    mesh = uw.Mesh.triangulated((4, 4), boundary=["open", "wall"])
    found = uw.numerical_diffusivity(mesh, (1, 0), dt=0.05)
    assert_allclose(found, np.tile([(0.125 - 0.05) / 2, 0], (32, 1)), atol=1e-15)


def test_on_a_sphere_it_is_in_the_radius_unit():
    grid = uw.MappedGrid.lonlat(np.linspace(0, 360, 73), np.linspace(-60, 60, 25))
    width = 6371e3 * np.radians(5) * np.cos(np.radians(grid.centroids[..., 1]))
    expected = np.stack([10 * (width - 10 * 3600) / 2, 0 * width], axis=-1)
    assert_allclose(uw.numerical_diffusivity(grid, (10, 0), dt=3600), expected, rtol=1e-12)
    on_mesh = uw.numerical_diffusivity(uw.Mesh.from_grid(grid), (10, 0), dt=3600)
    assert_allclose(on_mesh, expected.reshape(-1, 2), atol=0.01 * expected.max())


def test_time_rest_and_land():
    grid = uw.Grid((4, 3), inside=lambda x, y: y < 0.6)
    velocity = uw.Velocity.constant((1, 0)).scaled(lambda t: t)
    found = uw.numerical_diffusivity(grid, velocity, t=1.95, dt=0.1)
    assert_allclose(found[..., 0], 2 * (0.25 - 0.2) / 2 * grid.inside)
    assert not uw.numerical_diffusivity(grid, (0, 0)).any()


def test_refusals():
    grid = uw.Grid(10)
    with pytest.raises(uw.CFLError):
        uw.numerical_diffusivity(grid, [1], dt=0.11)
    with pytest.raises(ValueError, match="implicit"):
        uw.numerical_diffusivity(grid, [1], scheme="implict")
    with pytest.raises(TypeError, match="grid must be"):
        uw.numerical_diffusivity((10,), [1])
