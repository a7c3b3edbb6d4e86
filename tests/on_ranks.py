"""Started by test_mpi.py under mpiexec. Every rank compares the shared run with a serial one."""

import copy
import gc
import math
import os
import time
import warnings

import numpy as np
import pytest
from mpi4py import MPI

import plain_scheme as plain
import upwind as uw
from upwind import Velocity
from upwind._base.team import team_of

WORLD = MPI.COMM_WORLD
SHARE = slice(WORLD.size % 3, None, 3)  # The runs on 2, 3 and 4 ranks share out the cases.


def summary(result):
    norms = [uw.lp_norm(result.grid, result.rho, p) for p in (1, 3, math.inf)]
    return result.rho.size, (result.t, result.steps), vars(result.budget), norms


def from_the_first_rank(value):
    """The others sleep until it is ready. In MPI they would spin."""
    arrival = WORLD.Ibarrier()
    while not arrival.Test():
        time.sleep(0.002)
    return WORLD.bcast(value)


def compare(grid, rho0, velocity, **options):
    serial = uw.solve(grid, rho0, velocity, **options) if WORLD.rank == 0 else None
    size, end, budget, norms = from_the_first_rank(serial and summary(serial))
    shared = uw.solve(grid, rho0, velocity, comm=WORLD, **options)
    own_size, own_end, own_budget, own_norms = summary(shared)
    assert (WORLD.allreduce(own_size), own_end) == (size, end)
    assert own_budget == pytest.approx(budget, rel=1e-12, abs=1e-12), grid
    assert own_norms == pytest.approx(norms)
    if whole := shared.gather():
        for ours, theirs in zip(
            (whole, *whole.snapshots), (serial, *serial.snapshots), strict=True
        ):
            assert ours.rho.tobytes() == theirs.rho.tobytes(), (
                grid,
                abs(ours.rho - theirs.rho).max(),
            )
    return shared


def random_arrays():
    rng = np.random.default_rng(0)
    for shape in [(9,), (101,), (4, 7), (1, 23), (31, 29), (45, 70), (5, 4, 7), (13, 14, 15)]:
        for trial in range(6)[SHARE]:
            os.environ["UPWIND_TILE"] = ["", "3,2,3,4"][trial % 2]
            grid = plain.random_grid(rng, shape, masked=trial > 3)
            faces = plain.random_faces(rng, grid)
            faces = [
                plain.part(u, a, slice(-1)) if grid.periodic[a] and trial % 3 else u
                for a, u in enumerate(faces)
            ]
            cells = Velocity.from_cells(rng.normal(size=(len(shape), *shape)))
            velocity = Velocity.from_faces(faces) + cells.scaled(lambda t: math.sin(9 * t))
            forcing = {"source": rng.random(shape)}
            if any("open" in kinds for kinds in grid.boundary):
                forcing["inflow"] = lambda *x: 1 + math.prod(x)
            compare(grid, rng.random(shape), velocity, t_end=0.3, snapshots=[0.11], **forcing)
            if len(shape) == 2:  # A lone term without a source takes two steps per pass.
                compare(grid, rng.random(shape), cells, t_end=0.3)
    del os.environ["UPWIND_TILE"]


def functions():
    for name in sorted(set(uw.problems.__all__) - {"Problem"})[SHARE]:
        problem = getattr(uw.problems, name)()
        compare(problem.grid(22), problem.rho0, problem.velocity, t_end=1.2, dt=0.005)
    start = 0.03 if WORLD.size == 2 else -1  # A switch inside a step is slow to find.
    front = Velocity.unsteady(
        lambda t, x, y: (np.where(y > 0.9, 1.0, t), (t > start) * np.sin(2 * np.pi * (x - t)))
    )
    return compare(uw.Grid((21, 18), boundary=["periodic", "open"]), np.hypot, front, t_end=0.06)


def interpolated_fields():
    def wave(t, x, y):
        late = np.where((t > 0.4) & (x > 0.9), np.nan, 0)  # Beyond the end, and on one rank.
        return late + 0.3 * np.sin(3 * t + 6 * y), np.exp(-x) * np.cos(t) * (1 + (t > 0.2345))

    grid = uw.Grid((23, 18), boundary="open")
    compare(grid, np.hypot, Velocity.unsteady(wave), t_end=0.4, dt=0.005)
    stream = Velocity.unsteady_stream_function(lambda t, x, y: np.sin(3 * x - t) * y)
    compare(grid, np.hypot, stream, t_end=0.3, snapshots=[0.1], scheme="mpdata")

    def beside_land(t, x, y):
        return np.where(x + y > 1.6, 1e20, np.cos(t + y) + (0.05 < t < 0.055)), 0

    coast = uw.Grid((41, 37), boundary="open", inside=lambda x, y: x + y < 1.5)
    compare(coast, np.hypot, Velocity.unsteady(beside_land), t_end=0.15, dt=0.005)


