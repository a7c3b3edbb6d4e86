"""Norms of piecewise constant functions."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Array, brief, number
from ._grid import Grid, along, cell_field, require_grid, require_whole

_LOG_TIME_STEP = 0.28  # The trapezoidal rule in log(s) errs by exp(-pi**2 / step).
_SHORT_TIME = 0.05  # In cell widths squared. Either series is exact to rounding on its side.


def l1_norm(grid: Grid, f: ArrayLike) -> float:
    """The integral of ``|f|``, for `f` constant on each cell."""
    require_grid(grid)
    with grid._team.together():
        return grid._team.sum(float(abs(cell_field("f", grid, f)).sum())) * grid.cell_volume


def lp_norm(grid: Grid, f: ArrayLike, p: float) -> float:
    """The L^p norm of `f`, which is constant on each cell, for 1 <= p <= inf."""
    if not (np.ndim(p) == 0 and p == math.inf) and number("p", p) < 1:
        raise ValueError(f"p must be at least 1, or inf for the maximum, got {brief(p)}")
    if p == 1:
        return l1_norm(grid, f)
    require_grid(grid)
    with grid._team.together():
        sizes = abs(cell_field("f", grid, f))
        (largest,) = grid._team.max(float(sizes.max()))
        if p == math.inf or largest == 0:
            return largest
        sizes /= largest  # So that no power overflows.
        sizes **= p
        return largest * math.pow(grid._team.sum(sizes.sum()) * grid.cell_volume, 1 / p)


def h_minus1_norm(grid: Grid, f: ArrayLike, *, remove_mean: bool = False) -> float:
    """The homogeneous H^-1 norm of `f`, which is constant on each cell.

    This is the L^2 norm of the gradient of the inverse Laplacian of `f`, summed exactly over all
    wave vectors. Axes that are not periodic are reflected evenly. On a grid with `inside`, it is
    the energy of the discrete Neumann problem.

    Parameters
    ----------
    grid : Grid
    f : array
    remove_mean : bool
        Subtract the mean, on each connected part of the domain. Otherwise a mean beyond rounding
        is an error, since the norm is then infinite.
    """
    from ._poisson import NeumannProblem  # SciPy is slow to import.

    values = cell_field("f", grid, f)
    require_whole(grid, "h_minus1_norm")
    largest = max(float(values.max()), -float(values.min()))
    if largest == 0:
        return 0.0
    values = values / largest
    problem = None if grid.inside is None else NeumannProblem(grid)
    if problem is not None:
        values = values[problem.inside]
    means = values.mean() if problem is None else problem.part_means(values)
    single = getattr(f, "dtype", None) == np.float32
    worst = float(np.max(np.abs(means)))
    if not remove_mean and worst > (1e-6 if single else 1e-9):
        where = "" if problem is None else " on a connected part of the domain"
        raise ValueError(
            f"f has a mean of size {worst * largest:.3g}{where}, and the H^-1 norm needs mean 0: "
            "pass remove_mean=True to subtract it"
        )
    values -= means
    energy = _exact_energy(grid, values) if problem is None else values @ problem.solve(values)
    return largest * math.sqrt(max(energy, 0.0) * grid.cell_volume)


def _exact_energy(grid: Grid, values: Array) -> float:
    """The sum over discrete modes of their power times the sum of sinc**2 / k**2 over aliases.

    With 1 / k**2 as the integral of exp(-s k**2) over s, the aliases of each axis sum separately.
    """
    from ._poisson import to_modes

    modes, phases = to_modes(grid, values)
    power = modes.real**2
    if any(grid.periodic):
        power += modes.imag**2
        halved = max(a for a in range(grid.ndim) if grid.periodic[a])
        power[along(halved, slice(1, (grid.shape[halved] + 1) // 2))] *= 2
    power.flat[0] = 0.0
    if grid.ndim == 1:
        symbol = 0.25 / np.sin(phases[0][1:] / 2) ** 2 - 1 / 6
        return float(power[1:] @ symbol) * grid.spacing[0] ** 2
    longest = max(high - low for low, high in zip(grid.lower, grid.upper, strict=True))
    limits = math.log(1e-16 * min(grid.spacing) ** 2), math.log(4 * longest**2)
    times = np.exp(np.arange(*limits, _LOG_TIME_STEP))
    order = np.argsort(power.shape)  # The longest axis is summed out first.
    power = np.ascontiguousarray(power.transpose(order))
    energy = 0.0
    for s in np.array_split(times, min(len(times), 1 + len(times) * power.shape[-1] // 2**20)):
        factors = [_alias_sum(s / grid.spacing[a] ** 2, phases[a]) for a in order]
        total = power.reshape(-1, power.shape[-1]) @ factors.pop().T
        for factor in reversed(factors):
            total = np.einsum("ams,sm->as", total.reshape(-1, *factor.T.shape), factor)
        energy += float(total[0] @ s)
    return energy * _LOG_TIME_STEP


def _alias_sum(times: Array, phases: Array) -> Array:
    """[time, mode]: the sum of sinc(k/2)**2 exp(-time k**2) over k = phase + 2 pi j."""
    from scipy.special import erfc

    result = np.zeros((len(times), len(phases)))
    late = times >= _SHORT_TIME
    for j in range(-5, 6):
        k = phases + 2 * np.pi * j
        exponent = np.minimum(np.outer(times[late], k**2), 200.0)
        result[late] += np.sinc(k / (2 * np.pi)) ** 2 * np.exp(-exponent)
    # Early on the same sum is short in space, as the heat has reached few neighbouring cells.
    root = np.sqrt(times[~late, None])
    cells = np.arange(4)
    z = np.minimum(cells / (2 * root), 15.0)
    spread = root * (np.exp(-(z**2)) / np.sqrt(np.pi) - z * erfc(z)) * np.where(cells, 2, 1)
    result[~late] = 1 - 4 * np.sin(phases / 2) ** 2 * (spread @ np.cos(np.outer(cells, phases)))
    return result
