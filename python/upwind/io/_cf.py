"""The attributes by which solution.nc follows the CF conventions."""

from __future__ import annotations

import re

from ._metadata import Metadata
from ._units import length_symbol

# Spellings that UDUNITS, and so CF, is sure to know: products of powers of these.
_SYMBOL = r"[numcdhkMG]?(m|g|s|mol|Pa|bar|[lL]|rad|K|J|W|Bq)|ft|h|d|degC|ppm|ppb"
_NAME = (
    r"(nano|micro|milli|centi|deci|hecto|kilo)?(meter|metre|gram|mole|pascal|bar|liter|litre)s?"
    r"|microns?|foot|feet|inch(es)?|(nautical_)?miles?|radians?|[kK]elvin|(degrees?_)?Celsius"
    r"|degrees?_[CK]|percent"
)
_POWER = rf"({_SYMBOL}|{_NAME})((\^|\*\*)?-?[1-9])?"
_KNOWN_UNIT = re.compile(rf"%|1|1e-\d+|(1/)?{_POWER}(([ .*]| ?/ ?){_POWER})*")
_PRESSURE = re.compile(r".*(Pa|pascals?|bars?)")


def time_attributes(metadata: Metadata) -> dict[str, str]:
    # CF demands "<unit> since <date>", and xarray turns times with such units into dates. UDUNITS,
    # cftime and VTK take the word in any letter case. xarray does not, and so keeps the numbers.
    labels = {"axis": "T", "standard_name": "time", "long_name": "time"}
    if date := metadata.date:
        return labels | {"units": f"seconds SINCE {date.text}", "calendar": date.calendar}
    lacking = "reference date" if "time" in metadata.units else "unit of time or reference date"
    return labels | {
        "units": "seconds SINCE 1970-01-01 00:00:00",
        "comment": f"The case has no {lacking}. The units hold a placeholder, as CF demands one.",
    }


def date_attributes(metadata: Metadata) -> dict[str, str] | None:
    """For a copy of the times that xarray does decode."""
    if (date := metadata.date) is None:
        return None
    return {"long_name": "date", "units": f"seconds since {date.text}", "calendar": date.calendar}


def axis_attributes(name: str, metadata: Metadata) -> dict[str, str]:
    labels = {"bounds": f"{name}_bounds"} | _unit_attributes(metadata.units.get(name))
    if name != "z":
        return labels
    implied = "down" if _PRESSURE.fullmatch(labels.get("units", "")) else "up"
    return {"units": "1"} | labels | {"positive": metadata.z_points or implied}


def density_attributes(axes: str, metadata: Metadata) -> dict[str, str]:
    labels = {"long_name": "density", "cell_methods": f"{': '.join(axes)}: mean"}
    return labels | _unit_attributes(metadata.units.get("rho"))


def _unit_attributes(given: str | None) -> dict[str, str]:
    """`units` in a spelling that CF allows, and `original_units` if that is not the given one."""
    if given is None:
        return {}
    if _KNOWN_UNIT.fullmatch(given.strip()):
        return {"units": given.strip()}
    # The grid is flat in its coordinates, and "degrees_east" would put it on a sphere.
    angle = re.fullmatch(
        r"(deg(rees?)?|°)[ _]?(e|n|w|s|east|north|west|south)?", given.strip().lower()
    )
    unit = "degrees" if angle else length_symbol(given)
    return ({"units": unit} if unit else {}) | ({"original_units": given} if unit != given else {})
