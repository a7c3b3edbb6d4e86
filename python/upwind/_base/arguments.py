"""Checks that a user's function takes the arguments that it will get."""

from __future__ import annotations

import inspect
from collections.abc import Sequence

import numpy as np

from .checks import AXIS_NAMES, warn

TIME_NAMES = ("t", "time")


def require_arguments(name: str, function: object, expected: Sequence[str]) -> None:
    """Refuses another number of them, and warns if their names mix up time and space."""
    wanted = f"({', '.join(expected)})"
    if (names := argument_names(function, len(expected))) is None:
        raise TypeError(
            f"{name} must take the arguments {wanted}, but it takes {described_arguments(function)}"
        )
    for given, meant in zip(names, expected, strict=False):
        if given in TIME_NAMES and meant in AXIS_NAMES:
            warn(
                f"{name} is called with {wanted}, so its argument {given!r} is the coordinate "
                f"{meant}, not the time. For time, use inflow_factor=, source_factor=, "
                "Velocity.scaled, or f(t, x, ...) with all coordinates as a source, an inflow or "
                "in Velocity.unsteady; otherwise rename it"
            )


def argument_names(function: object, count: int) -> list[str] | None:
    """Those that so many arguments go to, as far as is known, or None if it cannot take them."""
    takes = _takes(function)
    if not isinstance(takes, inspect.Signature):
        return [] if takes in (None, count) else None
    try:
        return list(takes.bind(*range(count)).arguments)
    except TypeError:
        return None


def described_arguments(function: object) -> str:
    takes = _takes(function)
    return (
        f"({', '.join(takes.parameters)})" if isinstance(takes, inspect.Signature) else f"{takes}"
    )


def _takes(function: object) -> inspect.Signature | int | None:
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    function = getattr(function, "py_func", function)  # What Numba has compiled.
    # A ufunc would take one more for the place of its result.
    if isinstance(count := getattr(function, "nin", None), int):
        return count
    try:
        return inspect.signature(function, follow_wrapped=False)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
