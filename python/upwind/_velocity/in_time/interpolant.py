"""Finds the window for each step, or leaves the step to be averaged on its own.

Windows are the nodes of a fixed binary tree in time. A step gets the longest one that holds it and
resolves the field. That does not depend on where the run stops, or on what it has tried before, and
so neither do its results. The price is that the field is called beyond the end of the run.
"""

from __future__ import annotations

import enum
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._base.checks import Array
from ..._grid import share_of
from .lattices import Lattices
from .legendre import Interval
from .lookout import Lookout, Sketch
from .silence import silence
from .total import UnsteadyTotal
from .window import Piece, Window, most_nodes
from .witness import Witness

T = TypeVar("T")

_USUAL_TOLERANCE = 2e-9
_LEAST_TOLERANCE = 1e-12  # Below it, rounding hides whether a series has converged.

# In steps.
_FIRST_WINDOW = 256
_LONGEST_WINDOW = 4096
_SHORTEST_WINDOW = 14
_SHORTEST_AFTER_A_MISS = 60
_CALM = 8  # How long a function must stay the same after it has changed.


class Cover(NamedTuple):
    piece: Piece
    steps: int


class _Refusal(enum.Enum):
    ROUGH = enum.auto()  # The cheap samples showed it.
    MISSED = enum.auto()  # Only the face means did, at a far higher price.


class _Node(NamedTuple):
    span: Interval
    step: float
    after_a_miss: bool


