"""Reads `diffusivity=`, `decay=` and `form=`."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ..._averaging.data import cell_data
from ..._base.checks import AXIS_NAMES, Array, brief, choice, finite, warn
from ..._base.stored import Stored
from ..._grid import Domain, geometry_of, share_of
from ..tracers import Tracers, field_shapes, shape_of
from .conductances import conductances_of, without_even_axes
from .physics import Physics
from .skew import skew_note

FORMS = ("conservative", "advective")


def physics_of(
    grid: Domain, diffusivity: Any, decay: Any, form: Any, held: Collection[str] = ()
) -> Physics:
    """For one tracer."""
    return physics_of_each(grid, Tracers(1, False), diffusivity, decay, form, [held])[0]


def physics_of_each(
    grid: Domain,
    tracers: Tracers,
    diffusivity: Any,
    decay: Any,
    form: Any,
    held: Sequence[Collection[str]],
) -> list[Physics]:
    """Tracers that were given the same share one object."""
    advective = choice("form", form, FORMS) == "advective"
    diffusivities = _for_each_tracer(grid, tracers, diffusivity)
    decays = tracers.each("decay", decay, field_shapes(grid))
    by_axis = {name: _by_axis(grid, name, given) for name, given in dict(diffusivities).items()}
    rates = {name: _coefficient(grid, name, given) for name, given in dict(decays).items()}
    notes = (skew_note(grid, each) for each in by_axis.values() if each is not None)
    if note := next(filter(None, notes), None):
        warn(note)
    keys = [
        (mixing, fading, frozenset(() if by_axis[mixing] is None else sides))
        for (mixing, _), (fading, _), sides in zip(diffusivities, decays, held, strict=True)
    ]
    known = {
        (mixing, fading, sides): _physics(grid, advective, by_axis[mixing], rates[fading], sides)
        for mixing, fading, sides in dict.fromkeys(keys)
    }
    return [known[key] for key in keys]


def _physics(
    grid: Domain,
    advective: bool,
    diffusivities: list[Array] | None,
    decay: Array | None,
    held: frozenset[str],
) -> Physics:
    with np.errstate(over="ignore"):
        conductances = None if diffusivities is None else conductances_of(grid, diffusivities, held)
    if not all(np.isfinite(faces).all() for faces in conductances or ()):
        raise OverflowError("the diffusivity divided by the cell width overflows float64")
    return Physics(advective, conductances, decay, held, _rough_mean(grid, decay))


def _for_each_tracer(grid: Domain, tracers: Tracers, given: Any) -> list[tuple[str, Any]]:
    """A list with an entry for each axis means the axes, unless its entries are such lists."""
    if _is_list(grid, given):
        nested = any(_is_list(grid, entry) for entry in _entries(given))
        if tracers.listed and (nested or _length(given) != grid.ndim):
            if _length(given) != tracers.count:
                raise _wrong_length(grid, "diffusivity", given, f" or of {tracers.count} tracers")
            return [(f"diffusivity[{n}]", entry) for n, entry in enumerate(_entries(given))]
    return [("diffusivity", given)] * tracers.count


def _by_axis(grid: Domain, name: str, given: Any) -> list[Array] | None:
    if not _is_list(grid, given):
        values = _coefficient(grid, name, given)
        return None if values is None else [values] * grid.ndim
    if _length(given) != grid.ndim:
        raise _wrong_length(grid, name, given)
    named = zip(AXIS_NAMES, _entries(given), strict=False)
    each = [_coefficient(grid, f"{name} along {axis}", entry) for axis, entry in named]
    if all(values is None for values in each):
        return None
    return [np.zeros((1,) * len(grid.shape)) if values is None else values for values in each]


def _is_list(grid: Domain, given: Any) -> bool:
    """Of entries for axes or tracers, as against one field, of the right shape or a wrong one."""
    shape = shape_of(given)
    if shape is None:
        return True
    if shape == () or shape in field_shapes(grid):
        return False
    of_fields = any(shape[start:] in field_shapes(grid) for start in (1, 2))
    return of_fields or isinstance(given, list | tuple) or shape == (grid.ndim,)


def _length(given: Any) -> int:
    return len(given) if isinstance(given, list | tuple) else int(given.shape[0])


def _entries(given: Any) -> list[Any]:
    if isinstance(given, Stored):
        return [given.layer(n) for n in range(given.shape[0])]
    return list(given)


def _wrong_length(grid: Domain, name: str, given: Any, more: str = "") -> ValueError:
    return ValueError(
        f"{name} must be a number, a field of shape {share_of(grid).whole.shape}, a function, or a "
        f"list with one of those for each of {grid.ndim} axes{more}; got {brief(given)}"
    )


def _coefficient(grid: Domain, name: str, given: Any) -> Array | None:
    """A checked copy, or None if it is 0 everywhere. Outside the domain it has no meaning."""
    if given is None:
        return None
    values = cell_data(name, grid, given)
    finite(name, values, grid.inside if values.size > 1 else None)
    if grid.inside is not None and values.size > 1:
        values = np.where(grid.inside, values, 0.0)
    if (least := float(values.min())) < 0:
        remedy = (
            "for growth, set the density from a callback" if "decay" in name else "check its sign"
        )
        raise ValueError(f"{name} must not be negative, but reaches {least:.6g}: {remedy}")
    if not share_of(grid).largest(float(values.max())):
        return None
    return np.array(without_even_axes(grid, values))


def _rough_mean(grid: Domain, values: Array | None) -> float:
    """The largest value times a power of two, so that neither units nor ranks change its bits."""
    if values is None:
        return 0.0
    largest, geometry = share_of(grid).largest(float(values.max())), geometry_of(grid)
    volume = geometry.mass("the volume", np.ones((1,) * len(grid.shape)))
    share = geometry.mass("decay", values / largest) / volume
    return math.ldexp(largest, round(math.log2(max(share, 1e-300))))
