"""NumPy, on one thread."""

from collections.abc import Callable

import numpy as np


def prepare(rho: np.ndarray, courant: list[np.ndarray]) -> Callable[[int], np.ndarray]:
    low_faces = [np.delete(c, -1, axis) for axis, c in enumerate(courant)]
    parts = [(np.maximum(c, 0), np.minimum(c, 0)) for c in low_faces]

    def advance(steps: int) -> np.ndarray:
        for _ in range(steps):
            fluxes = [up * np.roll(rho, 1, a) + down * rho for a, (up, down) in enumerate(parts)]
            for axis, flux in enumerate(fluxes):
                flux -= np.roll(flux, -1, axis)
                np.add(rho, flux, out=rho)
        return rho

    return advance
