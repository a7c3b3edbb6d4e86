"""Compiled functions of one point, dressed as vectorised ones."""

from __future__ import annotations

import contextlib
import functools
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeGuard

import numpy as np

from .. import _core
from .._base.checks import Array, brief

# On Windows, where the two have one size, SciPy calls ctypes' int a long.
_ARRAY_SIGNATURES = [
    f"double ({count}, double *{data})" for count in ("int", "long") for data in ("", ", void *")
]
_HOOK_IN_USE = threading.RLock()


class NotAFunction:
    """Marks what can be called, but is a mistake where a user's function is expected."""


def is_function(f: object) -> TypeGuard[Callable[..., Any]]:
    return (callable(f) and not isinstance(f, NotAFunction)) or (
        type(f).__name__ == "LowLevelCallable"
    )


def name_of(f: Any) -> str:
    """Of a user's function, for a repr."""
    if isinstance(f, np.vectorize):
        return name_of(f.pyfunc)
    if isinstance(f, functools.partial):
        return name_of(f.args[0] if f.func is _in_floats else f.func)
    if isinstance(f, _Compiled):
        return "compiled function"
    return str(getattr(f, "__name__", "function")).strip("<>_")


def vectorised(name: str, f: Any) -> Callable[..., Any]:
    """`f` itself, unless it is a numba.cfunc, a ctypes function or a scipy.LowLevelCallable."""
    if not is_function(f):
        raise TypeError(f"{name} must be a function of position, got {brief(f)}")
    if isinstance(f, np.vectorize) and f.otypes is None:
        floats = functools.partial(_in_floats, f.pyfunc)
        floats.__signature__ = _signature_of(f.pyfunc)  # type: ignore[attr-defined]
        return np.vectorize(floats, excluded=f.excluded, signature=f.signature)
    if type(f) is np.vectorize:
        return _Vectorised(f.pyfunc, f.otypes, excluded=f.excluded, signature=f.signature)
    pointer: Any = getattr(f, "ctypes", f) if hasattr(f, "address") else f
    if callable(f) and not hasattr(pointer, "argtypes"):
        return f
    from scipy import LowLevelCallable

    return _Compiled(name, LowLevelCallable(pointer) if callable(f) else f, f)


class _Vectorised(np.vectorize):
    """Once called, np.vectorize with otypes keeps a ufunc that cannot be pickled."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_ufunc": {}}


def _in_floats(function: Callable[..., Any], *arguments: float) -> Any:
    """np.vectorize gives all values the type of the first, so 0 would turn 0.7 into 0."""
    result = function(*arguments)
    return tuple(1.0 * value for value in result) if isinstance(result, tuple) else 1.0 * result


def _signature_of(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function, follow_wrapped=False)
    except ValueError:
        return None


@contextlib.contextmanager
def _raising_what_callbacks_raise(name: str) -> Iterator[None]:
    """An exception cannot pass through C. ctypes, Numba and Cython report it and return junk."""
    errors: list[BaseException] = []
    with _HOOK_IN_USE:
        earlier = sys.unraisablehook

        def record(report: Any) -> None:
            if report.exc_value is None or getattr(report.object, "__name__", "") == "__del__":
                earlier(report)
            elif not errors:
                errors.append(report.exc_value)

        sys.unraisablehook = record
        try:
            yield
        finally:
            sys.unraisablehook = earlier
    if errors:
        errors[0].add_note(f"It was raised in {name}, a compiled function.")
        raise errors[0]


class _Compiled:
    def __init__(self, name: str, low_level: Any, owner: object) -> None:
        self._name = name
        self._signature = low_level.signature
        self._capsule = tuple.__getitem__(low_level, 0)
        # How many arguments it takes, under the name that ufuncs have for that.
        self.nin = None if "*" in self._signature else self._signature.count(",") + 1
        self._owner = owner  # The machine code lives as long as this does.

    def __reduce__(self) -> tuple[Any, ...]:
        return vectorised, (self._name, self._owner)  # An address means nothing to another process.

    def __deepcopy__(self, _: object) -> _Compiled:
        return self

    def __call__(self, *arguments: Array | float) -> Array:
        plain = f"double ({', '.join(['double'] * len(arguments))})"
        if self._signature not in (plain, *_ARRAY_SIGNATURES):
            raise TypeError(
                f"{self._name} has the signature '{self._signature}', but here it needs '{plain}' "
                f"or '{_ARRAY_SIGNATURES[0]}', with one function for each component"
            )
        arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in arguments))
        with _raising_what_callbacks_raise(self._name):
            return _core.evaluate(self._capsule, arrays)
