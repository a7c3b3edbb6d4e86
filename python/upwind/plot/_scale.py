"""The range of values that a picture shows, and its colours."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.checks import Array

_ROUNDING = 1e-13  # Values that differ by less than this share of their size are one constant.
_UNDERSHOOT = 1e-9  # Negative values within this share of the largest do not make data signed.
_NEAR_ZERO = 0.2  # Colours start at 0 if that wastes no more than this share of them.
_LARGEST_EXPONENT = 30  # matplotlib may resample an image in float32.


def extremes(values: Array) -> tuple[float, float]:
    """The lowest and the highest finite value, or NaN if there is none."""
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if finite.size else (math.nan, math.nan)


def drawable_unit(lowest: float, highest: float) -> float:
    """1, or a power of ten to divide values by that are too large or too small for matplotlib."""
    size = max(abs(lowest), abs(highest))
    exponent = math.floor(math.log10(size)) if size > 0 else 0
    return 1.0 if abs(exponent) <= _LARGEST_EXPONENT else 10.0 ** max(exponent, -307)


def is_constant(lowest: float, highest: float) -> bool:
    return highest - lowest <= _ROUNDING * max(abs(lowest), abs(highest))


def _widened(lowest: float, highest: float) -> tuple[float, float]:
    """The range itself, or one around a constant, so that rounding errors make no pattern."""
    size = max(abs(lowest), abs(highest))
    if not size > 0:
        return 0.0, 1.0
    if not is_constant(lowest, highest):
        return lowest, highest
    # Not quite symmetric, as the very middle is the border between two colours.
    return lowest - 0.05 * size, highest + 0.0504 * size


def colours(lowest: float, highest: float, style: Mapping[str, Any]) -> dict[str, Any]:
    """The caller's options for ``imshow``, with a colour map and limits where they have none."""
    lowest, highest = _widened(lowest, highest)
    size = max(-lowest, highest)
    if lowest > _NEAR_ZERO * size or highest < -_NEAR_ZERO * size:
        cmap, low, high = "viridis", lowest, highest
    elif lowest < -_UNDERSHOOT * size:
        cmap, low, high = "RdBu_r", -size, size
    else:
        cmap, low, high = "viridis", 0.0, highest
    if "norm" in style:
        return {"cmap": cmap, **style}
    # A single given limit may lie beyond all values. The other must stay on its own side.
    if (given := style.get("vmax")) is not None and given <= low:
        low = 0.0 if given > 0 else given - size
    if (given := style.get("vmin")) is not None and given >= high:
        high = given + size
    return {"cmap": cmap, "vmin": low, "vmax": high, **style}
