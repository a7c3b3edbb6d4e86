"""Stores what PyMPDATA makes of small periodic flows without divergence.

    pip install PyMPDATA && NUMBA_DISABLE_JIT=1 python tests/data/pympdata/make.py

Each file holds rho0, the Courant numbers c0, c1, ... on the n + 1 faces along each axis, the number
of steps, and the result rho. Those here are from PyMPDATA 1.7.3.

In 3D its results are those of a scheme with one of the two cross terms on each face, which is of
first order in oblique flows. We have both, so the flow in 3D is one in which they vanish.
"""

import itertools
from pathlib import Path

import numpy as np
from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
from PyMPDATA.boundary_conditions import Periodic

OPTIONS = Options(n_iters=2, infinite_gauge=True, nonoscillatory=True)
STEPS = 12


def eddies(shape: tuple[int, ...], rng: np.random.Generator) -> list[np.ndarray]:
    """A drift, plus the curl of a random stream function in each plane."""
    axes = range(len(shape))
    lower = [np.full(shape, (-1) ** (a + 1) * 0.3 * (a + 1)) for a in axes]
    for a, b in itertools.combinations(axes, 2):
        psi = rng.uniform(-1, 1, shape)
        lower[a] += np.roll(psi, -1, b) - psi
        lower[b] -= np.roll(psi, -1, a) - psi
    return lower


def tubes(shape: tuple[int, ...], rng: np.random.Generator) -> list[np.ndarray]:
    """Rows of cells along each axis, with speeds of their own, of which no two cross."""
    low = [i < n // 2 for i, n in zip(np.indices(shape), shape, strict=True)]
    return [
        rng.uniform(-1, 1, shape).take([0], a) * (low[(a + 1) % 3] & ~low[(a + 2) % 3])
        for a in range(3)
    ]


def all_faces(lower: list[np.ndarray], courant: float) -> list[np.ndarray]:
    """From each cell's lower ones, scaled to this largest sum of a cell's outflows."""
    outflow = sum(np.maximum(np.roll(c, -1, a), 0) - np.minimum(c, 0) for a, c in enumerate(lower))
    scaled = [c * (courant / outflow.max()) for c in lower]
    return [np.concatenate([c, c.take([0], a)], a) for a, c in enumerate(scaled)]


def datum(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """A wave, a step and some noise, of both signs."""
    phase = sum(i / n for i, n in zip(np.indices(shape), shape, strict=True))
    return np.sin(2 * np.pi * phase) + np.where(phase % 1 < 0.4, 0.5, -0.5) + rng.random(shape) / 4


def advanced(rho0: np.ndarray, courant: list[np.ndarray]) -> np.ndarray:
    sides = (Periodic(),) * rho0.ndim
    solver = Solver(
        Stepper(options=OPTIONS, grid=rho0.shape, n_threads=1),
        ScalarField(rho0.copy(), OPTIONS.n_halo, sides),
        VectorField(tuple(c.copy() for c in courant), OPTIONS.n_halo, sides),
    )
    solver.advance(STEPS)
    return solver.advectee.get()


if __name__ == "__main__":
    for shape, flow in {(29,): eddies, (13, 10): eddies, (6, 5, 7): tubes}.items():
        rng = np.random.default_rng(len(shape))
        rho0, courant = datum(shape, rng), all_faces(flow(shape, rng), 0.7)
        np.savez_compressed(
            Path(__file__).with_name(f"{len(shape)}d.npz"),
            rho0=rho0,
            steps=STEPS,
            rho=advanced(rho0, courant),
            **{f"c{a}": c for a, c in enumerate(courant)},
        )
