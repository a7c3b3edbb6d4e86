"""The few units of length, time and speed that gridded velocities come in."""

from __future__ import annotations

import re

_METRES = {
    "m|meters?|metres?": 1.0,
    "km|kilomet(er|re)s?": 1e3,
    "cm|centimet(er|re)s?": 1e-2,
    "mm|millimet(er|re)s?": 1e-3,
    "um|µm|micromet(er|re)s?|microns?": 1e-6,
}
_SECONDS = {
    "s|secs?|seconds?": 1.0,
    "ms|milliseconds?": 1e-3,
    "us|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
    "weeks?": 7 * 86400.0,
    "a|yrs?|years?": 365.25 * 86400,
}
_SPEED = re.compile(r"(.+?)\s*(?:(?:/| per )\s*(\w+)|[ .*]?([a-z]+?)\s*(?:\^|\*\*)?\(?-1\)?)")


def _look_up(table: dict[str, float], unit: str) -> float | None:
    return next((v for p, v in table.items() if re.fullmatch(p, unit.strip().lower())), None)


def metres_in(unit: str) -> float | None:
    return _look_up(_METRES, unit)


def length_symbol(unit: str) -> str | None:
    metres = metres_in(unit)
    return next((names.split("|")[0] for names, v in _METRES.items() if v == metres), None)


def seconds_in(unit: str) -> float | None:
    return _look_up(_SECONDS, unit)


def is_angle(unit: str) -> bool:
    return unit.strip().lower().startswith(("deg", "°"))


def speed_parts(unit: str) -> tuple[str, float] | None:
    """The unit of length, and the seconds in the unit of time."""
    text = unit.strip().lower()
    if text in ("kt", "kn", "knot", "knots"):
        return "m", 3600 / 1852
    spaced = re.fullmatch(r"(\S+?)[ .*]+(\w+?)\s*(?:\^|\*\*)?\(?-1\)?", text)
    match = spaced or _SPEED.fullmatch(text)
    seconds = seconds_in(match[match.lastindex or 0]) if match else None
    return (match[1], seconds) if match and seconds else None
