"""Calls a user's function of position, and finds out which axes it depends on."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arguments import require_arguments
from .._base.checks import AXIS_NAMES, Array, brief, is_sequence, real_array
from .._grid import Chart, Domain, Mesh, chart_of
from . import mistakes
from .simplices.pieces import scattered_points

# What NumPy says when an array meets `if` or the math module.
_SCALAR_ONLY = ("truth value of an array", "converted to Python scalars", "__round__")
_PROBES = {1: (257,), 2: (31, 37), 3: (11, 13, 17)}


class Components:
    """One function for each component, so that no component is computed in vain."""

    def __init__(self, functions: Sequence[Callable[..., Any]]) -> None:
        self.functions = functions

    def __call__(self, *arguments: Any) -> list[Any]:
        return [function(*arguments) for function in self.functions]


@dataclass(frozen=True)
class Probe:
    """A first look at one component."""

    varies: tuple[bool, ...]
    typical: float
    noise: float


class Sampler:
    """A function with one value (``components=None``) or several at each point.

    It is given sparse, broadcastable coordinates, or full arrays if it fails on those. Callers pass
    the parameters of the grid's chart. Of a vector they get the components normal to the faces.
    A mesh has no chart: callers pass coordinates, and get the components along those.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        grid: Domain,
        components: int | None = None,
    ) -> None:
        self.name = name
        self._function = function
        self._components = components
        self._chart, self._points = _chart_and_probes(grid)
        self._is_turned = self._chart.is_curvilinear and components is not None
        self._dense = False
        self._checked = False
        self._called = False
        # The components that have come back as integers at this time, and as fractions.
        self._time: tuple[float, ...] = ()
        self._integers: set[int] = set()
        self._fractions: set[int] = set()
        self._seen: set[int] = set()  # To look for fractions in every call would be slow.

    def trust(self) -> None:
        """For a function of our own, whose values may vary with the call within its tolerance."""
        self._checked = True

    def at(self, t: float) -> Sampler:
        """The function of position at one time, for a function of time that has been probed."""
        fixed = copy.copy(self)
        fixed.name = f"{self.name} at t = {t:.6g}"
        fixed._function = functools.partial(self._function, t)
        return fixed

    def values(self, component: int, coordinates: Sequence[Array], *time: float) -> Array:
        if self._is_turned and component < 2:
            return self._normal(self._vector(coordinates, time), coordinates, component)
        return self._real(self._call(coordinates, time, component)[0], coordinates)

    def all_values(self, coordinates: Sequence[Array], *time: float) -> list[Array]:
        vector = self._vector(coordinates, time)
        if self._is_turned:
            vector[:2] = [self._normal(vector, coordinates, axis) for axis in (0, 1)]
        return vector

    def bound_to(self, points: Sequence[Array]) -> Callable[[float], Sequence[Any]]:
        """The components at fixed points as a function of time, not turned and hardly checked.
        For a function that has been probed."""
        function, coordinates = self._function, self._chart.to_coordinates(points)
        if self._dense:
            coordinates = np.broadcast_arrays(*coordinates)
        return lambda t: self._split(function(t, *[x.copy() for x in coordinates]), coordinates)

    def probe(self, *time: float) -> list[Probe]:
        results = self._call([x.copy() for x in self._points], time)
        arrays = [self._real(result, self._points) for result in results]
        if not self._checked:
            self._check_pointwise(results, time)
            self._checked = True
        probes = []
        for result, values in zip(results, arrays, strict=True):
            shape = values.shape or (1,) * len(self._points)
            sizes = abs(values[np.isfinite(values)])
            # The largest are left out, lest a pole loosen the tolerance everywhere.
            typical = np.sort(sizes)[: 1 + 9 * sizes.size // 10].mean() if sizes.size else 0.0
            single = getattr(result, "dtype", None) == np.float32
            probes.append(Probe(tuple(n > 1 for n in shape), float(typical), 3e-6 * single))
        if self._is_turned:
            a, b = probes[:2]
            varies = (True, True, *map(max, a.varies[2:], b.varies[2:]))
            probes[:2] = [Probe(varies, max(a.typical, b.typical), max(a.noise, b.noise))] * 2
        return probes

    def _vector(self, coordinates: Sequence[Array], time: tuple[float, ...]) -> list[Array]:
        return [self._real(result, coordinates) for result in self._call(coordinates, time)]

    def _normal(self, vector: Sequence[Array], parameters: Sequence[Array], axis: int) -> Array:
        x, y = self._chart.normal_at(parameters, axis)
        with np.errstate(invalid="ignore"):
            return vector[0] * x + vector[1] * y

    def _call(
        self, coordinates: Sequence[Array], time: tuple[float, ...], only: int | None = None
    ) -> Sequence[Any]:
        """All components, or a list of `only` one."""
        untouched = coordinates
        if not self._called:
            self._check_arguments(["t"] * len(time) + list(AXIS_NAMES[: len(coordinates)]))
            untouched = [x.copy() for x in coordinates]  # It may write to them, and then fail.
        coordinates = self._chart.to_coordinates(coordinates)
        if self._dense:
            coordinates = [x.copy() for x in np.broadcast_arrays(*coordinates)]
        try:
            # np.where evaluates both branches, so invalid values are usual and mostly unused.
            with np.errstate(all="ignore"):
                if only is not None and isinstance(self._function, Components):
                    result = self._function.functions[only](*time, *coordinates)
                    self._check_types({only: result}, time)
                    return [result]
                result = self._function(*time, *coordinates)
        except (TypeError, ValueError, IndexError) as error:
            text = str(error)
            if any(sign in text for sign in _SCALAR_ONLY):
                raise TypeError(
                    f"{self.name} must take arrays of coordinates, but seems to take scalars only. "
                    "Vectorise it: np.where(x < 0.5, a, b) for `if`, & and | for `and` and `or`, "
                    "np.sin for math.sin; or wrap it in np.vectorize(f, otypes=[float]), which is "
                    "slow"
                ) from error
            about_shapes = "shape" in text or "boolean index" in text or "dimension" in text
            if self._dense or len(coordinates) == 1 or not about_shapes:
                raise
        else:
            results = self._split(result, coordinates)
            self._check_types(dict(enumerate(results)), time)
            return results if only is None else [results[only]]
        self._dense = True
        return self._call(untouched, time, only)

    def _split(self, result: Any, coordinates: Sequence[Array]) -> Sequence[Any]:
        count = self._components
        if count is None:
            return [result]
        if type(result) is tuple and len(result) == count:
            return result
        # An array that has only the coordinates' axes is one component, whatever its length.
        bare = isinstance(result, np.ndarray) and result.ndim == coordinates[0].ndim
        if count == 1 and (bare or not is_sequence(result)):
            return [result]
        if bare or not is_sequence(result) or len(result) != count:
            got = f"{len(result)} components" if is_sequence(result) and not bare else brief(result)
            raise ValueError(
                f"{self.name} must return {count} components, one per axis, each an array or a "
                f"number; got {got}"
            )
        return list(result)

    def _real(self, result: Any, coordinates: Sequence[Array]) -> Array:
        values = real_array(f"the value of {self.name}", result)
        if values.ndim == 0:
            return values
        shape = np.broadcast(*coordinates).shape
        if values.ndim != len(shape) or any(
            n not in (1, m) for n, m in zip(values.shape, shape, strict=True)
        ):
            raise ValueError(
                f"{self.name} returned shape {values.shape} for coordinates that broadcast to "
                f"{shape}: it must return one value per point, or a number"
            )
        return values

    def _check_arguments(self, expected: Sequence[str]) -> None:
        whole = self._function
        for function in whole.functions if isinstance(whole, Components) else [whole]:
            require_arguments(self.name, function, expected)
        self._called = True

    def _check_types(self, results: dict[int, Any], time: tuple[float, ...]) -> None:
        if time != self._time:
            self._time, self._integers, self._fractions = time, set(), set()
        for n, result in results.items():
            if mistakes.is_integer_array(result):
                self._integers.add(n)
            elif (n in self._integers or n not in self._seen) and mistakes.has_fractions(result):
                self._fractions.add(n)
        self._seen.update(results)
        if self._integers & self._fractions:
            raise mistakes.truncated(self.name)

    def _check_pointwise(self, results: Sequence[Any], time: tuple[float, ...]) -> None:
        """Catches reductions such as np.linalg.norm([x, y]), which would pass for constants."""
        ndim, constant = len(self._points), [np.ndim(result) == 0 for result in results]
        if any(constant) and self._points[0].size > len(self._points[0]):
            # Full arrays hide a reduction that fails on sparse ones. These stay at one place.
            lines = [np.full(n, x.flat[0]) for n, x in enumerate(self._points, 2)]
            self._call(np.meshgrid(*lines, indexing="ij", sparse=True), time)
        if self._dense and all(constant) and not time:  # It made one number of the coordinates.
            raise mistakes.not_pointwise(self.name, ndim)
        of_position = functools.partial(self._function, *time)
        scan = self._dense and any(constant)
        scan |= all(constant) and not mistakes.is_polynomial(of_position, ndim)
        mistakes.require_pointwise(
            self.name, lambda x: self._call(x, time), self._points, results, scan
        )


@functools.singledispatch
def _chart_and_probes(grid: Any) -> tuple[Chart, Sequence[Array]]:
    chart = chart_of(grid)
    return chart, _probe_points(chart.lower, chart.upper)


@_chart_and_probes.register
def _(mesh: Mesh) -> tuple[Chart, Sequence[Array]]:
    shape = _PROBES[mesh.ndim]
    return Chart([]), [x.reshape(shape) for x in scattered_points(mesh, math.prod(shape))]


@functools.lru_cache(maxsize=8)
def _probe_points(lower: tuple[float, ...], upper: tuple[float, ...]) -> tuple[Array, ...]:
    """Sparse coordinates across the box, off any round fraction of it."""
    counts = _PROBES[len(lower)]
    lines = [
        low + (high - low) * (np.arange(n) + 0.381966011) / n
        for low, high, n in zip(lower, upper, counts, strict=True)
    ]
    return tuple(np.meshgrid(*lines, indexing="ij", sparse=True))
