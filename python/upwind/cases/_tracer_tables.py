"""Which of [initial], [source] and [inflow] belongs to which tracer.

Both spellings become one table for each tracer:

    [[initial]]
    expression = "x"          [initial]
    [[initial]]               expression = ["x", "y"]
    expression = "y"
"""

from __future__ import annotations

import re

from .._base.checks import brief, suggestion
from ..io._text import as_unicode
from ..io._vtk import OWN_ARRAYS
from ._table import Table


def initial_tables(root: Table) -> tuple[list[Table], tuple[str, ...]]:
    """The tables and the tracers' names. A plain case has one table and no names."""
    tables, listed = _split(root, "initial")
    if not listed and "name" not in tables[0]:
        return tables, ()
    names: list[str] = []
    for n, table in enumerate(tables):
        name = _name_in(table) if "name" in table else f"tracer_{n + 1}"
        if name.lower() in map(str.lower, [*names, *OWN_ARRAYS]):
            with table.about("name"):
                raise ValueError(f"the name {name!r} is taken: give each tracer one of its own")
        names.append(name)
    return tables, tuple(names)


def forcing_tables(root: Table, key: str, names: tuple[str, ...]) -> list[Table]:
    """One table that serves all tracers, or one for each. An empty one stands for none."""
    tables, _ = _split(root, key)
    if any("name" in table for table in tables):
        named = by_name(tables, names)
        return [named.get(name) or root.child(key, {}) for name in names]
    count = max(len(names), 1)
    if len(tables) not in (1, count):
        raise ValueError(
            f"{root.path}: {key} has {len(tables)} entries, but initial has {count} "
            f"tracer{'s' * (count > 1)}: give one entry for all tracers or one for each, or add "
            'tracers to [initial], as with name = ["a", "b"]'
        )
    return tables


def _split(root: Table, key: str) -> tuple[list[Table], bool]:
    """The tables, and whether they were written as a list."""
    entries = root.get(key, {})
    if not (entries and isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
        table = root.table(key)
        if not (count := _common_length(table)):
            return [table], False
        columns = {k: v if isinstance(v, list) else [v] for k, v in table.entries.items()}
        entries = [{k: v[n % len(v)] for k, v in columns.items()} for n in range(count)]
    return [root.child(f"{key}[{n + 1}]", entry) for n, entry in enumerate(entries)], True


def _common_length(table: Table) -> int:
    """Of the lists in a table, or 0 if it has none. A list of one entry fits any other."""
    lengths = {k: len(v) for k, v in table.entries.items() if isinstance(v, list)}
    count = max(lengths.values(), default=0)
    for key, length in lengths.items():
        with table.about(key):
            if not length:
                raise ValueError("the list is empty: give an entry for each tracer")
            if length not in (1, count):
                longest = max(lengths, key=lambda other: lengths[other])
                raise ValueError(
                    f"it has {length} entries, but {longest} has {count}: give one entry for all "
                    "tracers or one for each"
                )
    return count


def by_name(tables: list[Table], names: tuple[str, ...]) -> dict[str, Table]:
    known, found = {name.lower(): name for name in names}, {}
    for table in tables:
        if "name" not in table:
            raise table.missing("name, as another has it: name the tracer in all or in none")
        written = _name_in(table)
        with table.about("name"):
            if (name := known.get(written.lower())) is None:
                hint = suggestion(written, names) if names else "name it in [initial] too"
                raise ValueError(f"there is no tracer {written!r}: {hint}")
            if name in found:
                raise ValueError(f"the tracer {name!r} has two entries: join them into one")
        found[name] = table
    return found


def _name_in(table: Table) -> str:
    name = table.get("name")
    with table.about("name"):
        if not (isinstance(name, str) and re.fullmatch(r"[^\x00-\x1f]+", name.strip())):
            raise ValueError(f'expected one line of text, such as "dye", got {brief(name)}')
        if not name.isascii() and as_unicode(table.path.read_bytes()) is None:
            raise ValueError(f"{name!r} may be garbled, as the file is not UTF-8: save it as UTF-8")
    return name.strip()
