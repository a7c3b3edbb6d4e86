"""Compiled functions of one point, dressed as vectorised ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeGuard

import numpy as np

from .. import _core
from .._checks import Array, brief

_ARRAY_SIGNATURES = ("double (int, double *)", "double (int, double *, void *)")


def is_function(f: object) -> TypeGuard[Callable[..., Any]]:
    return callable(f) or type(f).__name__ == "LowLevelCallable"


def vectorised(name: str, f: Any) -> Callable[..., Any]:
    """`f` itself, unless it is a numba.cfunc, a ctypes function or a scipy.LowLevelCallable."""
    if not is_function(f):
        raise TypeError(f"{name} must be a function of position, got {brief(f)}")
    pointer: Any = getattr(f, "ctypes", f) if hasattr(f, "address") else f
    if callable(f) and not hasattr(pointer, "argtypes"):
        return f
    from scipy import LowLevelCallable

    return _Compiled(name, LowLevelCallable(pointer) if callable(f) else f, f)


class _Compiled:
    def __init__(self, name: str, low_level: Any, owner: object) -> None:
        self._name = name
        self._signature = low_level.signature
        self._capsule = tuple.__getitem__(low_level, 0)
        self._owner = owner  # The machine code lives as long as this does.

    def __call__(self, *arguments: Array | float) -> Array:
        plain = f"double ({', '.join(['double'] * len(arguments))})"
        if self._signature not in (plain, *_ARRAY_SIGNATURES):
            raise TypeError(
                f"{self._name} has the signature '{self._signature}', but here it needs '{plain}' "
                f"or '{_ARRAY_SIGNATURES[0]}', with one function for each component"
            )
        arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in arguments))
        return _core.evaluate(self._capsule, arrays)
