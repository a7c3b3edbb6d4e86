"""The order in which a core holds the axes. It sweeps along the last, which should be long."""

from __future__ import annotations

from collections.abc import Sequence

from ..._grid import Structured

_SHORT_AXIS = 32


def axis_order(whole: Structured, *wishes: Sequence[bool]) -> list[int]:
    """Puts last a long axis. Each wish marks some axes, and the first that can be met decides."""
    axes = range(whole.ndim)
    long = [a for a in axes if whole.shape[a] >= min(_SHORT_AXIS, max(whole.shape))]
    wished = ([a for a in long if wish[a]] for wish in wishes)
    last = next(filter(None, wished), long)[-1]
    return [a for a in axes if a != last] + [last]
