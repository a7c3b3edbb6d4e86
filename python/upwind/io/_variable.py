"""An array in a file, whatever the format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from .._base.checks import Array
from .._base.stored import Box
from ._dates import Moment


@dataclass(frozen=True)
class Coordinate:
    name: str
    values: Array  # Ascending and evenly spaced.
    tolerance: float
    units: str


@dataclass(frozen=True)
class Variable:
    label: str  # For messages.
    shape: tuple[int, ...]  # In space, in the order x, y, z.
    read: Callable[[int, Box], NDArray[Any]]  # Gets a frame and a box.
    frames: int = 1
    coordinates: dict[int, Coordinate] = field(default_factory=dict)
    units: str = ""
    times: Array | None = None  # Since the first frame.
    seconds: float | None = None  # In one unit of `times`, if that is known.
    epoch: object = None  # The date of the first frame, good for comparing only.
    against_axis: bool = False  # An upward velocity on an axis that points down, or the reverse.
    first_frame: Moment | None = None  # If the times are numbers that count from a date.
    z_points: str = ""  # "up" or "down", if that is known.
