"""Diffusion and decay on meshes, in the implicit scheme and in steady states, against formulas."""

import numpy as np
import pytest
from scipy.special import erfc

import upwind as uw


def orders(errors):
    return -np.diff(np.log2(errors))


def wave(x, y):
    return np.cos(2 * np.pi * x) * np.cos(np.pi * y)


def eddies():
    return uw.Velocity.from_stream_function(lambda x, y: np.sin(2 * np.pi * x) * np.sin(np.pi * y))


def no_factors(*_):
    raise AssertionError("multigrid has failed")


@pytest.fixture
def by_multigrid(monkeypatch):
    monkeypatch.setattr("upwind._solver.graph.refinement.factorised", no_factors)


@pytest.mark.parametrize(("scheme", "order"), [("upwind", 2), ("implicit", 1)])
def test_a_mode_fades_at_its_rate_with_the_automatic_step(scheme, order):
    errors = []
    for n in (8, 16, 32) if scheme == "upwind" else (32, 64):
        grid = uw.Grid((n, n), boundary=["periodic", "wall"])
        domain = uw.Mesh.from_grid(grid) if scheme == "upwind" else grid
        rho = uw.solve(domain, wave, (0, 0), t_end=0.1, diffusivity=0.1, scheme=scheme).rho
        errors.append(abs(rho - uw.cell_averages(domain, wave) * np.exp(-0.05 * np.pi**2)).max())
    assert errors[-1] < 0.01
    np.testing.assert_allclose(orders(errors), order, atol=0.2)


@pytest.mark.parametrize("scheme", ["upwind", "implicit"])
def test_a_front_enters_as_ogata_and_banks_found(scheme):
    kappa, t, errors = 0.05, 0.3, []
    for n in (40, 80, 160):
        mesh = uw.Mesh.from_grid(uw.Grid(n, upper=1.5, boundary="open"))
        x, width = mesh.centroids[:, 0], np.sqrt(4 * kappa * t)
        exact = (erfc((x - t) / width) + np.exp(x / kappa) * erfc((x + t) / width)) / 2
        dt = 4 / n**2 if scheme == "upwind" else 1 / n
        options = {"diffusivity": kappa, "inflow": {"x_low": 1}, "scheme": scheme}
        errors.append(abs(uw.solve(mesh, 0, [1], t_end=t, dt=dt, **options).rho - exact).mean())
    assert errors[-1] < 0.01
    np.testing.assert_allclose(orders(errors), 1, atol=0.2)


@pytest.mark.parametrize("form", ["conservative", "advective"])
@pytest.mark.parametrize(("speed", "order"), [(0, 2), (1, 1)])
def test_the_steady_profile_between_two_values(form, speed, order):
    kappa, decay, errors = 0.2, 3, []
    roots = np.roots([kappa, -speed, -decay])
    weights = np.linalg.solve([[1, 1], np.exp(roots)], [2, 0.5])
    for n in (64, 128, 256):
        grid = uw.Grid(n, boundary="open" if speed else "wall")
        options = {"diffusivity": kappa, "decay": decay, "form": form}
        rho = uw.steady_state(grid, [speed], inflow={"x_low": 2, "x_high": 0.5}, **options)
        errors.append(abs(rho - np.exp(grid.centroids * roots) @ weights).mean())
    np.testing.assert_allclose(orders(errors), order, atol=0.1)


@pytest.mark.usefixtures("by_multigrid")
@pytest.mark.parametrize("number", [0.01, 1e2, 1e6, 1e10])
@pytest.mark.parametrize(
    "shape", [(300,), (40, 33), pytest.param((7, 9, 2), marks=pytest.mark.sanitize)]
)
def test_a_long_step_divides_each_fourier_mode(shape, number):
    grid, rho0 = uw.Grid(shape, upper=shape), np.zeros(shape)
    rho0.flat[5] = 1
    result = uw.solve(
        grid, rho0, [0] * len(shape), t_end=number, dt=number, diffusivity=1, scheme="implicit"
    )
    symbol = sum(np.ix_(*(4 * np.sin(np.pi * np.arange(n) / n) ** 2 for n in shape)))
    exact = np.fft.ifftn(np.fft.fftn(rho0) / (1 + number * symbol)).real
    np.testing.assert_allclose(result.rho, exact, rtol=0, atol=1e-12 * exact.max())
    assert result.rho.min() >= 0
    assert abs(result.budget.residual) < 1e-15


@pytest.mark.usefixtures("by_multigrid")
@pytest.mark.filterwarnings("ignore:the velocity points through a wall")
def test_a_long_step_in_a_flow_with_many_sinks_and_its_adjoint():
    grid = uw.Grid((12, 12, 12), boundary="wall")
    u = uw.Velocity.steady(
        lambda x, y, z: (np.sin(6 * x) * (1 + y), np.sin(9 * y), np.sin(12 * z + x))
    )
    rho, weight = np.random.default_rng(0).random((2, *grid.shape))
    options = {"t_end": 500, "dt": 500, "diffusivity": 1e-3, "scheme": "implicit"}
    forwards = uw.solve(grid, rho, u, **options)
    backwards = uw.solve(grid, weight, -u, form="advective", **options)
    assert (forwards.rho * weight).sum() == pytest.approx((rho * backwards.rho).sum(), rel=1e-12)
    assert abs(forwards.budget.residual) < 1e-15
    assert abs(backwards.budget.residual) < 1e-12


@pytest.mark.usefixtures("by_multigrid")
def test_layers_conduct_in_series():
    grid = uw.Grid((40, 30), boundary="wall")
    kappa = 10 ** np.random.default_rng(0).uniform(-3, 3, 40)
    options = {"diffusivity": np.outer(kappa, np.ones(30)), "inflow": {"x_low": 0, "x_high": 1}}
    exact = (np.cumsum(1 / kappa) - 0.5 / kappa) / (1 / kappa).sum()
    np.testing.assert_allclose(uw.steady_state(grid, (0, 0), **options).T, [exact] * 30, atol=1e-12)


