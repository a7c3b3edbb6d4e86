"""Parallel Numba: one sweep per step, branch-free unit-stride inner loops, the ends peeled off."""

from collections.abc import Callable

import numba
import numpy as np
from numpy import ndarray


@numba.njit(inline="always", fastmath=True)
def flux(c: float, low: float, high: float) -> float:
    return c * (low if c > 0 else high)


@numba.njit(inline="always", fastmath=True)
def net(c0: float, c1: float, low: float, here: float, high: float) -> float:
    return flux(c0, low, here) - flux(c1, here, high)


@numba.njit(fastmath=True)
def row_2d(out: ndarray, r: ndarray, x: tuple[ndarray, ...], w: ndarray) -> None:
    u0, u1, west, east = x
    n = len(r)
    for k in range(n - 2):
        i = k + 1
        across = net(u0[i], u1[i], west[i], r[i], east[i])
        out[i] = r[i] + across + net(w[i], w[k + 2], r[k], r[i], r[k + 2])
    for i in (0, n - 1):
        across = net(u0[i], u1[i], west[i], r[i], east[i])
        out[i] = r[i] + across + net(w[i], w[i + 1], r[i - 1], r[i], r[(i + 1) % n])


@numba.njit(fastmath=True)
def row_3d(
    out: ndarray, r: ndarray, x: tuple[ndarray, ...], y: tuple[ndarray, ...], w: ndarray
) -> None:
    u0, u1, west, east = x
    v0, v1, south, north = y
    n = len(r)
    for k in range(n - 2):
        i = k + 1
        across = net(u0[i], u1[i], west[i], r[i], east[i])
        across += net(v0[i], v1[i], south[i], r[i], north[i])
        out[i] = r[i] + across + net(w[i], w[k + 2], r[k], r[i], r[k + 2])
    for i in (0, n - 1):
        across = net(u0[i], u1[i], west[i], r[i], east[i])
        across += net(v0[i], v1[i], south[i], r[i], north[i])
        out[i] = r[i] + across + net(w[i], w[i + 1], r[i - 1], r[i], r[(i + 1) % n])


@numba.njit(parallel=True, fastmath=True)
def step_2d(out: ndarray, rho: ndarray, u: ndarray, v: ndarray) -> None:
    n = len(rho)
    for i in numba.prange(n):
        row_2d(out[i], rho[i], (u[i], u[i + 1], rho[(i + n - 1) % n], rho[(i + 1) % n]), v[i])


@numba.njit(parallel=True, fastmath=True)
def step_3d(out: ndarray, rho: ndarray, u: ndarray, v: ndarray, w: ndarray) -> None:
    n, m, _ = rho.shape
    for i in numba.prange(n):
        for j in range(m):
            x = (u[i, j], u[i + 1, j], rho[(i + n - 1) % n, j], rho[(i + 1) % n, j])
            y = (v[i, j], v[i, j + 1], rho[i, j - 1], rho[i, (j + 1) % m])
            row_3d(out[i, j], rho[i, j], x, y, w[i, j])


def prepare(rho: ndarray, courant: list[ndarray]) -> Callable[[int], ndarray]:
    step = step_2d if rho.ndim == 2 else step_3d
    other = np.empty_like(rho)

    def advance(steps: int) -> ndarray:
        for _ in range(steps // 2):
            step(other, rho, *courant)
            step(rho, other, *courant)
        return rho

    return advance
