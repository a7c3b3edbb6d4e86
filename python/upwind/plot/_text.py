"""Text that matplotlib must not take for a formula."""

from __future__ import annotations

import textwrap
from typing import Any

from matplotlib import rcParams
from matplotlib.mathtext import MathTextParser

from .._studies.study import one_line

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def maths_if_valid(text: object) -> dict[str, Any]:
    """Options for a caller's text, which may hold formulas or merely dollar signs."""
    if "$" in str(text) and not rcParams["text.usetex"]:
        try:
            for line in str(text).split("\n"):
                MathTextParser("path").parse(line)
        except ValueError:
            return PLAIN
    return {"parse_math": rcParams["text.parse_math"]}


def wrapped(text: str, width: int, lines: int = 3) -> str:
    return textwrap.fill(one_line(text), width, max_lines=lines, placeholder="…")
