"""Arrays that stay in their files until a part of them is needed."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

Box: TypeAlias = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Stored:
    """It copies and pickles if `read` does, so that should be no closure."""

    shape: tuple[int, ...]
    read: Callable[[Box], NDArray[Any]]  # Gets a slice with a start and a stop for every axis.

    def __getitem__(self, box: Box) -> NDArray[Any]:
        return self.read(box)

    def layer(self, index: int) -> Stored:
        """One entry of the first axis."""
        return Stored(self.shape[1:], functools.partial(_read_layer, self, index))

    def whole(self) -> NDArray[Any]:
        return self.read(tuple(slice(0, n) for n in self.shape))


def _read_layer(stored: Stored, index: int, box: Box) -> NDArray[Any]:
    return stored[(slice(index, index + 1), *box)][0]


def with_axis(box: Box, axis: int, start: int, stop: int) -> Box:
    return (*box[:axis], slice(start, stop), *box[axis + 1 :])
