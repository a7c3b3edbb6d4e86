"""Lets a variable be copied and pickled without its data, which stay in their file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from .._base.stored import Box
from ._variable import Variable


def reopenable(variable: Variable, reopen: Callable[[], Variable]) -> Variable:
    """`reopen` must pickle. A copy of the variable calls it before its first read."""
    return replace(variable, read=_Reader(variable, reopen))


class _Reader:
    def __init__(self, variable: Variable, reopen: Callable[[], Variable]) -> None:
        self._opened: Variable | None = variable
        self._reopen, self._shape = reopen, (variable.frames, *variable.shape)

    def __call__(self, frame: int, box: Box) -> NDArray[Any]:
        if self._opened is None:
            variable = self._reopen()
            if (shape := (variable.frames, *variable.shape)) != self._shape:
                raise ValueError(
                    f"{variable.label} has changed since it was read: its frames and cells were "
                    f"{self._shape} and are {shape}. Restore the file, or read it again"
                )
            self._opened = variable
        return self._opened.read(frame, box)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_opened": None}
