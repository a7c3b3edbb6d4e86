"""Notices that a function has changed, because it reads something that its owner has set."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..._grid import share_of
from .lattices import in_every_cell
from .silence import silence
from .total import UnsteadyTotal


class Witness:
    """Keeps the values in every cell at a few times, and asks for them again."""

    def __init__(self, total: UnsteadyTotal) -> None:
        self._total, self._points = total, in_every_cell(total.grid)
        self._samplers = {term: term.field.sampler(total.grid) for term in total.terms}
        self._notes: dict[str, tuple[float, list[Array]]] = {}

    def note(self, name: str, t: float) -> None:
        """In place of the last note of that name."""
        if name not in self._notes or self._notes[name][0] != t:
            self._notes[name] = t, [values.copy() for values in self._values(t)]

    def forget(self) -> None:
        self._notes.clear()

    def sees_a_change(self) -> bool:
        changed = not all(_same(then, self._values(t)) for t, then in self._notes.values())
        return bool(share_of(self._total.grid).team.max(changed)[0])

    def _values(self, t: float) -> list[Array]:
        found = []
        try:
            with silence():
                for term in self._total.on_at(t):
                    found += self._samplers[term].all_values([x.copy() for x in self._points], t)
                    found.append(np.array(term.profile.smooth_part(t)))
        except Exception:  # The run may never get there.
            return []
        return found


def _same(first: list[Array], second: list[Array]) -> bool:
    return len(first) == len(second) and all(
        np.array_equal(a, b) or np.array_equal(a, b, equal_nan=True)
        for a, b in zip(first, second, strict=True)
    )
