"""A velocity at points that the user names. Inside this file they are arrays [axis, point]."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from .._averaging.sampler import Components, Sampler
from .._base.checks import AXIS_NAMES, Array, brief, real_array
from .._grid import Domain, Grid, Mesh, Structured, chart_of, metrics_of, origin_of, require_grid
from .fields import ConstantField, FunctionField, SteadyField, StreamField
from .in_cells import reconstructed
from .interpolation import cells_at, interpolated, places_of
from .stream import gradient, rough_gradient
from .terms import SteadyTerm, Term, fields_of
from .unsteady import UnsteadyField
from .unsteady_stream import UnsteadyStream, frozen

_Field = SteadyField | UnsteadyField


def values_at(
    terms: Sequence[Term], arguments: Sequence[Any], t: Any, grid: Domain | None
) -> tuple[Array, ...]:
    if grid is not None:
        require_grid(grid, arrays=0)
    named = _named(arguments, t, _dimensions(terms, grid))
    given = [real_array(name, value) for name, value in named.items()]
    for name, values in zip(named, given, strict=True):
        if not np.isfinite(values).all():
            raise ValueError(f"{name} must be finite, got {brief(named[name])}")
    try:
        stacked = np.array(np.broadcast_arrays(*given))
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in zip(named, given, strict=True))
        raise ValueError(f"the shapes must broadcast against each other, got {shapes}") from None
    flat = stacked.reshape(len(given), -1)
    points, total = flat[1:], np.zeros(flat[1:].shape)
    if given[0].size == 1 and points.size:
        times, which = given[0].ravel(), np.zeros(points.shape[1], np.intp)
    else:
        times, which = np.unique(flat[0], return_inverse=True)
    for term in terms:
        factors = np.array([term.profile.at(time) for time in times.tolist()])
        if not isinstance(term, SteadyTerm):
            for n in np.flatnonzero(factors):
                now = which == n
                values = _unsteady(term.field, float(times[n]), points[:, now], grid)
                total[:, now] += term.weight * factors[n] * values
        elif (on := factors[which] != 0).any():
            for weight, field in term.parts:
                total[:, on] += weight * factors[which[on]] * _steady(field, points[:, on], grid)
    return tuple(total.reshape(stacked[1:].shape))


def _named(arguments: Sequence[Any], t: Any, dimensions: set[int]) -> dict[str, Any]:
    """The time and then the coordinates."""
    count = len(arguments)
    if count in dimensions:
        return dict(zip("t" + AXIS_NAMES, (0.0 if t is None else t, *arguments), strict=False))
    if t is None and count - 1 in dimensions:
        return dict(zip("t" + AXIS_NAMES, arguments, strict=False))
    axes = ", ".join(AXIS_NAMES[: min(dimensions)])
    raise TypeError(
        f"call this velocity as u({axes}), u({axes}, t=...) or u(t, {axes}), with a number or an "
        f"array for each; got {count} argument{'s' * (count != 1)}{' and t=' * (t is not None)}"
    )


def _dimensions(terms: Sequence[Term], grid: Domain | None) -> set[int]:
    """The numbers of axes that all parts allow."""
    fields = (field for term in terms for field in fields_of(term))
    allowed = {1, 2, 3}.intersection(*(_axes(field, grid) for field in fields))
    if not allowed:
        raise ValueError(
            "the velocity fits no number of axes: all its parts need the same one, and a function "
            "takes one argument per axis, after t if it is unsteady"
        )
    if grid is not None and grid.ndim not in allowed:
        raise ValueError(
            f"the velocity has {min(allowed)} components, but grid={grid} has {grid.ndim} axes: "
            "pass the grid that it belongs to"
        )
    return allowed if grid is None else {grid.ndim}


def _axes(field: _Field, grid: Domain | None) -> set[int]:
    if isinstance(field, UnsteadyStream):
        return {2}
    if not isinstance(field, FunctionField | UnsteadyField):
        # One flat array serves the faces of a mesh in any dimension.
        is_flat = (
            field.ndim == 1 and isinstance(grid, Mesh) and not isinstance(field, ConstantField)
        )
        return {1, 2, 3} if field.ndim is None or is_flat else {field.ndim}
    if isinstance(field.function, Components):
        return {len(field.function.functions)}
    return {n for n in (1, 2, 3) if _takes(field.function, n + isinstance(field, UnsteadyField))}


def _takes(function: Callable[..., Any], count: int) -> bool:
    function = function.pyfunc if isinstance(function, np.vectorize) else function
    if isinstance(function, np.ufunc):
        return function.nin == count
    try:
        inspect.signature(function, follow_wrapped=False).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # It does not tell.
        pass
    return True


def _steady(field: SteadyField, points: Array, grid: Domain | None) -> Array:
    if isinstance(field, ConstantField):
        return field.vector[:, None]
    if isinstance(field, FunctionField):
        return _sampled(field.function, points)
    if isinstance(field, StreamField):
        return curl(field.psi, points, grid)
    if grid is None:
        raise TypeError(
            f"this velocity ({field.description}) has values on the faces of a grid only: pass "
            "that grid, as in u(x, y, grid=grid), to interpolate them"
        )
    if isinstance(grid, Structured):
        return interpolated(field, grid, points)
    return reconstructed(field, cast(Mesh, grid), points)


def _unsteady(field: UnsteadyField, t: float, points: Array, grid: Domain | None) -> Array:
    if isinstance(field, UnsteadyStream):
        return curl(frozen(field.function, t), points, grid)
    return _sampled(field.function, points, t)


def curl(
    psi: Callable[..., Any], points: Array, grid: Domain | None, *, roughly: bool = False
) -> Array:
    """The velocity of a stream function at points, both as [axis, point]."""
    sampler = Sampler("psi", psi, Grid((1, 1)))
    length, radius = 0.0, None
    if isinstance(grid, Mesh):
        length, radius = np.ptp(grid.points, axis=0).max(), grid.radius
        grid = origin.grid if (origin := origin_of(grid)) else None
    if isinstance(grid, Structured):
        length, radius = max(np.ptp(x) for x in chart_of(grid).definition), chart_of(grid).radius
    differentiate = rough_gradient if roughly else gradient
    along_x, along_y = differentiate(lambda x: _rows(sampler, x)[0], points, float(length))
    velocity = np.array([along_y, -along_x])
    if radius:
        if (abs(points[1]) >= 90).any():
            raise ValueError(
                "a stream function has no eastward and northward velocity at a pole: pass "
                f"latitudes between -90 and 90, got {points[1, abs(points[1]).argmax()]}"
            )
        velocity /= np.radians(radius)
        velocity[1] /= np.cos(np.radians(points[1]))
    if isinstance(grid, Structured) and (thickness := metrics_of(grid).thickness):
        if thickness.function is not None:
            return velocity / _rows(Sampler("thickness", thickness.function, Grid((1, 1))), points)
        means = np.broadcast_to(thickness.means[None], grid.shape)
        velocity /= means[cells_at(grid, places_of(grid, points))]
    return velocity


def _sampled(function: Callable[..., Any], points: Array, *time: float) -> Array:
    ndim = len(points)
    return _rows(Sampler("the velocity", function, Grid((1,) * ndim), ndim), points, *time)


def _rows(sampler: Sampler, points: Array, *time: float) -> Array:
    """The function gets arrays of its own, with as many axes as it gets on a grid."""
    shape = (points.shape[1],) + (1,) * (len(points) - 1)
    results = sampler.all_values([x.reshape(shape).copy() for x in points], *time)
    return np.array([np.broadcast_to(values, shape).ravel() for values in results])
