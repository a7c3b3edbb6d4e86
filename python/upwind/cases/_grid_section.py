"""The [grid] table."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import numpy as np

from .. import problems
from .._base.checks import Array, Mask, integer
from .._base.stored import Box, Stored
from .._grid import Grid
from ..io._metadata import Metadata
from ..io._readers import geometry, grid_variables, has_data
from ._expression import Expression
from ._sections import read_components, read_field, read_layout, read_problem
from ._table import Table

_FROM_DATA = "data"


class GridSection:
    def __init__(
        self, table: Table, velocity: Table, problem: problems.Problem | None, metadata: Metadata
    ) -> None:
        self._table, self._velocity = table, velocity
        self._problem = None if "file" in table else read_problem(table, problem)
        self._shape = table.numbers("shape")
        self._options = {k: table.numbers(k) for k in ("lower", "upper") if k in table}
        if "boundary" in table:
            self._options["boundary"] = table.get("boundary")
        if table.one_of("file", "shape") == "file":
            self._take_from_file(metadata)
        elif self._problem is not None and table.one_of("shape", "resolution") == "resolution":
            with table.about("resolution"):
                self._resolution = integer("resolution", table.numbers("resolution"), 1)
        elif self._shape is None:
            raise table.missing("shape", "resolution" if self._problem else "file")
        with table.about():
            self.grid = self.at(None)
        table.finish()

    def at(self, n: int | None) -> Grid:
        """The grid as written, or with n cells along x and the other axes in proportion."""
        options, shape, inside = dict(self._options), self._shape, None
        if shape is not None:
            shape = Grid(shape).shape
            shape = shape if n is None else tuple(max(1, round(m * n / shape[0])) for m in shape)
        if self._problem is not None:
            model = self._problem.grid(shape[0] if shape else n or self._resolution)
            shape = model.shape if shape is None else shape * (model.ndim if len(shape) == 1 else 1)
            if len(shape) != model.ndim or (model.inside is not None and shape != model.shape):
                raise ValueError(
                    f"shape {shape} does not suit {self._problem.name}: set resolution"
                )
            options = {
                "lower": model.lower,
                "upper": model.upper,
                "boundary": model.boundary,
            } | options
            inside = model.inside
        if "inside" in self._table:
            with self._table.about("inside"):
                inside = self._inside(Grid(shape, **options))
        return Grid(shape, **options, inside=inside)

    def _take_from_file(self, metadata: Metadata) -> None:
        table = self._table
        with table.about("file"):
            names = table.get("variables")
            if names is None and self._velocity.entries.get("file") == table.entries["file"]:
                names = self._velocity.entries.get("variables")
            variables = grid_variables(table.paths("file"), names, read_layout(table))
            self._shape, lower, upper = geometry(variables, box_given="upper" in table)
            coordinates = variables[0].coordinates
            if coordinates and {"lower", "upper"} & set(self._options):
                raise ValueError("the file has coordinates, so lower and upper must be left out")
        self._options = {"lower": lower, "upper": upper, "boundary": "wall"} | self._options
        metadata.note_axes(variables[0])

    def _inside(self, box: Grid) -> Any:
        entry = self._table.get("inside")
        if isinstance(entry, str) and entry.strip().lower() == _FROM_DATA:
            if "file" not in self._velocity:
                raise ValueError(
                    '"data" means where the velocity\'s file has values, but it has no file'
                )
            with self._velocity.about("file"):
                return has_data(
                    read_components(self._velocity, box), box, self._velocity.get("location")
                )
        table = self._table.child(
            "inside", entry if isinstance(entry, dict) else {"expression": entry}
        )
        values = read_field(table, box)
        table.finish()
        if values is None:
            raise table.missing("expression", "file")
        return Stored(box.shape, functools.partial(_read_mask, table.path, values, box.centers))


def _read_mask(
    case: Path, values: Expression | Stored, centres: tuple[Array, ...], part: Box
) -> Mask:
    if isinstance(values, Stored):
        found = values[part]
    else:
        lines = [x[cells] for x, cells in zip(centres, part, strict=True)]
        found = values(*np.meshgrid(*lines, indexing="ij", sparse=True))
    if not (np.isin(found, (0, 1)) | np.isnan(found)).all():
        raise ValueError(f"{case}: grid.inside must be 1 or 0 everywhere, as a comparison is")
    return np.broadcast_to(found == 1, [cells.stop - cells.start for cells in part])
