"""Arrays as the core takes them: three axes, with the halo and then padding around the cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ... import _core
from ..._base.checks import Array, Mask
from ..._base.machine import forced_tiling, instruction_set
from ..._grid import Structured, along, share_of
from ..structured.halo import Halo
from ..structured.ordering import axis_order

T = TypeVar("T")

_PLACES = {1: (2,), 2: (0, 2), 3: (0, 1, 2)}  # Which of the core's axes a grid has.
_LINE = 8  # Doubles in a cache line.


class Padding:
    """Makes the core for a rank's part and its halo, and the arrays that it works on."""

    def __init__(self, grid: Structured, halo: Halo, threads: int) -> None:
        self.grid, self._halo = grid, halo
        # The order affects the rounding, so only the shape decides.
        self.order = axis_order(share_of(grid).whole)
        self._places = _PLACES[grid.ndim]
        tile = forced_tiling()[1] or [0, 0, 0]
        self.core = _core.MpdataStepper(
            grid.ndim,
            self._for_core(halo.shape, 1),
            self._for_core(grid.periodic, False),
            instruction_set(),
            _core.usable_threads(threads),
            tile,
        )
        padding = self.core.padding()
        self._first, self._lengths = zip(
            *(padding[self.place(axis)] for axis in range(grid.ndim)), strict=True
        )

    def place(self, axis: int) -> int:
        """The core's number of an axis."""
        return self._places[self.order.index(axis)]

    def zeros(self, flat: Sequence[int] = (), room: Array | None = None) -> Array:
        """With one entry along the `flat` axes. A `room` of that shape is returned as it is."""
        lengths = [1 if a in flat else n for a, n in enumerate(self._lengths)]
        shape = tuple(self._for_core(lengths, 1))
        if room is not None and room.shape == shape:
            return room
        memory = np.zeros(math.prod(shape) + _LINE)
        start = -memory.ctypes.data // memory.itemsize % _LINE
        return memory[start : start + math.prod(shape)].reshape(shape)

    def part(self, padded: Array, first: Sequence[int], shape: Sequence[int]) -> Array:
        """A view in the grid's axes, from an index that counts the halo."""
        turned = self._turned(padded)
        ranges = zip(turned.shape, self._first, first, shape, strict=True)
        return turned[
            tuple(slice(a + i, a + i + n) if m > 1 else slice(1) for m, a, i, n in ranges)
        ]

    def own(self, padded: Array) -> Array:
        """A view of this rank's cells."""
        return self.part(padded, self._halo.first, self.grid.shape)

    def padded(
        self,
        values: Array,
        keep: Mask | None = None,
        *,
        faces: int | None = None,
        side: int | None = None,
        scale: float = 1.0,
        room: Array | None = None,
    ) -> Array:
        """Values on the cells, on the `faces` across an axis, or on a `side` of one. They are 0
        where they are not to be kept. All ranks must call it."""
        grid = self.grid
        values = values if keep is None else np.where(keep, values, 0.0)
        if faces is not None and grid.periodic[faces]:
            values = values[along(faces, slice(grid.shape[faces]))]
        if self._halo:  # What is constant on one rank need not be on the next.
            shape = [
                grid.shape[a] + (a == faces) if "cut" in grid.boundary[a] and a != side else n
                for a, n in enumerate(values.shape)
            ]
            values = self._halo.extend(np.broadcast_to(values, shape), faces)
        constant = [a for a, n in enumerate(values.shape) if n == 1]
        padded = self.zeros([a for a in constant if a != self.order[-1] or a == side], room)
        counts = [n + (a == faces and not grid.periodic[a]) for a, n in enumerate(self._halo.shape)]
        with np.errstate(all="ignore"):  # Overflow shows in the Courant number.
            np.multiply(values, scale, out=self.part(padded, [0] * grid.ndim, counts))
        self._wrap(self._turned(padded))
        return padded

    def close(self, padded: Array, axis: int) -> Array:
        """Values on cells with 0 beyond the sides of an axis, even if constant along it."""
        turned = self._turned(padded)
        if turned.shape[axis] > 1:
            return padded
        wider = self.zeros([a for a, n in enumerate(turned.shape) if n == 1 and a != axis])
        cells = slice(self._first[axis], self._first[axis] + self._halo.shape[axis])
        self._turned(wider)[along(axis, cells)] = turned
        return wider

    def _wrap(self, turned: Array) -> None:
        for axis, (first, n) in enumerate(zip(self._first, self._halo.shape, strict=True)):
            if self.grid.periodic[axis] and turned.shape[axis] > 1:
                beyond = np.r_[:first, first + n : turned.shape[axis]]
                index: list[Any] = [slice(None)] * axis
                turned[(*index, beyond)] = turned[(*index, first + (beyond - first) % n)]

    def _turned(self, padded: Array) -> Array:
        present = padded.reshape([padded.shape[place] for place in self._places])
        return present.transpose(np.argsort(self.order))

    def _for_core(self, by_axis: Sequence[T], filler: T) -> list[T]:
        entries = [filler] * 3
        for axis, entry in enumerate(by_axis):
            entries[self.place(axis)] = entry
        return entries
