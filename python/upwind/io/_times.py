"""The times of frames, in whatever form a file holds them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .._base.checks import Array, brief, is_sequence, real_array
from .._velocity.frames import rounding_of
from ._dates import Date, Moment, as_text, calendar_named, months_later, seconds_after
from ._decoding import UNWRITTEN
from ._units import NO_UNIT, seconds_in

SINCE = re.compile(r"\s+(?:since|after|from)\s+", re.IGNORECASE)
SECONDS = "s"  # The unit of the numbers that stand for dates which the file does not count.
_DAYS_IN_A_YEAR = {"360_day": 360, "noleap": 365, "all_leap": 366}


@dataclass(frozen=True, eq=False)
class Times:
    dimension: str | None = None
    count: int = 1
    numbers: Array | None = None  # As the file has them, in `units`. NaN where there is none.
    units: str = ""
    # In seconds, unless they are bare. They count from `origin`, if there is one.
    values: Array | None = None
    origin: Moment | None = None
    slack: float = 0.0  # How far rounding may have moved the values.

    @property
    def start(self) -> Date | None:
        """The date at which the values are 0."""
        return self.origin.date() if self.origin else None

    @property
    def is_bare(self) -> bool:
        return self.values is not None and self.units in NO_UNIT

    @property
    def tick(self) -> float:
        """Dates are resolved to a microsecond."""
        return 2e-6 if self.origin else 0.0

    def taken(self, indices: Any) -> Times:
        """Some frames, with a clock that begins at the first of them if it has an origin."""
        numbers, values = (None if a is None else a[indices] for a in (self.numbers, self.values))
        origin = self.origin
        if origin and values is not None and values[0]:
            origin = replace(origin, seconds=origin.seconds + float(values[0]))
            values = values - values[0]
        return replace(self, count=len(indices), numbers=numbers, values=values, origin=origin)

    def picked(self, index: int) -> Times:
        return self.taken([index])

    def on_clock_of(self, other: Times) -> Array | None:
        """The values as the other would count them, or None if there is no telling."""
        if self.values is None or other.values is None or self.is_bare != other.is_bare:
            return None
        if self.origin is None or other.origin is None:
            return self.values if self.origin is other.origin else None
        shift = self.origin.after(other.origin)
        return None if shift is None else self.values + shift

    def index_of(self, value: object) -> int:
        """Of the frame at a date, or at one of the file's own numbers."""
        if isinstance(value, Real):
            known, wanted = self.numbers, float(value)
            slack = max(rounding_of(known), 1e-7 * abs(wanted) * (self.origin is None))
        else:
            known, wanted = self.values, seconds_after(self.start, value, "the time to select")
            slack = self.slack + self.tick
        if known is None:
            raise ValueError(f"no frame is at {value!r}, as they have no times: use index instead")
        nearest = int(np.nanargmin(abs(known - wanted)))
        if abs(known[nearest] - wanted) > slack:
            number = "" if self.numbers is None else f", or {self.numbers[nearest]:.15g}"
            raise ValueError(
                f"no frame is at {as_text(value)}: the nearest has index {nearest}, at "
                f"{self.told(nearest)}{number if self.origin else ''}"
            )
        return nearest

    def told(self, index: int) -> str:
        """The time of a frame, for messages."""
        if self.values is not None and (date := self.picked(index).start):
            return date.text
        if self.numbers is None:
            return f"frame {index % self.count}"
        return f"{self.numbers[index]:.12g} {self.units}".strip()

    def __str__(self) -> str:
        if self.count == 1:
            return "1 frame" + (f" at {self.told(0)}" if self.numbers is not None else "")
        if self.numbers is None:
            return f"{self.count} frames without times"
        return f"{self.count} frames from {self.told(0)} to {self.told(-1)}"


def shared(components: Mapping[str, Times], *, replaced: bool = False) -> Times:
    """The times that all have. If the user has `replaced` them, only their number matters."""
    (label, first), *others = sorted(components.items(), key=lambda item: item[1].values is None)
    for name, other in others:
        detail = "" if replaced and other.count == first.count else _difference(first, other)
        if detail:
            raise ValueError(
                f"{label} and {name} must have frames at the same times, but {detail}: give "
                "files that cover the same times for all components"
            )
    return first


def _difference(first: Times, other: Times) -> str:
    both = f"have {first} and {other}"
    if first.count != other.count:
        return both
    theirs = other.on_clock_of(first)
    if first.values is None or theirs is None:
        untold = other.values is None and (first.values is None or first.count == 1)
        return "" if untold or (first.count == 1 and (first.is_bare or other.is_bare)) else both
    apart = np.flatnonzero(abs(first.values - theirs) > first.slack + other.slack + first.tick)
    return f"one has {first.told(apart[0])} for {other.told(apart[0])}" if apart.size else ""


