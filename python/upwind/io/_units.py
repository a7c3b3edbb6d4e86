"""Units of length, time and speed: those of UDUNITS, and the looser spellings of real files."""

from __future__ import annotations

import functools
import math
import re
import unicodedata

from .._base.extras import is_installed, require

NO_UNIT = ("", "1", "-")  # How files say that a number has none.
# What UDUNITS lacks, or takes for something else: its "a" is an area, and its "kt" a mass.
_RESPELLED = {
    r"a|yrs?|years?|annum": "Julian_year",
    r"mins": "minute",
    r"hrs": "hour",
    r"kts?|kn": "knot",
    r"mps": "m/s",
    r"km?ph": "km/h",
    r"mph": "mile/h",
}
# For installs that have xarray but lack cf-units.
_USUAL = {
    r"m|met(er|re)s?": (1.0, "m"),
    r"km|kilomet(er|re)s?": (1e3, "m"),
    r"cm|centimet(er|re)s?": (1e-2, "m"),
    r"mm|millimet(er|re)s?": (1e-3, "m"),
    r"um|micromet(er|re)s?|microns?": (1e-6, "m"),
    r"s|secs?|seconds?": (1.0, "s"),
    r"ms|milliseconds?": (1e-3, "s"),
    r"us|microseconds?": (1e-6, "s"),
    r"ns|nanoseconds?": (1e-9, "s"),
    r"mins?|minutes?": (60.0, "s"),
    r"h|hrs?|hours?": (3600.0, "s"),
    r"d|days?": (86400.0, "s"),
    r"weeks?": (7 * 86400.0, "s"),
    r"a|yrs?|years?": (365.25 * 86400, "s"),
    r"kts?|kn|knots?": (1852 / 3600, "m/s"),
}
_PIXEL = re.compile(r"px|pix|pixels?", re.IGNORECASE)
_FRAME = re.compile(r"frames?|dt|delta_?t", re.IGNORECASE)
_DEGREES = re.compile(r"(decimal[ _]|arc_?)?(deg|°)(?!(rees?)?[ _]?[ckf])", re.IGNORECASE)
_INVERSE = r"\s*(?:\^|\*\*)?[({]?-1[)}]?"
_SPEEDS = [
    re.compile(r"(.+?)\s*(?:/|[ _]per[ _])\s*(\w+)", re.IGNORECASE),
    re.compile(rf"(.+?)[ .*]+(\w+?){_INVERSE}"),
    re.compile(rf"(\w*m)(s|sec|h|hr|d|day|a|yr){_INVERSE}", re.IGNORECASE),  # "ms-1"
]
_SIGNS = str.maketrans("\u2212·⋅μ", "-..u", "\ufeff")
_SYMBOLS = {1e3: "km", 1.0: "m", 1e-2: "cm", 1e-3: "mm", 1e-6: "um"}


def metres_in(unit: str) -> float | None:
    return _size(unit, "m")


def seconds_in(unit: str) -> float | None:
    """None for months, which differ in length."""
    return _size(unit, "s")


def length_symbol(unit: str) -> str | None:
    return _SYMBOLS.get(metres_in(unit) or 0)


def is_angle(unit: str) -> bool:
    """Whether the unit is degrees of arc."""
    return _DEGREES.match(_plain(unit)) is not None


def is_pixel(unit: str) -> bool:
    return _PIXEL.fullmatch(_plain(unit)) is not None


def length_ratio(unit: str, other: str) -> float | None:
    """How many of `other` make one `unit`, if they can be compared."""
    ours, theirs = metres_in(unit), metres_in(other)
    if ours and theirs:
        return ours / theirs
    alike = any(kind(unit) and kind(other) for kind in (is_angle, is_pixel))
    return 1.0 if alike or _plain(unit).lower() == _plain(other).lower() else None


def speed_parts(unit: str) -> tuple[str, float] | None:
    """The unit of length, and the seconds in the unit of time. A frame counts as 1."""
    length, time = _split(unit)
    if seconds := 1.0 if _FRAME.fullmatch(time) else seconds_in(time):
        return length, seconds
    speed = _size(unit, "m/s")
    return ("m", 1 / speed) if speed else None


def counts_frames(speed: str) -> bool:
    """Whether a speed is a displacement from one image to the next."""
    return _FRAME.fullmatch(_split(speed)[1]) is not None


def _split(speed: str) -> tuple[str, str]:
    text = _plain(speed)
    if is_pixel(text):
        return text, "frame"
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _SPEEDS)), None)
    return (match[1], match[2]) if match else ("", "")


def _plain(unit: str) -> str:
    """Without superscripts, typographic signs and enclosing brackets."""
    text = unicodedata.normalize("NFKC", unit).translate(_SIGNS).strip()
    return re.sub(r"^[\[(]([^()]*)[\])]$", r"\1", text).strip()


@functools.cache
def _size(unit: str, base: str) -> float | None:
    """Letter case counts where it makes sense: "Mm" is not "mm", but "KM" is "km"."""
    text = _plain(unit)
    if not text or re.search(r"month|\b(since|after|from|ref)\b|@", text.lower()):
        return None
    lower = text.lower()
    if not is_installed("cf_units"):
        return _usual_size(text, base)
    cf_units = require("cf_units", "netcdf", "reading units")
    respelled = [name for pattern, name in _RESPELLED.items() if re.fullmatch(pattern, lower)]
    for spelling in respelled or [text, lower]:
        try:
            with cf_units.suppress_errors():
                # Not is_convertible, for which a frequency is a time.
                ratio = cf_units.Unit(spelling) / cf_units.Unit(base)
                if ratio.is_dimensionless():
                    return _tidied(ratio.convert(1.0, "1"))
        except ValueError:
            continue
    return None


def _usual_size(text: str, base: str) -> float | None:
    """Other units are unknown, and so are refused where they would have to be converted."""
    if text in ("Mm", "Ms"):  # Mega, not milli.
        return None
    sizes = (size for pattern, size in _USUAL.items() if re.fullmatch(pattern, text.lower()))
    return next((factor for factor, kind in sizes if kind == base), None)


def _tidied(factor: float) -> float:
    """UDUNITS multiplies its way to a factor, and may miss a round one by a bit."""
    rounded = float(f"{factor:.10g}")
    return rounded if math.isclose(rounded, factor, rel_tol=1e-15) else factor
