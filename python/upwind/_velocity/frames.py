"""A velocity that is linear in time between steady frames."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .profile import Profile, Switch


@dataclass(frozen=True)
class _Hat:
    """The weight of the frame at `peak`. `before` and `after` are the times of its neighbours."""

    before: float
    peak: float
    after: float
    span: tuple[float, float]

    def __call__(self, t: float) -> float:
        zero = self.before if t < self.peak else self.after
        if math.isfinite(zero):
            return (t - zero) / (self.peak - zero)
        first, last = self.span
        if abs(t - self.peak) > 1e-9 * (last - first):
            raise ValueError(
                f"the velocity's frames run from t = {first:.12g} to {last:.12g}, but it is needed "
                f"at t = {t:.12g}: end the run sooner, or add frames"
            )
        return 1.0


def weighted_as_frame(profile: Profile, times: Sequence[float], index: int) -> Profile:
    before = times[index - 1] if index else -math.inf
    after = times[index + 1] if index + 1 < len(times) else math.inf
    # The switch in the middle changes no value, but keeps the kink out of the quadrature.
    window = Switch((before, times[index], after), (0.0, 1.0, 1.0, 0.0))
    return profile.switched(window).times(_Hat(before, times[index], after, (times[0], times[-1])))
