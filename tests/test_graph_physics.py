"""Diffusion, decay and the advective form: explicit on meshes, and implicit on any domain."""

import pickle

import numpy as np
import pytest

import upwind as uw

pytestmark = pytest.mark.filterwarnings("ignore:the cells are too skewed")

FORMS = ["conservative", "advective"]
STEPPERS = [("upwind", True), ("implicit", True), ("implicit", False)]  # And whether on a mesh.
LINES = "inflow", "outflow", "decay", "dilation"


class Basin:
    """Random data on a grid with land and every kind of side, and its equations face by face."""

    def __init__(self, form, diffuses, decays, shape=(6, 5, 3), seed=0):
        rng = np.random.default_rng(seed)
        self.form, self.inside = form, rng.random(shape) > 0.15
        self.kinds = [("open", "extrapolate"), ("wall", "open"), ("periodic", "periodic")]
        self.grid = uw.Grid(shape, upper=(1.2, 0.7, 2), boundary=self.kinds, inside=self.inside)
        self.faces = [rng.normal(size=np.add(shape, np.arange(3) == a)) for a in range(3)]
        self.faces[2][..., -1], self.faces[1][:, 0] = self.faces[2][..., 0], 0
        self.faces[0][-1] = abs(self.faces[0][-1]) - 0.2
        for a, u in enumerate(self.faces):
            land = np.pad(
                ~self.inside,
                [(b == a,) * 2 for b in range(3)] * np.array(1),
                "wrap" if a == 2 else "edge",
            )
            u[np.delete(land, 0, a) | np.delete(land, -1, a)] = 0
        self.rho, self.source, kappa, decay = rng.random((4, *shape)) * self.inside
        self.kappa, self.decay = 0.1 * diffuses * kappa, 3 * decays * decay
        self.inflow = {"x_low": 2.0} | ({"y_low": 0.5} if diffuses else {})

    def crossings(self):
        """For each face of each cell: the neighbour or None, inward flow, conductance, value."""
        shape, widths = self.grid.shape, self.grid.spacing
        for cell in zip(*np.nonzero(self.inside), strict=True):
            for a, high in np.ndindex(3, 2):
                step, area = np.arange(3) == a, self.grid.cell_volume / widths[a]
                flow = (1 - 2 * high) * area * self.faces[a][tuple(cell + high * step)]
                other = tuple((cell + (2 * high - 1) * step) % shape)
                half = 2 * self.kappa[cell] * area / widths[a]
                if a < 2 and cell[a] == high * (shape[a] - 1):
                    value = self.inflow.get("xy"[a] + ("_low", "_high")[high])
                    own = self.kinds[a][high] == "extrapolate"
                    yield cell, None, flow, half * (value is not None), None if own else value or 0
                elif self.inside[other]:
                    share = self.kappa[other] / (self.kappa[other] + self.kappa[cell] or 1)
                    yield cell, other, flow, half * share, None

    def rates(self, rho):
        """Of the density, and of the lines of the budget."""
        volume = self.grid.cell_volume
        gain = (self.source - self.decay * rho) * volume
        lines = dict.fromkeys(LINES, 0.0) | {"decay": (self.decay * rho).sum() * volume}
        for cell, other, flow, conductance, value in self.crossings():
            beyond = rho[other] if other else rho[cell] if value is None else value
            carried = flow * (beyond if flow > 0 else rho[cell])
            diffused = conductance * (beyond - rho[cell])
            dilated = -flow * rho[cell] * (self.form == "advective")
            gain[cell] += carried + diffused + dilated
            lines["dilation"] += dilated
            for mass in () if other else (carried, diffused):
                lines["inflow" if mass > 0 else "outflow"] += abs(mass)
        return gain / volume, lines

    def arguments(self, on_mesh):
        mesh = uw.Mesh.from_grid(self.grid) if on_mesh else None
        pick = (lambda x: x[self.inside]) if on_mesh else (lambda x: x)
        faces = self.faces
        if on_mesh:
            origin = mesh._parts.origin
            faces = [np.concatenate(faces, axis=None)[origin.places] * origin.signs]
        fields = {"source": self.source, "diffusivity": self.kappa, "decay": self.decay}
        options = {name: pick(x) for name, x in fields.items()}
        given = mesh or self.grid, pick(self.rho), uw.Velocity.from_faces(faces)
        return given, options | {"inflow": self.inflow, "form": self.form}

    def spread(self, rho):
        whole = np.zeros(self.grid.shape)
        whole[self.inside] = rho if rho.ndim == 1 else rho[self.inside]
        return whole


def swirl_at(x, y):
    return np.sin(5 * y + x) + 0.3, np.cos(4 * x) * y * (1 - y)


def swirl():
    return uw.Velocity.steady(swirl_at)


def growing(t):
    return 1 + t


