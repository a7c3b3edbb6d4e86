"""The date of a moment in a NetCDF file."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import NamedTuple

from .._base.extras import require


class Date(NamedTuple):
    text: str  # Such as "2026-01-01 06:00:00", in UTC.
    calendar: str


@dataclass(frozen=True)
class Moment:
    seconds: float
    since: str  # As the file spells it.
    calendar: str

    def date(self) -> Date | None:
        """None if the reference or the calendar is not one that CF knows."""
        cftime = require("cftime", "netcdf", "reading dates")
        try:
            with warnings.catch_warnings(action="ignore"):  # About years before 1.
                date = cftime.num2date(self.seconds, f"seconds since {self.since}", self.calendar)
        except (ValueError, TypeError, OverflowError):
            return None
        return Date(date.isoformat(" "), date.calendar) if date.calendar else None
