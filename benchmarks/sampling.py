"""Random characteristics beside a vectorised NumPy sampler: python benchmarks/sampling.py"""

import numpy as np

import upwind as uw
from common import describe_machine, interleaved, print_table, seconds, swirl

N, PARTICLES, STEPS = 256, 100_000, 512
GRID = uw.Grid((N, N))
FACES = swirl(GRID)
MOVES = np.array([[-1, 1, 0, 0, 0], [0, 0, -1, 1, 0]])


def with_numpy() -> float:
    """Keeps the same quantities. Returns the mean of the martingale's maximum."""
    u, v = FACES
    chances = np.maximum([-u[:-1], u[1:], -v[:, :-1], v[:, 1:]], 0).reshape(4, -1) / 4
    thresholds, expected = chances.cumsum(axis=0), MOVES[:, :4] @ chances
    rng = np.random.default_rng(0)
    cell, fraction = rng.integers(N, size=(2, PARTICLES)), rng.random((2, PARTICLES))
    compensator, most = cell + fraction, np.zeros(PARTICLES)
    for _ in range(STEPS):
        flat = np.ravel_multi_index(cell, GRID.shape, mode="wrap")
        choice = (rng.random(PARTICLES) >= thresholds.take(flat, axis=1)).sum(axis=0)
        cell += MOVES.take(choice, axis=1)
        jumped = np.flatnonzero(choice < 4)
        for row in fraction:
            row[jumped] = rng.random(len(jumped))
        compensator += expected.take(flat, axis=1)
        martingale = cell + fraction - compensator
        np.maximum(most, np.einsum("ap,ap->p", martingale, martingale), out=most)
    return np.sqrt(most).mean() / N


def with_upwind() -> float:
    velocity, ones, dt = uw.Velocity.from_faces(FACES), np.ones(GRID.shape), 0.25 / N
    sample = uw.markov.sample(
        GRID, velocity, rho0=ones, particles=PARTICLES, t_end=STEPS * dt, dt=dt
    )
    return sample.martingale_max.mean()


if __name__ == "__main__":
    describe_machine()
    np.testing.assert_allclose(with_upwind(), with_numpy(), rtol=0.01)
    times = interleaved(
        {"upwind": lambda: seconds(with_upwind), "NumPy": lambda: seconds(with_numpy)}
    )
    rows = ([name, t / PARTICLES / STEPS * 1e9, t / times["upwind"]] for name, t in times.items())
    print_table(["Sampler", "ns per particle and step", "Ratio"], rows)