def small_mesh(kind="jittered", n=10):
    sides = {"x_low": "open", "x_high": "open", "y_low": "wall", "y_high": "wall"}
    return getattr(uw.Mesh, kind)(n, boundary=sides)


@pytest.mark.parametrize(("scheme", "on_mesh"), STEPPERS)
@pytest.mark.parametrize(
    ("form", "diffuses", "decays"),
    [
        ("conservative", 0, 1),
        ("conservative", 1, 0),
        ("advective", 0, 0),
        pytest.param("advective", 1, 1, marks=pytest.mark.sanitize),
    ],
)
def test_a_step_and_its_budget_are_those_of_the_formulas(scheme, on_mesh, form, diffuses, decays):
    basin, dt = Basin(form, diffuses, decays), 0.01 if scheme == "upwind" else 0.3
    given, options = basin.arguments(on_mesh)
    result = uw.solve(*given, t_end=dt, dt=dt, scheme=scheme, **options)
    rho = basin.spread(result.rho)
    rate, lines = basin.rates(basin.rho if scheme == "upwind" else rho)
    np.testing.assert_allclose(rho, basin.rho + dt * rate, rtol=0, atol=2e-12)
    for name, mass in lines.items():
        assert getattr(result.budget, name) == pytest.approx(dt * mass, rel=1e-11, abs=1e-15)
    assert abs(result.budget.residual) < 1e-14


@pytest.mark.parametrize("on_mesh", [False, True])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("diffuses", [0, 1])
def test_nothing_changes_in_the_steady_state(on_mesh, form, diffuses):
    basin = Basin(form, diffuses, 1)
    (domain, _, velocity), options = basin.arguments(on_mesh)
    rho = basin.spread(uw.steady_state(domain, velocity, **options))
    assert abs(basin.rates(rho)[0]).max() < 1e-10


@pytest.mark.parametrize("form", FORMS)
def test_factors_take_over_where_multigrid_fails(form, monkeypatch):
    monkeypatch.setattr("upwind._solver.graph.cycles._MOST_CORRECTIONS", 0)
    basin = Basin(form, 1, 1)
    given, options = basin.arguments(False)
    rho = uw.solve(*given, t_end=0.3, dt=0.3, scheme="implicit", **options).rho
    np.testing.assert_allclose(rho, basin.rho + 0.3 * basin.rates(rho)[0], rtol=0, atol=1e-13)


@pytest.mark.parametrize("form", FORMS)
def test_the_longest_stable_step_on_a_mesh(form):
    basin = Basin(form, 1, 1)
    rates = basin.decay.copy()
    for cell, _, flow, conductance, _ in basin.crossings():
        counted = max(flow if form == "advective" else -flow, 0)
        rates[cell] += (counted + conductance) / basin.grid.cell_volume
    (mesh, rho, velocity), options = basin.arguments(True)
    with pytest.raises(uw.CFLError):
        uw.solve(mesh, rho, velocity, t_end=1, dt=1.000001 / rates.max(), **options)
    del options["source"]
    assert uw.max_dt(mesh, velocity, **options) == pytest.approx(1 / rates.max(), rel=1e-12)


@pytest.mark.parametrize("physics", [{"decay": 0.7}, {"diffusivity": 0.03}, {"form": "advective"}])
def test_no_density_turns_negative_at_the_limit(physics):
    mesh = uw.Mesh.from_grid(uw.Grid(30, upper=0.7))
    dt = uw.max_dt(mesh, [0.3], **physics) * (1 + 5e-12)
    rho0 = np.random.default_rng(0).random(30) * (np.arange(30) % 3 == 0)
    assert uw.solve(mesh, rho0, [0.3], t_end=dt, dt=dt, **physics).rho.min() == 0


@pytest.mark.parametrize(
    ("scheme", "domain"),
    [
        ("upwind", small_mesh),
        ("upwind", lambda: small_mesh("voronoi")),
        ("implicit", small_mesh),
        ("implicit", lambda: uw.Grid((9, 7), boundary=["open", "wall"])),
        (
            "implicit",
            lambda: uw.MappedGrid.stretched([np.arange(8) ** 2 / 49] * 2, boundary="open"),
        ),
    ],
)
@pytest.mark.parametrize("physics", [{}, {"diffusivity": 0.002, "decay": lambda x, y: x}])
def test_the_advective_form_of_the_reversed_field_is_the_adjoint(scheme, domain, physics):
    domain, dt = domain(), 0.004 if scheme == "upwind" else 0.2
    rho, weight = np.random.default_rng(1).normal(size=(2, *domain.shape))
    velocity = uw.Velocity.from_faces(uw.face_averages(domain, swirl()))
    options = physics | {
        "t_end": (40 if scheme == "upwind" else 2) * dt,
        "dt": dt,
        "scheme": scheme,
    }
    forwards = uw.solve(domain, rho, velocity, **options).rho
    backwards = uw.solve(domain, weight, -1 * velocity, form="advective", **options).rho
    products = [(a * b * domain.volumes).sum() for a, b in [(forwards, weight), (rho, backwards)]]
    assert products[0] == pytest.approx(products[1], abs=1e-14)


