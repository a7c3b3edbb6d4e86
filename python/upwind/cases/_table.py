"""The tables of a case file. Errors name the file and the key."""

from __future__ import annotations

import contextlib
import math
import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._base.checks import brief, suggestion
from ..io._choice import ChoiceNeeded
from ..io._text import read_text
from ._expression import Expression
from ._paths import matches

_FILE = ["file", "rows", "decimal", "dimensions", "select", "index", "units"]
_FIELD = ["expression", *_FILE, "variable", "frame", "interpolate"]
_VELOCITY = [
    *("expression", "stream_function", "problem", *_FILE, "variables", "times", "location"),
    "directions",
    *("frame", "interpolate", "period", "points", "tol", "project", "factor"),
    *("reverse_at", "backwards_from"),
]
_POINTS = ["positions", "masses"]
_SIDES = [f"{axis}_{end}" for axis in "xyz" for end in ("low", "high")]
SCHEMA = {
    "": [
        "title",
        "problem",
        "scheme",
        "form",
        "diffusivity",
        "decay",
        "grid",
        "mesh",
        "initial",
        "velocity",
        "source",
        "inflow",
        "time",
        "output",
        "converge",
    ],
    "problem": ["name", "exponent", "s", "period", "periods"],
    "grid": [
        "shape",
        "lower",
        "upper",
        "boundary",
        "inside",
        "problem",
        "resolution",
        *_FILE,
        *(
            "variables",
            "location",
            "directions",
            "region",
            "thickness",
            "edges",
            "lon",
            "lat",
            "z",
            "radius",
        ),
    ],
    "mesh": [
        *("file", "name", "radius", "periodic", "groups", "boundary"),
        *("generator", "shape", "lower", "upper", "resolution", "jitter", "seed"),
        *("diagonal", "strips"),
    ],
    "grid.inside": _FIELD,
    "grid.thickness": _FIELD,
    "diffusivity": [*_FIELD, "name"],
    "decay": [*_FIELD, "name"],
    "initial": [*_FIELD, "points", "problem", "name"],
    "initial.points": _POINTS,
    "velocity": [*_VELOCITY, "pieces"],
    "velocity.pieces": [*_VELOCITY, "until"],
    "source": [*_FIELD, "points", "factor", "name"],
    "source.points": _POINTS,
    "inflow": ["expression", *_SIDES, "factor", "name"],
    "time": ["start", "end", "dt", "courant", "scheme"],
    "output": ["snapshots", "measures", "movie", "vtk", "checkpoint_seconds"],
    "converge": ["resolutions", "measures", "reference", "exact"],
}


def as_key(written: str) -> str:
    return re.sub(r"[- ]", "_", written.strip().lower())


