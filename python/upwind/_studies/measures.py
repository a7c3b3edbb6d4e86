"""Measures of an error or of a state, by name."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from .._checks import Array, brief, suggestion
from .._distances.distance import Distance, kr_distance, w1_distance
from .._grid import Grid
from .._norms import h_minus1_norm, lp_norm

Norm: TypeAlias = Callable[[Grid, Array], float | Distance]
Measures: TypeAlias = (
    str | Iterable[str | Callable[..., Any]] | Mapping[str, str | Callable[..., Any]]
)

# The quadrature of a rough exact solution can miss this share of the mass.
_MASS_TOLERANCE = 1e-3


def _largest(grid: Grid, values: Array) -> float:
    inside = True if grid.inside is None else grid.inside
    return grid._team.max(float(values.max(where=inside, initial=-math.inf)))[0]


def _mix_norm(grid: Grid, values: Array) -> float:
    return h_minus1_norm(grid, values, remove_mean=True)


def _balanced(error: Array) -> Array:
    excess, size = error.sum(), abs(error).sum()
    if abs(excess) > _MASS_TOLERANCE * size and abs(excess) > 1e-13 * error.size:
        raise ValueError(
            f"W1 and KR need equal masses, but {abs(excess) / size:.2%} of the error is a "
            "difference in mass, as with an open boundary: measure L1 or H-1, or enlarge the domain"
        )
    return error - abs(error) * (excess / size) if size else error


def error_norms(rtol: float) -> dict[str, Norm]:
    def w1(grid: Grid, error: Array) -> Distance:
        return w1_distance(grid, _balanced(error), 0 * error, rtol=rtol)

    def kr(grid: Grid, error: Array) -> Distance:
        r = math.sqrt(max(grid.spacing))
        return kr_distance(grid, _balanced(error), 0 * error, r=r, rtol=rtol)

    return {"H-1": _mix_norm, "W1": w1, "KR": kr}


STATE_MEASURES: dict[str, Norm] = {
    "mass": lambda grid, rho: grid._team.sum(float(rho.sum())) * grid.cell_volume,
    "min": lambda grid, rho: -_largest(grid, -rho),
    "max": _largest,
    "H-1": _mix_norm,
}


def resolve(
    measures: Measures,
    named: Mapping[str, Norm],
    adapt: Callable[[Norm], Callable[..., Any]] = lambda norm: norm,
) -> dict[str, Callable[..., Any]]:
    """Functions by label. A named one is passed through `adapt`; a user's is taken as it is."""
    given: Any = [measures] if isinstance(measures, str) or callable(measures) else measures
    pairs = given.items() if isinstance(given, Mapping) else [(None, entry) for entry in given]
    resolved: dict[str, Callable[..., Any]] = {}
    for label, entry in pairs:
        if callable(entry):
            name, function = getattr(entry, "__name__", "measure").strip("<>"), entry
        else:
            name, norm = _by_name(entry, named)
            function = adapt(norm)
        if (label or name) in resolved:
            raise ValueError(f"measures has {label or name!r} twice: a dict can give other labels")
        resolved[label or name] = function
    if not resolved:
        raise ValueError("measures is empty: name at least one, such as 'L1'")
    return resolved


def _by_name(entry: object, named: Mapping[str, Norm]) -> tuple[str, Norm]:
    text = str(entry).strip().lower().replace("^", "")
    for name, norm in named.items():
        if text == name.lower():
            return name, norm
    if re.fullmatch(r"l(inf|[1-9]\d*(\.\d+)?)", text):
        return f"L{text[1:]}", lambda grid, values: lp_norm(grid, values, float(text[1:]))
    options = ["L1", "L2", "Linf", *named]
    raise ValueError(
        f"unknown measure {brief(entry)}: {suggestion(entry, options)}, another Lp such as "
        "'L1.5', or a function"
    )
