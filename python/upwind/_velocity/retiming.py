"""The same velocity on a clock that runs backwards."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._averaging.compiled import name_of
from .._averaging.sampler import Components
from .frames import _Hat
from .profile import Loop, Profile, Switch, TakesArrays
from .terms import Term, UnsteadyTerm


@dataclass(frozen=True)
class Retiming:
    """The new time s stands for the old time origin - s."""

    origin: float

    def term(self, term: Term) -> Term:
        """Its velocity changes sign with the clock."""
        term = replace(term, profile=self._profile(term.profile)).scaled(-1)
        if not isinstance(term, UnsteadyTerm):
            return term
        f = term.field.function
        if isinstance(f, Components):
            f = Components([_Retimed(component, self) for component in f.functions])
        else:
            f = _Retimed(f, self)
        return replace(term, field=type(term.field)(f, term.field.method))

    def _new(self, *old: float) -> tuple[float, ...]:
        """Increasing times stay increasing."""
        return tuple(self.origin - t + 0.0 for t in reversed(old))  # Not -0.

    def _profile(self, profile: Profile) -> Profile:
        return Profile.of(map(self._switch, profile.switches), map(self._factor, profile.functions))

    def _switch(self, switch: Switch) -> Switch:
        times, values = self._new(*switch.times), switch.values[::-1]
        return Switch(times, values, loop=self._loop(switch.cycle))

    def _loop(self, loop: Loop | None) -> Loop | None:
        return loop and Loop(self._new(loop.start, loop.start + loop.period)[0], loop.period)

    def _factor(self, g: Callable[[float], float]) -> Callable[[float], float]:
        if isinstance(g, _Hat):
            before, peak, after = self._new(g.before, g.peak, g.after)
            first, last = self._new(*g.span)
            return _Hat(before, peak, after, (first, last), g.slack, self._loop(g.loop))
        return (_RetimedOnArrays if isinstance(g, TakesArrays) else _Retimed)(g, self)


class _Retimed:
    """A function whose first argument is the time. It keeps its name and its signature."""

    def __init__(self, function: Callable[..., Any], retiming: Retiming) -> None:
        self._function, self._retiming = function, retiming
        self.__name__ = name_of(function)

    def __call__(self, s: Any, *position: Any) -> Any:
        return self._function(self._retiming.origin - s, *position)

    @property
    def __signature__(self) -> inspect.Signature:
        f = self._function
        return inspect.signature(
            f.pyfunc if isinstance(f, np.vectorize) else f, follow_wrapped=False
        )


class _RetimedOnArrays(_Retimed, TakesArrays):
    pass
