"""Which cells of a grid a file has water, or values, in."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from ..._base.checks import Array, Mask
from ..._base.stored import Box, Stored, with_axis
from ..._grid import low_and_high
from .._contents import Land
from .matching import Window
from .placing import place


def wet_cells(land: Land, window: Window) -> Stored:
    values = place(land.mask, window).stored(0)
    read = functools.partial(_read_wet, values, land.threshold, land.is_wet_above)
    return Stored(values.shape, read)


def _read_wet(values: Stored, threshold: float, is_wet_above: bool, box: Box) -> Mask:
    return values[box] > threshold if is_wet_above else values[box] <= threshold


def with_values(arrays: Sequence[Stored], shape: tuple[int, ...]) -> Stored:
    """The cells with a value in every array, or on any of their faces."""
    return Stored(shape, functools.partial(_read_with_values, arrays, shape))


def _read_with_values(arrays: Sequence[Stored], shape: tuple[int, ...], box: Box) -> Mask:
    on_cells, on_faces = [], []
    for axis, array in enumerate(arrays):
        if array.shape == shape:
            on_cells.append(~np.isnan(array[box]))
        else:
            known = ~np.isnan(array[with_axis(box, axis, box[axis].start, box[axis].stop + 1)])
            on_faces += [*low_and_high(known, axis)]
    # Unlike np.all, this keeps the layout of the file, which its frames have too.
    on_cells += [functools.reduce(np.logical_or, on_faces)] if on_faces else []
    return functools.reduce(np.logical_and, on_cells)


def both(first: Stored, second: Stored) -> Stored:
    return Stored(first.shape, functools.partial(_read_both, first, second))


def _read_both(first: Stored, second: Stored, box: Box) -> Mask:
    return first[box] & second[box]


def blank_on_land(values: Stored, wet: Stored) -> Stored:
    return Stored(values.shape, functools.partial(_read_blank_on_land, values, wet))


def _read_blank_on_land(values: Stored, wet: Stored, box: Box) -> Array:
    return np.where(wet[box], values[box], np.nan)