def times_from(dimension: str | None, stored: Any, attributes: Mapping[str, Any]) -> Times:
    """From the values of a coordinate: numbers, dates, durations or text."""
    stored = np.ravel(stored)
    calendar = calendar_named(attributes.get("calendar", attributes.get("calendar_type")))
    units = str(attributes.get("units", "")).strip()
    if stored.dtype.kind in "mM":
        return _from_numpy(dimension, stored)
    if stored.dtype.kind not in "fiu":
        calendar = getattr(stored[0], "calendar", calendar)
        return _from_text(dimension, list(map(as_text, stored)), calendar)
    if units.startswith("day as %Y%m%d"):  # CDO's absolute time.
        days = [f"{int(x) // 10000}-{int(x) // 100 % 100}-{int(x) % 100}" for x in stored]
        times = _from_text(dimension, days, calendar, np.round(stored % 1 * 86400.0))
        return replace(times, numbers=stored.astype(float), units=units)
    return _from_numbers(dimension, stored, units, calendar)


def _from_numbers(dimension: str | None, stored: Any, units: str, calendar: str) -> Times:
    numbers = np.where(abs(stored.astype(float)) < UNWRITTEN, stored.astype(float), np.nan)
    known = ~np.isnan(numbers)
    times = Times(dimension, len(numbers), numbers, units)
    unit, *since = SINCE.split(units)
    seconds = 1.0 if units in NO_UNIT else _seconds_in(unit, calendar if since else "")
    if not known.any():
        return Times(dimension, len(numbers))
    if since and seconds is None and re.fullmatch("(calendar_)?months?", unit.lower()):
        later = [months_later(since[0], calendar, months) for months in numbers[known].tolist()]
        if None not in later:
            numbers, seconds = numbers.copy(), 1.0
            numbers[known] = later
    if seconds is None:
        return times
    slack = rounding_of(stored[known]) * seconds
    if not since:
        return replace(times, values=numbers * seconds, slack=slack)
    first = float(numbers[known][0])
    origin = Moment(first * seconds, since[0], calendar)
    return replace(times, values=(numbers - first) * seconds, origin=origin, slack=slack)


def _seconds_in(unit: str, calendar: str) -> float | None:
    """Months have no one length, except in a calendar of 360 days."""
    if re.fullmatch("(calendar_)?months?", unit.lower()):
        return 30 * 86400.0 if calendar == "360_day" else None
    if calendar in _DAYS_IN_A_YEAR and re.fullmatch("(common_)?(years?|yrs?)", unit.lower()):
        return _DAYS_IN_A_YEAR[calendar] * 86400.0
    return seconds_in(unit) or seconds_in(unit.lower())


def _from_numpy(dimension: str | None, stored: Any) -> Times:
    known = stored[~np.isnat(stored)]
    if not known.size:
        return Times(dimension, len(stored))
    values = (stored - known[0]) / np.timedelta64(1, "s")
    if stored.dtype.kind == "m":
        origin = Moment(float(known[0] / np.timedelta64(1, "s")), "the start", "")
    else:
        origin = Moment(0.0, as_text(known[0]), "proleptic_gregorian")
    return Times(dimension, len(values), values, SECONDS, values, origin)


def _from_text(dimension: str | None, dates: list[str], calendar: str, extra: Any = 0.0) -> Times:
    first = Moment(0.0, dates[0], calendar)
    if first.date() is None:
        return Times(dimension, len(dates))
    values = np.array([Moment(0.0, date, calendar).after(first) for date in dates], float) + extra
    origin, values = replace(first, seconds=float(values[0])), values - values[0]
    return Times(dimension, len(dates), values, SECONDS, values, origin)


def listed_times(given: Any) -> Times:
    """The user's own: numbers, or dates."""
    if is_sequence(given) and len(given) and all(map(_is_date, given)):
        calendar = getattr(given[0], "calendar", "standard")
        times = _from_text(None, list(map(as_text, given)), calendar)
    else:
        values = real_array("times", given)
        times = Times(None, values.size, values, "", values, None, rounding_of(given))
    if times.values is None or times.values.ndim != 1 or not np.isfinite(times.values).all():
        raise ValueError(
            f'times must list finite numbers, or dates like "2020-01-31 06:00", got {brief(given)}'
        )
    return times


def _is_date(value: object) -> bool:
    return isinstance(value, str | np.datetime64) or hasattr(value, "year")


def in_units(times: Times, units: str, label: str) -> Times:
    """The file's numbers, in the unit that the user says they have."""
    if times.numbers is None:
        raise ValueError(
            f"times={units!r} names the unit of a time coordinate, but {label} has none: give "
            "the times as a list, or the interval between the frames"
        )
    calendar = times.origin.calendar if times.origin else "standard"
    result = _from_numbers(times.dimension, times.numbers, units.strip(), calendar)
    if result.values is None:
        raise ValueError(
            f'times={brief(units)} is no unit of time, such as "hours" or "days since 2020-01-01"'
        )
    return result
