"""Rewords what the solver says about its arguments, for those who wrote a case file instead."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._base.checks import warn

_AVERAGES_TO_NOTHING = r"(rho0|source)(?:\[(\d+)\])? is 0 at every sample"
_ONE_TRACER = r"\b(rho0|(?:source|inflow)(?:_factor)?|inflow at \w+|decay|diffusivity)\[(\d+)\]"
_REMEDIES = {
    "end the grid at a lower latitude, or leave them out with inside=": (
        "put region = { lat = [-75, 75] } under [grid], or narrow its lat if it has no file"
    ),
    "pass it through divergence_free": "set project = true under [velocity]",
}


def reworded(text: str) -> str:
    for in_python, in_a_case in _REMEDIES.items():
        text = text.replace(in_python, in_a_case)
    return text


@contextlib.contextmanager
def in_the_words_of_a_case(path: Path, tracers: Sequence[str]) -> Iterator[None]:
    show, empty = warnings.showwarning, []

    def hold_back(message: Warning | str, *arguments: Any, **options: Any) -> None:
        if found := re.match(_AVERAGES_TO_NOTHING, str(message)):
            empty.append(found.groups())
        else:
            if isinstance(message, Warning) and (text := reworded(str(message))) != str(message):
                message = type(message)(text)
            show(message, *arguments, **options)

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("always", _AVERAGES_TO_NOTHING)
            warnings.showwarning = hold_back
            yield
    except ValueError as error:
        if tracers and re.search(_ONE_TRACER, text := str(error)):
            error.args = (re.sub(_ONE_TRACER, lambda m: f"{m[1]} of {tracers[int(m[2])]!r}", text),)
        raise
    for argument, index in dict.fromkeys(empty):
        table = "initial" if argument == "rho0" else argument
        whose = "" if index is None else f" of {tracers[int(index)]!r}"
        warn(
            f"{path}: {table}.expression{whose} is 0 at every sample, so it averages to nothing. "
            "If it is smaller than a cell, give it as points = { positions = [...], masses = "
            "[...] }, or refine the grid; check too that it lies in the grid's box. If 0 is "
            "meant, write expression = 0"
        )
