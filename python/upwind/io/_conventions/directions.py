"""Which way components point, and the factors that bring them to the units of the grid."""

from __future__ import annotations

import re

import numpy as np

from .._choice import ChoiceNeeded
from .._contents import Contents
from .._findings import Findings
from .._lattice import EARTH_RADIUS
from .._units import NO_UNIT, is_angle, length_ratio, seconds_in, speed_parts
from .._variable import Variable
from .models import described
from .roles import pascals_in

_PER_TIME = re.compile(r"(\w+?)\s*(?:/\s*(\w+)|[ .]([a-z]+)\s*(?:\^|\*\*)?-1)")


def stated_directions(first: Variable, model: str) -> str:
    """ "geographic" for east and north, "grid" for along the axes, or "" if nothing says."""
    if (relative := first.attributes.get("GRIB_uvRelativeToGrid")) is not None:
        return "grid" if int(relative) else "geographic"
    standard = str(first.attributes.get("standard_name", ""))
    for words in (standard, f"{first.name.lower()} {described(first.attributes)}"):
        if re.search(r"grid[ _-](east|rel|x)|(\b|_)[xi][ _-](wind|vel|curr|axis|sea|dir)", words):
            return "grid"
        if re.search(r"(\b|_)east|earth", words) or ("zonal" in words and not model):
            return "geographic"
    return "grid" if model else ""


def sign_of(contents: Contents, axis: int, findings: Findings) -> float:
    """-1 for an upward velocity on an axis that points down, or the reverse."""
    variable, growth = contents.variables[axis], contents.growths.get(axis)
    if not growth or _pressure_rate(variable.units):
        return 1.0
    words = f"{described(variable.attributes)} positive {variable.attributes.get('positive')}"
    said = re.search(r"\b(up|down)wards?|_(up|down)ward|positive (up|down)", words.lower())
    points = next(filter(None, said.groups())) if said else "up" if contents.model else ""
    if not points and growth == "down":
        findings.add(
            "components",
            f"{variable.label} does not say which way it points, and is taken as positive "
            'downwards, like its axis. If it is upward, give it the attribute positive = "up"',
        )
    if points and points != growth:
        findings.add(
            "components", f"{variable.name} points {points} and its axis {growth}: negated"
        )
    return -1.0 if points and points != growth else 1.0


def scale_of(contents: Contents, axis: int, radius: float | None, findings: Findings) -> float:
    """Converts a component to the grid's unit per second. `radius` is that of the grid."""
    variable, lattice = contents.variables[axis], contents.lattice
    length, units = lattice.unit_along(axis), variable.units
    if radius and axis < 2:
        length = "km" if abs(1e3 * radius / EARTH_RADIUS - 1) < 0.01 else "m"
    if units.strip() in NO_UNIT:
        if not (radius or lattice.is_geographic or contents.metres_per_degree(axis)):
            return 1.0
        if not radius and lattice.is_geographic:
            findings.warn(
                "units",
                f"the velocity in {contents.label} has no units, and on this flat grid is taken as "
                'degrees per unit of time: confirm that with units="degrees s-1", or for m/s take '
                "the grid from the file",
            )
            return 1.0
        if pascals_in(length):
            raise _units_needed(variable, "has no units, and its axis is a pressure", "Pa s-1")
        units = "m s-1"
        findings.warn(
            "units",
            f"the velocity in {contents.label} has no units, and is taken as m/s: confirm or "
            'correct that with units="m s-1"',
        )
    if (rate := _pressure_rate(units)) and (pascals := pascals_in(length)):
        findings.add("units", f"{variable.name} is converted from {units} to {length} per second")
        return rate / pascals
    if (speed := speed_parts(units)) is None:
        if length or contents.times.units:
            raise _units_needed(variable, f"has the unknown units {units!r}", "m s-1")
        return 1.0
    unit, seconds = speed
    ratio = length_ratio(unit, length) if length else 1.0
    if ratio is None and (metres := contents.metres_per_degree(axis)):
        ratio = (length_ratio(unit, "m") or np.nan) / metres
    if ratio is None or np.isnan(ratio):
        remedy = "take the grid from the file" if is_angle(length) else "correct either with units="
        if pascals_in(length) or _pressure_rate(units):
            remedy = "run one level at a time, with select="
        raise ValueError(
            f"{variable.label} is in {units!r}, but its coordinate is in {length!r}: {remedy}"
        )
    factor = ratio / seconds
    converted = f", times {factor:.6g} for {length or unit} per second" if factor != 1 else ""
    if converted or units == variable.units:
        findings.add("units", f"velocity in {units}{converted}")
    if not length and axis in lattice.lines:
        findings.add("units", f"the coordinates have no unit, and are taken in {unit}")
    return factor


def _pressure_rate(units: str) -> float | None:
    """In pascals per second."""
    match = _PER_TIME.fullmatch(units.strip())
    if not match or not (pascals := pascals_in(match[1])):
        return None
    seconds = seconds_in(match[2] or match[3])
    return pascals / seconds if seconds else None


def _units_needed(variable: Variable, problem: str, example: str) -> ChoiceNeeded:
    return ChoiceNeeded(
        f"{variable.label} {problem}: say what they are",
        "units",
        {variable.name: example},
        is_guess=True,
    )