@pytest.mark.parametrize(
    ("scheme", "dt"), [("upwind", 0.003), ("implicit", 0.1), ("implicit", 1e5)]
)
@pytest.mark.parametrize("diffusivity", [None, 0.01])
def test_a_concentration_keeps_its_bounds_and_a_constant_its_bits(scheme, dt, diffusivity):
    mesh = small_mesh()
    rho0 = [0.7, lambda x, y: 0.7 + (x > y)]
    options = {"scheme": scheme, "diffusivity": diffusivity, "form": "advective", "inflow": 0.7}
    result = uw.solve(mesh, rho0, swirl(), t_end=4 * dt, dt=dt, **options)
    assert (result.rho[0] == result.rho[0, 0]).all()
    assert result.rho[0, 0] == 0.7
    assert 0.7 <= result.rho[1].min() <= result.rho[1].max() <= 1.7 + 1e-15
    assert (abs(result.budget.residual) < 1e-14 * (1 + result.budget.inflow)).all()


def everything(scheme, mesh, **changes):
    options = {
        "scheme": scheme,
        "dt": 1e-4 if scheme == "upwind" else 0.1,
        "diffusivity": 0.02,
        "decay": lambda x, y: 1 + y,
        "form": "advective",
        "inflow": {"x_low": 1.0},
        "inflow_factor": growing,
        "source": 0.5,
    }
    rho0 = changes.pop("rho0", lambda x, y: x * y)
    return uw.Solver(mesh, rho0, swirl(), **options | changes)


@pytest.mark.parametrize(
    ("scheme", "n", "steps", "changes"),
    [
        ("upwind", 66, 40, {}),
        ("upwind", 66, 40, {"diffusivity": None}),
        ("upwind", 66, 40, {"diffusivity": None, "form": "conservative"}),
        ("implicit", 12, 4, {}),
        ("implicit", 12, 4, {"diffusivity": None}),
    ],
)
def test_threads_previews_and_restarts_change_no_bit(scheme, n, steps, changes):
    mesh = small_mesh("triangulated", n)
    whole, split = (everything(scheme, mesh, threads=k, **changes) for k in (1, 2))
    whole.advance(steps=steps)
    split.advance(steps=steps // 2)
    restarted = pickle.loads(pickle.dumps(split))
    for solver in (split, restarted):
        solver.advance(steps=steps // 2)
        np.testing.assert_array_equal(solver.rho, whole.rho)
    assert split.budget == whole.budget
    assert restarted.budget.decay == pytest.approx(whole.budget.decay, rel=1e-14)


@pytest.mark.parametrize(("scheme", "dt"), [("upwind", 0.002), ("implicit", 0.1)])
def test_an_output_between_steps_books_nothing(scheme, dt):
    given = small_mesh(), lambda x, y: x, swirl()
    options = {"diffusivity": 0.01, "decay": 2, "form": "advective", "inflow": {"y_low": 1}}
    options |= {"scheme": scheme, "dt": dt}
    plain = uw.solve(*given, t_end=3 * dt, **options)
    watched = uw.solve(*given, t_end=3 * dt, snapshots=[1.5 * dt, 3 * dt], **options)
    assert watched.budget == plain.budget
    np.testing.assert_array_equal(
        watched.snapshots[0].rho, uw.solve(*given, t_end=1.5 * dt, **options).rho
    )


@pytest.mark.parametrize("scheme", ["upwind", "implicit"])
def test_tracers_are_independent_whatever_their_scale(scheme):
    mesh, scales = small_mesh(), [1, 2.0**-600, 2.0**600]
    fields = np.outer(scales, np.ones(mesh.shape))
    solver = everything(scheme, mesh, rho0=fields, source=fields, inflow={"y_low": scales})
    solver.advance(steps=3)
    for rho, decayed, scale in zip(solver.rho, solver.budget.decay, scales, strict=True):
        np.testing.assert_array_equal(rho / scale, solver.rho[0])
        assert decayed / scale == solver.budget.decay[0]


@pytest.mark.parametrize("terms", [2, 3])
def test_a_sum_of_terms_on_a_mesh(terms):
    mesh, one = small_mesh(), swirl()
    parts = [swirl().scaled(lambda t: 1 / terms + 0 * t) for _ in range(terms)]
    options = {"t_end": 0.02, "dt": 0.002, "diffusivity": 0.01, "decay": 1, "form": "advective"}
    a, b = (
        uw.solve(mesh, lambda x, y: x, u, **options).rho for u in (one, sum(parts[1:], parts[0]))
    )
    np.testing.assert_allclose(a, b, atol=1e-14)
