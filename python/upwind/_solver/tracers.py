"""Tells one tracer's data from a list with an entry for each of several."""

from __future__ import annotations

import numbers
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._averaging.compiled import is_function
from .._base.checks import Array, brief
from .._base.stored import Stored
from .._grid import Domain, share_of

Shapes = Collection[tuple[int, ...]]


@dataclass(frozen=True)
class Tracers:
    count: int
    listed: bool  # Results have a leading axis for them.

    @staticmethod
    def of(grid: Domain, rho0: Any, *, parts: bool) -> Tracers:
        """If there are `parts`, the fields may have a shape of the rank's own."""
        shape = shape_of(rho0)
        if shape is None:
            return Tracers(len(rho0), True)
        # In 1D, a list of numbers is more likely a field of the wrong length.
        constants = len(shape) == 1 < len(grid.shape) and isinstance(rho0, list | tuple)
        several = (
            constants or shape[1:] == grid.shape or (parts and len(shape) == len(grid.shape) + 1)
        )
        if several and not shape[0]:
            raise ValueError(f"rho0 must hold at least one tracer, got {brief(rho0)}")
        return Tracers(shape[0] if several else 1, several)

    def each(self, name: str, given: Any, shapes: Shapes = ()) -> list[tuple[str, Any]]:
        """A name and an entry for each. What is no list, or has one of `shapes`, serves all."""
        shape = shape_of(given) if self.listed else ()
        if shape == () or (shape in shapes and (shape != (self.count,) or self.count == 1)):
            return [(name, given)] * self.count
        if shape in shapes:
            raise ValueError(
                f"{name} has shape {shape}, which may be an array for all tracers or a number for "
                f"each: pass shape {(self.count, self.count)}"
            )
        if (len(given) if shape is None else shape[0]) != self.count:
            raise ValueError(
                f"{name} must be one entry for all tracers, or a list with one for each of the "
                f"{self.count}; got {brief(given)}"
            )
        if isinstance(given, Stored):
            given = [given.layer(n) for n in range(self.count)]
        return [(f"{name}[{n}]", given[n]) for n in range(self.count)]

    def shown(self, values: Array) -> Any:
        """Results as [tracer, ...], in the form that the user gave the data in."""
        if self.listed:
            return values
        return values[0] if values.ndim > 1 else float(values[0])


def field_shapes(grid: Domain) -> Shapes:
    return grid.shape, share_of(grid).whole.shape


def shape_of(given: Any) -> tuple[int, ...] | None:
    """Or None for a list of unlike things, or of things that are no arrays."""
    if not isinstance(given, list | tuple):
        return () if is_function(given) else tuple(getattr(given, "shape", ()))
    if all(isinstance(entry, numbers.Number | np.generic) for entry in given):
        return (len(given),)
    arrays = (list, tuple, np.ndarray, numbers.Number, np.generic)
    shapes = {shape_of(entry) if isinstance(entry, arrays) else None for entry in given}
    shape = shapes.pop()
    return None if shape is None or shapes else (len(given), *shape)
