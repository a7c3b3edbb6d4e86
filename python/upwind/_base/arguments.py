"""Checks that a user's function takes the arguments that it will get."""

from __future__ import annotations

import inspect
from collections.abc import Sequence

import numpy as np

from .checks import AXIS_NAMES, warn

_TIME_NAMES = ("t", "time")


def require_arguments(name: str, function: object, expected: Sequence[str]) -> None:
    """Refuses another number of them, and warns if their names mix up time and space."""
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    if isinstance(function, np.ufunc):  # It would take one more for the place of its result.
        fits, takes, names = function.nin == len(expected), f"{function.nin}", []
    else:
        try:
            signature = inspect.signature(function, follow_wrapped=False)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return
        takes = f"({', '.join(signature.parameters)})"
        try:
            fits, names = True, list(signature.bind(*expected).arguments)
        except TypeError:
            fits, names = False, []
    wanted = f"({', '.join(expected)})"
    if not fits:
        raise TypeError(f"{name} must take the arguments {wanted}, but it takes {takes}")
    for given, meant in zip(names, expected, strict=False):
        if given in _TIME_NAMES and meant in AXIS_NAMES:
            warn(
                f"{name} is called with {wanted}, so its argument {given!r} is the coordinate "
                f"{meant}, not the time. For time, use inflow_factor=, source_factor=, "
                "Velocity.scaled or Velocity.unsteady(f(t, x, ...)); otherwise rename it"
            )