def test_the_budget_closes_beside_a_held_wall_at_any_step():
    grid = uw.Grid((20, 20), boundary="wall")
    options = {"diffusivity": 1, "inflow": {"y_low": 3}, "scheme": "implicit"}
    result = uw.solve(grid, 1, eddies(), t_end=2e7, dt=1e7, **options)
    np.testing.assert_allclose(result.rho, 3, rtol=1e-12)
    assert result.budget.inflow - result.budget.outflow == pytest.approx(2, rel=1e-12)
    assert abs(result.budget.residual) < 1e-14


@pytest.mark.parametrize("share", [0.1, 1e3, 1e12])
def test_fast_decay_in_an_eddy_keeps_its_digits(share):
    grid = uw.Grid((12, 12), boundary="wall")
    result = uw.solve(grid, 1, eddies(), t_end=1, dt=1, decay=share, scheme="implicit")
    np.testing.assert_allclose(result.rho, 1 / (1 + share), rtol=1e-12)
    assert result.budget.decay == pytest.approx(share / (1 + share), rel=1e-12)


@pytest.mark.slow
def test_implicit_steps_agree_with_fipy():
    fipy = pytest.importorskip("fipy")
    rho0 = np.random.default_rng(0).random((7, 6))
    mesh = fipy.PeriodicGrid2D(dx=1 / 7, dy=1 / 6, nx=7, ny=6)
    rho = fipy.CellVariable(mesh, value=rho0.T.ravel())
    losses = fipy.UpwindConvectionTerm((1.0, -0.5)) + fipy.ImplicitSourceTerm(2.0)
    equation = fipy.TransientTerm() + losses == fipy.DiffusionTerm(0.03)
    equation.solve(rho, dt=0.2, solver=fipy.LinearLUSolver(tolerance=1e-14))
    options = {"diffusivity": 0.03, "decay": 2, "scheme": "implicit"}
    ours = uw.solve(uw.Grid((7, 6)), rho0, (1, -0.5), t_end=0.2, dt=0.2, **options).rho
    np.testing.assert_allclose(ours.T.ravel(), rho.value, atol=1e-12)


@pytest.mark.parametrize("form", ["conservative", "advective"])
class TestWhenASteadyStateExists:
    grid = uw.Grid((12, 10), boundary="wall")

    def test_decay_settles_a_closed_eddy(self, form):
        rho = uw.steady_state(self.grid, eddies(), source=[3, 3], decay=[2, 6], form=form)
        np.testing.assert_allclose(rho.T, np.broadcast_to([1.5, 0.5], rho.T.shape), rtol=1e-12)

    def test_decay_settles_a_cell_without_faces(self, form):
        grid = uw.Grid(5, boundary="wall", inside=np.arange(5) % 2 == 0)
        rho = uw.steady_state(grid, [0], source=3, decay=2, form=form)
        np.testing.assert_allclose(rho, [1.5, 0, 1.5, 0, 1.5])

    def test_diffusion_reaches_decay_in_one_corner(self, form):
        decay = np.zeros(self.grid.shape)
        decay[0, 0] = 4
        options = {"source": 1, "decay": decay, "form": form}
        rho = uw.steady_state(self.grid, (0, 0), diffusivity=0.1, **options)
        assert rho[0, 0] == pytest.approx(120 / 4, rel=1e-12)
        with pytest.raises(ValueError, match="119 cells"):
            uw.steady_state(self.grid, (0, 0), **options)

    def test_a_held_wall_settles_a_closed_eddy(self, form):
        rho = uw.steady_state(self.grid, eddies(), inflow={"y_low": 2}, diffusivity=0.01, form=form)
        np.testing.assert_allclose(rho, 2, rtol=1e-12)

    def test_diffusion_alone_settles_nothing(self, form):
        with pytest.raises(ValueError, match=r"no steady state.*120 cells.*Decay, or diffusion"):
            uw.steady_state(self.grid, eddies(), source=1, diffusivity=0.1, form=form)

    def test_an_insulating_layer_cuts_cells_off(self, form):
        kappa = np.ones(self.grid.shape)
        kappa[9] = 0
        with pytest.raises(ValueError, match="no steady state") as error:
            uw.steady_state(self.grid, (0, 0), inflow={"x_low": 1}, diffusivity=kappa, form=form)
        np.testing.assert_array_equal(error.value.cells, np.arange(90, 120))

    @pytest.mark.parametrize("diffusivity", [None, 0.1])
    def test_a_side_that_extrapolates_sets_nothing(self, form, diffusivity):
        grid = uw.Grid(8, boundary="extrapolate")
        with pytest.raises(ValueError, match="no steady state"):
            uw.steady_state(grid, [1], source=1, diffusivity=diffusivity, form=form)
        rho = uw.steady_state(grid, [1], source=1, diffusivity=diffusivity, decay=2, form=form)
        np.testing.assert_allclose(rho, 0.5, rtol=1e-12)


def test_a_sink_has_a_steady_concentration_but_no_steady_density():
    grid, inwards = uw.Grid(9, boundary="open"), uw.Velocity.steady(lambda x: [0.5 - x])
    np.testing.assert_array_equal(uw.steady_state(grid, inwards, inflow=2, form="advective"), 2)
    with pytest.raises(ValueError, match="trapped"):
        uw.steady_state(grid, inwards, inflow=2)
    with pytest.raises(ValueError, match="no inflow reaches"):
        uw.steady_state(grid, -inwards, inflow=2, form="advective")
