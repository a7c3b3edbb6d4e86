"""Errors at several resolutions, the orders they show, and their tables."""

from __future__ import annotations

import csv
import html
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.checks import Array

_MATHS = {"H-1": "$H^{-1}$", "W1": "$W_1$", "Linf": r"$L^\infty$"}
_LATEX_ESCAPES = str.maketrans(
    {mark: "\\" + mark for mark in "_&%#${}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `convergence_study`. Print it for a table; `upwind.plot.study` draws it.

    Attributes
    ----------
    name : str
        Of the problem.
    reference : str
        What the runs were compared with.
    resolutions : tuple of int
    h : ndarray
        The longest cell edge at each resolution. On a `Mesh`, the edge of a square or cube with
        the mean volume of its cells.
    errors : mapping
        For each measure, the error at each resolution.
    brackets : mapping
        For each transport distance, its lower and upper bounds as two rows.
    scheme : str
        That of the runs. Tables and plots name it, unless it is the default.
    """

    name: str
    reference: str
    resolutions: tuple[int, ...]
    h: Array
    errors: Mapping[str, Array]
    brackets: Mapping[str, Array]
    scheme: str = "upwind"

    @property
    def orders(self) -> dict[str, list[float | None]]:
        """For each measure, the order between successive resolutions; None where an error is 0."""
        pairs = [slice(i, i + 2) for i in range(len(self.h) - 1)]
        return {k: [_slope(self.h[p], e[p]) for p in pairs] for k, e in self.errors.items()}

    @property
    def fitted_orders(self) -> dict[str, float | None]:
        """For each measure, the least-squares order over all resolutions."""
        return {name: _slope(self.h, errors) for name, errors in self.errors.items()}

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes resolutions, widths, errors, brackets and orders in full precision."""
        columns: dict[str, list[float | None]] = {"n": [*self.resolutions], "h": self.h.tolist()}
        for name, errors in self.errors.items():
            columns[name] = errors.tolist()
            for bound, values in zip(("lower", "upper"), self.brackets.get(name, ()), strict=False):
                columns[f"{name}_{bound}"] = values.tolist()
            columns[f"{name}_order"] = [None, *self.orders[name]]
        write_columns(path, columns)

    def to_latex(self) -> str:
        """The table as a LaTeX ``tabular``, which needs no package."""

        def heading(text: str) -> str:
            label = typeset(text)
            return label if label != text else one_line(text).translate(_LATEX_ESCAPES)

        def entry(text: str) -> str:
            digits, _, exponent = text.partition("e")
            return rf"${digits} \cdot 10^{{{int(exponent)}}}$" if exponent else text

        labels, *numbers = self._rows()
        rows = [map(heading, labels), *(map(entry, row) for row in numbers)]
        header, *body, fit = (" & ".join(row) + r" \\" for row in rows)
        opening = rf"\begin{{tabular}}{{{'r' * len(labels)}}}"
        lines = [
            f"% {one_line(self._caption())}",
            opening,
            header,
            r"\hline",
            *body,
            r"\hline",
            fit,
        ]
        return "\n".join([*lines, r"\end{tabular}", ""])

    def __repr__(self) -> str:
        return aligned(self._caption(), self._rows())

    def _repr_html_(self) -> str:
        rows = ""
        for i, row in enumerate(self._rows()):
            tag = "td" if i else "th"
            rows += "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in row) + "</tr>"
        return f"<table><caption>{html.escape(self._caption())}</caption>{rows}</table>"

    def _caption(self) -> str:
        return f"{with_scheme(self.name, self.scheme)}, against {self.reference}"

    def _rows(self) -> list[tuple[str, ...]]:
        columns = [["n", *map(str, self.resolutions), "fit"]]
        for name, errors in self.errors.items():
            columns.append([name, *(f"{error:.4e}" for error in errors), ""])
            for bound, values in zip(("lower", "upper"), self.brackets.get(name, ()), strict=False):
                columns.append([bound, *(f"{value:.4e}" for value in values), ""])
            orders = [None, *self.orders[name], self.fitted_orders[name]]
            columns.append(["order", *("" if p is None else f"{p:.3f}" for p in orders)])
        return list(zip(*columns, strict=True))


def with_scheme(title: str, scheme: str) -> str:
    """The default scheme goes without saying, as does one that the title ends in."""
    return title if scheme == "upwind" or title.endswith(f", {scheme}") else f"{title}, {scheme}"


def aligned(caption: str, rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
    return "\n".join([caption, *lines])


def typeset(measure: str) -> str:
    """A measure's name for LaTeX and matplotlib."""
    return _MATHS.get(measure) or re.sub(r"^L([\d.]+)$", r"$L^{\1}$", measure)


def one_line(text: str) -> str:
    """Without line breaks or other characters that cannot be printed."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def write_columns(
    path: str | os.PathLike[str], columns: Mapping[str, Sequence[float | str | None]]
) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = zip(*columns.values(), strict=True)
        csv.writer(file, lineterminator="\n").writerows([list(columns), *rows])


def _slope(h: Array, errors: Array) -> float | None:
    return float(np.polyfit(np.log(h), np.log(errors), 1)[0]) if (errors > 0).all() else None
