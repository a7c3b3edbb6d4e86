"""Tells f(t, x, y, ...) from f(x, y, ...) by the arguments that it requires."""

from __future__ import annotations

from typing import Any

from ..._base.arguments import TIME_NAMES, argument_names, described_arguments
from ..._base.checks import AXIS_NAMES
from ..compiled import is_function, vectorised

_PLACE_NAMES = (*AXIS_NAMES, "lon", "lat")


def takes_time(name: str, given: Any, ndim: int) -> bool:
    """What can be called with the coordinates alone is a function of position."""
    if not is_function(given):
        return False
    function, axes = vectorised(name, given), ", ".join(AXIS_NAMES[:ndim])
    steady, timed = (argument_names(function, count) for count in (ndim, ndim + 1))
    names, takes = [word.lower() for word in timed or ()], described_arguments(function)
    if steady is not None:
        if names and names[0] in TIME_NAMES:
            raise TypeError(
                f"{name} takes {takes}, so it could be called with ({axes}) or with (t, {axes}): "
                "name each of those arguments, without a default"
            )
        return False
    if timed is None or (names and (names[0] in _PLACE_NAMES or {*names[1:]} & {*TIME_NAMES})):
        raise TypeError(
            f"{name} must take the arguments ({axes}) or (t, {axes}), but it takes {takes}"
        )
    return True
