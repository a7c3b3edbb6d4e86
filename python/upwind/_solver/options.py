"""The arguments of a `Solver` that are no data, which a copy starts from again."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .._base.checks import brief, number, positive
from .automatic import Aim
from .schemes import scheme_named


class Options(NamedTuple):
    t0: float
    dt: float | None
    courant: float | None
    threads: int | None
    comm: Any
    progress: bool
    scheme: str = "upwind"  # Older pickles lack it.

    def timing(self) -> tuple[float, float | None, Aim | None]:
        """The checked start, and either the step or the Courant number."""
        t0 = number("t0", self.t0)
        if self.dt is None:
            scheme = scheme_named(self.scheme)
            given = scheme.usual_courant if self.courant is None else self.courant
            if (courant := positive("courant", given)) > scheme.courant_limit:
                raise ValueError(
                    f"courant must be at most 1 to be stable, got {brief(self.courant)}: for "
                    "longer steps, pass scheme='implicit'"
                )
            return t0, None, Aim(courant, scheme.usual_courant)
        if self.courant is not None:
            raise ValueError(
                f"dt={self.dt} leaves nothing to courant={self.courant}: pass only one"
            )
        if (dt := positive("dt", self.dt)) < 8 * math.ulp(t0):
            raise ValueError(
                f"dt={dt:g} is lost in rounding at t0={t0:g}: count time from nearer by"
            )
        return t0, dt, None

    def __deepcopy__(self, _: object) -> Options:
        return self  # A copy stays on the same ranks.