class Table:
    def __init__(self, path: Path, name: str, entries: Any, root: Table | None = None) -> None:
        self.path, self.name = path, name
        self.root: Table = self if root is None else root
        # The root gathers these for the whole case.
        self.files: list[Path] = []
        self.findings: dict[str, list[str]] = {}
        self.readings: dict[str, Any] = {}  # By table, while the case is being read.
        if not isinstance(entries, dict):
            raise ValueError(f"{path}: {name} must be a table, [{name}], got {brief(entries)}")
        kind = "problem" if name.endswith(".problem") else re.sub(r"\[\d+\]", "", name)
        self.entries: dict[str, Any] = {}
        for written, value in entries.items():
            key = as_key(written)
            may_be_a_group = kind == "inflow" and "mesh" in self.root
            if key not in SCHEMA[kind] and not may_be_a_group:
                homes = [f"[{other}]" for other, keys in SCHEMA.items() if other and key in keys]
                hint = f"; {key} belongs in {' or '.join(homes)}" if homes else ""
                if not homes and key in SCHEMA[""]:
                    hint = f"; {key} belongs at the top of the file, before any [table]"
                raise ValueError(
                    f"{path}: unknown key {self._dotted(written)!r}: "
                    f"{suggestion(key, SCHEMA[kind])}{hint}"
                )
            if key in self.entries:
                raise ValueError(f"{path}: the key {self._dotted(key)!r} is given twice")
            self.entries[key] = value
        self._unread = set(self.entries)

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __bool__(self) -> bool:
        return bool(self.entries)

    def get(self, key: str, default: Any = None) -> Any:
        self._unread.discard(key)
        return self.entries.get(key, default)

    def table(self, key: str) -> Table:
        return self.child(key, self.get(key, {}))

    def child(self, key: str, entries: Any) -> Table:
        return Table(self.path, self._dotted(key), entries, self.root)

    def one_of(self, *keys: str) -> str | None:
        present = [key for key in keys if key in self]
        if len(present) > 1:
            raise ValueError(
                f"{self.path}: [{self.name}] has both {present[0]} and {present[1]}: keep one"
            )
        return present[0] if present else None

    def missing(self, *keys: str) -> ValueError:
        return ValueError(f"{self.path}: [{self.name}] needs the key {' or '.join(keys)}")

    def finish(self) -> None:
        """A valid key that nothing has read would be ignored in silence."""
        for key in sorted(self._unread):
            raise ValueError(
                f"{self.path}: {self._dotted(key)} has no effect beside the other keys: remove it"
            )

    @contextlib.contextmanager
    def about(self, key: str = "") -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, OverflowError, FileNotFoundError) as error:
            if str(error).startswith(f"{self.path}: "):
                raise
            text = str(error)
            if isinstance(error, ChoiceNeeded):
                text = error.in_toml()
            parts = [str(self.path), self._dotted(key), text]
            located = ValueError(": ".join(filter(None, parts)))
            located.__dict__.update(error.__dict__)  # Keeps the mark that all ranks know of it.
            raise located from None

    def expression(
        self, key: str, variables: Sequence[str], radius: float | None = None
    ) -> Expression:
        with self.about(key):
            return Expression(self.get(key), variables, radius)

    def numbers(self, key: str, default: Any = None, **known: float) -> Any:
        """A number or a list of them, each of which may be a formula. Whole numbers are ints."""
        with self.about(key):
            return self.number_in(self.get(key), **known) if key in self else default

    def number_in(self, value: Any, **known: float) -> Any:
        if isinstance(value, list):
            return [self.number_in(entry, **known) for entry in value]
        if isinstance(value, bool):
            raise TypeError(f"expected a number, got {str(value).lower()}")
        finite_already = isinstance(value, float) and math.isfinite(value)
        result = value if finite_already else float(Expression(value, list(known))(*known.values()))
        if not math.isfinite(result):
            raise ValueError(f"{brief(value)} is not a finite number")
        return int(result) if result.is_integer() and abs(result) < 2**53 else result

    def flag(self, key: str) -> bool:
        value = self.get(key, False)
        text = str(value).strip().lower()
        if text not in ("true", "false", "yes", "no", "1", "0"):
            raise ValueError(
                f"{self.path}: {self._dotted(key)} must be true or false, got {brief(value)}"
            )
        return text in ("true", "yes", "1")

    def paths(self, key: str) -> Path | list[Path]:
        """Relative to the case file, with patterns expanded."""
        value, found = self.get(key), []
        with self.about(key):
            for name in value if isinstance(value, list) else [value]:
                if not isinstance(name, str):
                    raise TypeError(f"expected a path in quotes, got {brief(name)}")
                found += matches(self.path.parent, name)
        self.root.files.extend(found)
        return found if isinstance(value, list) or len(found) > 1 else found[0]

    def _dotted(self, key: str) -> str:
        return ".".join(filter(None, [self.name, key]))


def read_case_file(path: Path) -> tuple[str, dict[str, Any]]:
    if not path.is_file():
        raise FileNotFoundError(f"there is no case file {path}")
    text = read_text(path)
    # Word processors curl quotes and put in spaces that do not break.
    plain = text.translate(str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' "))
    errors = []
    for candidate in (
        text,
        re.sub(r"(?<==)(\s*)(True|TRUE|False|FALSE)\b", lambda m: m[0].lower(), plain),
    ):
        try:
            return text, tomllib.loads(candidate)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            errors.append(str(error))
    place = re.search(r"line (\d+)", errors[-1])
    line = f" in {brief(text.split(chr(10))[int(place[1]) - 1].strip())}" if place else ""
    raise ValueError(
        f"{path}: not valid TOML: {errors[-1]}{line}. Text and formulas need quotes, decimals a "
        "point, and paths forward slashes"
    )
