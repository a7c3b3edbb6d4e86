"""Errors at several resolutions, and the orders they show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._checks import Array


@dataclass(frozen=True, eq=False)
class Study:
    """Errors at several resolutions."""

    name: str
    resolutions: tuple[int, ...]
    h: Array
    errors: Mapping[str, Array]

    @property
    def orders(self) -> dict[str, Array]:
        """For each measure, the order between each resolution and the next."""
        return {k: np.diff(np.log(e)) / np.diff(np.log(self.h)) for k, e in self.errors.items()}

    def __str__(self) -> str:
        lines = [self.name, f"{'1/h':>6}" + "".join(f"{k:>14}{'order':>7}" for k in self.errors)]
        for i, n in enumerate(self.resolutions):
            orders = {k: f"{order[i - 1]:.3f}" if i else "" for k, order in self.orders.items()}
            cells = (f"{error[i]:14.6e}{orders[k]:>7}" for k, error in self.errors.items())
            lines.append(f"{n:6d}" + "".join(cells))
        return "\n".join(lines)
