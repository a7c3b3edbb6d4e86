"""Argument checks that name the argument, its value and the remedy."""

from __future__ import annotations

import math
import numbers
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

AXIS_NAMES = "xyz"


def brief(value: object) -> str:
    """The value as it should appear in a message."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, np.ndarray) and value.size > 6:
        return f"an array of shape {value.shape}"
    text = repr(value)
    return text if len(text) <= 70 else text[:67] + "..."


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a real number, got {brief(value)}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {brief(value)}")
    return float(value)


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, got {brief(value)}")
    return result


def integer(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, got {brief(value)}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {brief(value)}")
    if int(value) > most:
        raise ValueError(f"{name} must be at most {most}, got {brief(value)}")
    return int(value)


def time_span(t0: Any, t1: Any) -> tuple[float, float]:
    """From `t0` to `t1`, or the instant `t0` if that is None."""
    start = number("t0", t0)
    end = start if t1 is None else number("t1", t1)
    if end < start:
        raise ValueError(f"t1 must not be before t0, got t0={t0} and t1={t1}")
    return start, end


def suggestion(value: object, options: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    by_lower_case = {option.lower(): option for option in options}
    import difflib  # Here, to keep the import of the package quick.

    nearest = difflib.get_close_matches(str(value).lower(), by_lower_case, n=1, cutoff=0.4)
    hint = f"did you mean {by_lower_case[nearest[0]]!r}? " if nearest else ""
    return f"{hint}Choose from {', '.join(by_lower_case.values())}"


def choice(name: str, value: object, options: Iterable[str]) -> str:
    """The option that `value` names, in any letter case."""
    options = list(options)
    for option in options:
        if isinstance(value, str) and option.lower() == value.strip().lower():
            return option
    raise ValueError(f"unknown {name} {brief(value)}: {suggestion(value, options)}")


def require_positional(name: str, value: Any) -> None:
    """Refuses an xarray object that would be misread if its labels were dropped."""
    if not hasattr(value, "dims") or not hasattr(value, "indexes"):
        return
    places = {"x": 0, "lon": 0, "longitude": 0, "y": 1, "lat": 1, "latitude": 1, "z": 2, "depth": 2}
    order = [places[dim] for dim in map(str.lower, map(str, value.dims)) if dim in places]
    if order != sorted(order) or any(i[0] > i[-1] for i in value.indexes.values() if len(i)):
        raise ValueError(
            f"{name} has the dimensions {tuple(value.dims)}, which are not in the order x, y, z or "
            "not all ascending: read it with upwind.io.read_field or read_velocity"
        )


def real_array(name: str, value: Any) -> Array:
    """`value` as float64, without a copy where possible. Masked entries become NaN."""
    if type(value) is np.ndarray and value.dtype == np.float64 and value.flags.aligned:
        return value
    require_positional(name, value)
    try:
        array = np.asanyarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, got {brief(value)}") from None
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex ({array.dtype}): pass its real or its imaginary part")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got {brief(value)}")
    if type(array) is not np.ndarray and np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.require(array, np.float64, ["ALIGNED", "ENSUREARRAY"])


def finite(name: str, array: Array, keep: Mask | None = None) -> _core.Survey:
    """Refuses NaN and infinity among the entries to keep, and reports on those entries."""
    if keep is not None:
        array, keep = np.broadcast_arrays(array, keep)
    survey = _core.survey(array, keep, 0)
    if not survey.finite:
        bad = ~np.isfinite(array) if keep is None else ~np.isfinite(array) & keep
        index = tuple(int(i) for i in np.unravel_index(np.argmax(bad), bad.shape))
        kind = "NaN" if np.isnan(array[index]) else "infinite"
        raise ValueError(
            f"{name} must be finite, but is {kind} at index {index} ({bad.sum()} such entries): "
            "replace those values, or mask their cells (Grid(inside=...), read_grid(land=True), or "
            'inside = "data" in a case file)'
        )
    return survey


def warn(message: str) -> None:
    """Warns at the line of the user's code that led here."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def is_sequence(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)