class Interpolant:
    def __init__(self, total: UnsteadyTotal) -> None:
        self._total, self._team = total, share_of(total.grid).team
        methods = [term.field.method for term in total.terms]
        self._tolerance = min((m.tol or _USUAL_TOLERANCE for m in methods), default=0.0)
        self.is_used = self._tolerance >= _LEAST_TOLERANCE and not any(m.points for m in methods)
        # The time and the dt of the first step, from which the tree counts. A restart keeps them.
        self._root: tuple[float, float] | None = None
        self._refused: dict[_Node, _Refusal] = {}
        self._held: tuple[_Node, Window, Sketch] | None = None
        self._piece: tuple[int, Piece] | None = None
        self._lookout: Lookout | None = None
        self._witness: Witness | None = None
        self._may_have_changed, self._calm_after = False, -math.inf

    def follow(self, earlier: Interpolant, t: float) -> None:
        """For a velocity that replaces another. After a short-lived one, windows may not pay."""
        if earlier._root is not None:
            origin, dt = earlier._root
            if t < origin + (_CALM - 0.5) * dt:
                self._calm_after = t + (_CALM - 0.5) * dt

    def saved(self) -> dict[str, Any]:
        """What the bits of later steps depend on, as JSON can hold it."""
        saved: dict[str, Any] = {"windows_from": list(self._root)} if self._root else {}
        return saved | ({"calm_after": self._calm_after} if self._calm_after > -math.inf else {})

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._root = tuple(saved["windows_from"]) if "windows_from" in saved else None
        self._calm_after = saved.get("calm_after", -math.inf)

    def pause(self, t: float, dt: float) -> None:
        """The user's code is about to run. What it changes may count in the next step alone."""
        if self._held is not None and self._witness is not None:
            self._witness.note("near", t + dt / 4)

    def recheck(self) -> None:
        """The user's code has run, and may have changed what the functions read."""
        self._may_have_changed = True

    def release(self) -> None:
        self._held = self._piece = None

    def cover(self, edges: Array, dt: float) -> Cover | None:
        """For as many of the first steps as it can. None of them is longer than `dt`."""
        start, middle = float(edges[0]), float(edges[0] + edges[1]) / 2
        origin, first_dt = self._root = self._root or (start, dt)
        witness = self._witness = self._witness or Witness(self._total)
        if self._may_have_changed and witness.sees_a_change():
            self.release()
            self._refused.clear()
            witness.forget()
            self._calm_after = start + _CALM * dt
        # A first step on its own shows the field's faults, and costs less than a window if the
        # velocity is replaced after it.
        self._may_have_changed = start <= max(origin, self._calm_after)
        if self._may_have_changed:
            witness.note("near", middle)
            return None
        step = math.ldexp(first_dt, math.ceil(math.log2(dt / first_dt) - 1e-9))
        places = np.floor((edges[:-1] - origin) / step)
        last = self._descend(int(places[0]), origin, step, middle)
        if last is None or self._held is None:
            return None
        _, window, sketch = self._held
        numbers = window.piece_numbers(edges[:-1])
        if self._piece is None or self._piece[0] != numbers[0]:
            self._piece = int(numbers[0]), window.piece(int(numbers[0]))
        span = self._piece[1].span
        slack = 4 * math.ulp(max(abs(origin), abs(span.start), abs(span.end)))
        fits = (edges[:-1] >= span.start - slack) & (edges[1:] <= span.end + slack)
        count = int(np.argmin(np.append(fits & (numbers == numbers[0]) & (places < last), False)))
        count = count and sketch.quiet_steps(span, edges[: count + 1], origin, dt)
        count = -int(self._team.max(-count)[0])
        return Cover(self._piece[1], count) if count else None

    def _descend(self, place: int, origin: float, step: float, t: float) -> int | None:
        """Takes hold of the window for a step at this place, and gives the place where it ends."""
        low = max(place - place % _LONGEST_WINDOW, _FIRST_WINDOW) * (place >= _FIRST_WINDOW)
        high = (low // _LONGEST_WINDOW + 1) * _LONGEST_WINDOW if low else _FIRST_WINDOW
        missed = False
        while high - low >= (shortest := _SHORTEST_AFTER_A_MISS if missed else _SHORTEST_WINDOW):
            whole = Interval(origin + low * step, origin + (high + 1) * step)
            node = _Node(self._total.between_switches(whole, t), step, missed)
            if node.span.length < shortest * step:
                break
            if (refusal := self._refused.get(node) or self._take_hold(node)) is None:
                return high
            self._refused = {n: r for n, r in self._refused.items() if n.span.end > t}
            self._refused[node] = refusal
            missed |= refusal is _Refusal.MISSED
            for _ in range(2 if refusal is _Refusal.MISSED else 1):
                half = (low + high) // 2
                low, high = (low, half) if place < half else (half, high)
        return None

    def _take_hold(self, node: _Node) -> _Refusal | None:
        if self._held is not None and self._held[0] == node:
            return None
        self.release()
        span, most = node.span, most_nodes(self._total.grid)
        # Every piece reads all nodes. At a loose tolerance, shorter windows need few more in all.
        most = min(most, 8 - round(math.log10(min(self._tolerance, 1))))
        # At epoch times, rounding the time moves the field by this much.
        aim = max(self._tolerance, 64 * math.ulp(max(map(abs, span))) / span.length)
        lattices = self._lattices  # All ranks ask here, as some may fail in the attempt.
        sketch = self._attempt(lambda: self._sketch(span, most, aim, lattices))
        needed = int(self._team.max(sketch.nodes_needed() if sketch else most + 1)[0])
        if sketch is None or needed > most:
            return _Refusal.ROUGH
        nodes = most if node.after_a_miss else needed
        window = self._attempt(lambda: Window(self._total, span, nodes, aim, node.step))
        if window is None or not window.is_resolved:
            return _Refusal.MISSED
        assert self._witness is not None
        self._witness.note("far", float(span.nodes(nodes)[-1]))
        self._held = node, window, sketch
        return None

    @functools.cached_property
    def _lattices(self) -> Lattices:
        return Lattices.on(self._total.grid, self._tolerance)

    def _sketch(self, span: Interval, nodes: int, aim: float, lattices: Lattices) -> Sketch:
        t = span.start + 1e-3 * span.length
        if self._lookout is None or self._lookout.terms != self._total.on_at(t):
            self._lookout = Lookout(self._total, t, lattices)
        sketch = Sketch(self._lookout, span, nodes, aim, 1)
        if self._lookout.turns == 1 or sketch.nodes_needed() > nodes:
            return sketch
        return Sketch(self._lookout, span, nodes, aim, self._lookout.turns)

    def _attempt(self, make: Callable[[], T]) -> T | None:
        """A field need not be defined beyond the end of the run. If it fails before that, the step
        that gets there raises the error."""
        try:
            with self._team.together(), silence():
                return make()
        except Exception:
            return None