def thin_features():
    """They are seen on one rank, and reach into the cells and faces of another."""

    def filament(x, y):
        return abs((y - 0.41 * x) % 1 - 0.3) < 0.002

    def wedges(x, y):
        return (abs((y + 0.013) % 0.5 - 0.25) < 0.3 * ((x + 0.002) % 0.5)) * 1.0, 0

    spots = uw.Points([(0.5, 0.5), (0.99, 0.01)], [1, 2])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        compare(uw.Grid((12, 10)), filament, Velocity.steady(wedges), t_end=0.2, source=spots)


def coupled_tracers():
    rng = np.random.default_rng(1)
    grid = uw.Grid((41, 37), boundary=["open", "periodic"])
    rho0, source = rng.random((2, 2, *grid.shape))
    fields = [Velocity.from_faces(plain.random_faces(rng, grid)), (1, -1), (0.5, 0)]

    def couple(solver):
        solver.velocity = fields[solver.steps % 3]
        solver.rho = solver.rho[::-1] / 2
        solver.source = source[::-1] if solver.steps == 4 else None
        if solver.steps == 10 and (solver.grid == grid or WORLD.rank == 1):
            raise StopIteration

    options = {
        "t0": 3,
        "t_end": 9,
        "inflow": [1, np.hypot],
        "callback": couple,
        "callback_every": 2,
    }
    serial, shared = (uw.solve(grid, rho0, (0, 1), comm=comm, **options) for comm in (None, WORLD))
    assert (shared.steps, shared.t) == (10, serial.t)
    for name, masses in vars(serial.budget).items():
        assert getattr(shared.budget, name) == pytest.approx(masses, rel=1e-12)
    if whole := shared.gather():
        assert whole.rho.tobytes() == serial.rho.tobytes()

    solver = uw.Solver(grid, rho0, fields[0], source=source, comm=WORLD)
    solver.advance(3)
    twin = copy.deepcopy(solver)
    for either in (solver, twin):
        either.advance(5)
    assert twin.rho.tobytes() == solver.rho.tobytes()


def faults_reach_every_rank(result):
    grid, ones = uw.Grid(40), np.ones(40)
    last_cell = np.arange(40) == 39

    def fail_on_one_rank(solver):
        if WORLD.rank == WORLD.size - 1 and solver.steps == 3:
            raise KeyError("mine")

    east = Velocity.constant(1)
    for error, message, arguments, options in [
        (ValueError, "must be finite", (grid, np.where(last_cell, np.nan, 1), east), {}),
        (ValueError, "not periodic", (grid, ones, Velocity.steady(lambda x: x)), {}),
        (uw.CFLError, "0.025", (grid, ones, Velocity.from_faces([1.0 * last_cell])), {"dt": 0.1}),
        (KeyError, "mine", (grid, ones, east), {"callback": fail_on_one_rank}),
        (ValueError, "use fewer ranks", (uw.Grid(3), np.ones(3), east), {}),
    ]:
        with pytest.raises(error, match=message):
            uw.solve(*arguments, t_end=1, comm=WORLD, **options)
    with pytest.raises(ValueError, match="gather"):
        uw.h_minus1_norm(result.grid, result.rho)


def the_users_messages_stay_apart():
    grid, east = uw.Grid(40), Velocity.constant(1)
    mine = np.zeros(100)
    request = WORLD.Irecv(mine, MPI.ANY_SOURCE, MPI.ANY_TAG)
    uw.solve(grid, np.arange(40.0), east, t_end=0.2, comm=WORLD).gather()
    assert not request.Test()
    WORLD.Send(np.ones(100), WORLD.rank)
    request.Wait()
    assert mine.all()


def communicators_do_not_run_out():
    """MPICH has room for 2048. Each rank is on its own here, as meetings take long in a crowd."""
    teams = [team_of(MPI.COMM_SELF) for _ in range(2100)]
    for team in teams:
        comm = MPI.COMM_SELF.Dup()
        assert team_of(team_of(comm).comm).sum(2) == team.sum(2) == 2
        comm.Free()
    comm = WORLD.Dup()
    result = uw.solve(uw.Grid(40), np.ones(40), Velocity.constant(1), t_end=0.1, comm=comm)
    gc.collect()
    assert uw.l1_norm(result.grid, result.rho) == pytest.approx(1)
    comm.Free()
    for call in (result.gather, lambda: team_of(comm)):
        with pytest.raises(ValueError, match="has been freed"):
            call()


def mapped_grids():
    rng = np.random.default_rng(5)
    lon, lat = np.linspace(0, 360, 25), np.linspace(-70, 90, 18)
    r, angle = np.meshgrid(np.geomspace(1, 2, 12), np.linspace(0, 2 * np.pi, 31), indexing="ij")
    land = rng.random((24, 17)) < 0.85
    grids = [
        uw.MappedGrid.lonlat(lon, lat, radius=1, boundary="open", inside=land),
        uw.MappedGrid.curvilinear(r * np.cos(angle), r * np.sin(angle), [0, 1, 3], boundary="open"),
        uw.MappedGrid.stretched([r[:, 0], lat / 90], boundary="open", thickness=lambda x, y: x),
    ]
    for grid in grids[SHARE]:
        steady = Velocity.steady(lambda x, y, *z: (np.cos(np.radians(y)), np.cos(y) / 2, *z))
        frames = [Velocity.from_cells(rng.normal(size=(grid.ndim, *grid.shape))) for _ in range(2)]
        velocity = steady + Velocity.from_frames(frames, [0, 0.1])
        dt = uw.max_dt(grid, velocity, 0, 0.1)
        compare(grid, lambda x, y, *z: y, velocity, t_end=0.1, dt=dt, inflow=2, source=1)


def mpdata():
    rng = np.random.default_rng(6)
    for shape in [(17,), (1100,), (19, 18), (17, 3, 16)]:
        for trial in range(3)[SHARE]:
            grid = plain.random_grid(rng, shape, masked=trial > 0)
            grid = uw.Grid(shape) if trial == 0 and len(shape) == 2 else grid
            faces = Velocity.from_faces(plain.random_faces(rng, grid))
            options = [{}, {"form": "advective"}, {"diffusivity": min(grid.spacing), "decay": 1}]
            options = options[trial] | {"scheme": "mpdata", "source": rng.random(shape)}
            if any("open" in kinds for kinds in grid.boundary):
                options["inflow"] = lambda *x: 1 + math.prod(x)
            end = 3 * min(grid.spacing)
            velocity = faces + faces.scaled(math.sin)
            compare(grid, rng.random(shape), velocity, t_end=end, snapshots=[end / 3], **options)
    with pytest.raises(ValueError, match="needs 3 cells on each rank"):
        uw.solve(uw.Grid(2 * WORLD.size + 1), 1, (1,), t_end=1, scheme="mpdata", comm=WORLD)


def diffusion_decay_and_forms():
    rng = np.random.default_rng(5)
    for shape in [(29,), (17, 19), (1, 23), (7, 8, 9)]:
        for trial in range(6)[SHARE]:
            grid = plain.random_grid(rng, shape, masked=trial > 3)
            sides = zip("xyz", grid.boundary, strict=False)
            options = {
                "diffusivity": [0.01, 0.02 * rng.random(shape), lambda *x: x[0] ** 2 / 99][
                    trial % 3
                ],
                "decay": rng.random(shape) if trial % 2 else [1, 2],
                "form": ["advective", "conservative"][trial // 2 % 2],
                "inflow": {f"{a}_high": 2 for a, kinds in sides if kinds[1] in ("open", "wall")},
            }
            velocity = Velocity.from_faces(plain.random_faces(rng, grid))
            rho0 = rng.random(shape if trial % 2 else (2, *shape))
            serial = uw.solve(grid, rho0, velocity, t_end=0.1, **options)
            shared = uw.solve(grid, rho0, velocity, t_end=0.1, comm=WORLD, **options)
            for line, masses in vars(serial.budget).items():
                assert getattr(shared.budget, line) == pytest.approx(masses, abs=1e-12), line
            if whole := shared.gather():
                assert whole.rho.tobytes() == serial.rho.tobytes()


def sources_that_move():
    def source(t, x, y):
        return np.exp(-((x - t) ** 2) - y) * (t > 0.02)

    grid = uw.Grid((12, 9), boundary="open", inside=np.arange(108).reshape(12, 9) % 25 != 2)
    inflow = {"x_low": lambda t, x, y: np.sin(t + y), "y_high": lambda t, x, y: t * x}
    compare(grid, 0, (1, -0.5), t_end=0.03, source=source, inflow=inflow)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the velocity points through a wall")
    the_users_messages_stay_apart()
    communicators_do_not_run_out()
    random_arrays()
    mapped_grids()
    mpdata()
    diffusion_decay_and_forms()
    interpolated_fields()
    thin_features()
    if WORLD.size == 2:
        sources_that_move()
    coupled_tracers()
    faults_reach_every_rank(functions())
    print("agreed")
