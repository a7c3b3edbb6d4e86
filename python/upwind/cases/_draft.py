"""The commented case file that `upwind inspect` writes."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import textwrap
from pathlib import Path
from typing import Any

from .._grid import chart_of, geometry_of
from ..io._choice import ChoiceNeeded, as_toml
from ._calendar import Calendar
from ._conclusions import by_topic, stable_step
from ._first_try import FirstTry, first_try, first_try_on_a_mesh
from ._inspection import OF_THE_BOX, GridInspection, Inspection, MeshInspection
from ._paths import matches
from ._sections import radius_of

_OF_THE_GRID = (*OF_THE_BOX, "region", "name")
_MOST_LISTED = 4
_MOST_UPDATES = 2e10  # Of cells: some seconds of work.
_SLIGHT = 1e-5  # Of speed / cell width: the divergence that single precision leaves.
_SPANS = {"days": 86400, "hours": 3600, "minutes": 60}


def draft(found: Inspection, folder: Path) -> str:
    """The text of a case that runs if it is saved in this folder."""
    tables, (blob, duration) = _tables(found, _file_key(found.paths, folder))
    sections = [
        _comment("Written by upwind inspect, which understood the following."),
        *(_comment(line, "  ") for line in by_topic(found.findings)),
        _key("title", found.paths[0].stem),
        *_form_hint(found),
        *tables,
        *("\n[initial]", _comment(_about_the_blob(found)), _key("expression", blob)),
        *("\n[time]", *_time(found, duration)),
        "\n[output]",
        _key("snapshots", 20, "Equal intervals, or a list of times."),
        _key("movie", "gif"),
    ]
    return "\n".join(sections) + "\n"


@functools.singledispatch
def _tables(found: Inspection, file: str) -> tuple[list[str], FirstTry]:
    """Those of the domain and of the velocity."""
    raise TypeError(found)


@_tables.register
def _(found: GridInspection, file: str) -> tuple[list[str], FirstTry]:
    # In a lone array, the components would pass for one more axis of the grid.
    is_lone = len(found.paths) == 1 and found.paths[0].suffix in (".npy", ".npz")
    by_shape = is_lone and not found.reading.has_coordinates
    extent = _key("shape", found.grid.shape) if by_shape else file
    lines = ["\n[grid]", extent, *_grid(found), *_keys(found, for_the_grid=True)]
    return [*lines, *_velocity(found, file)], first_try(found.grid, found.faces)


@_tables.register
def _(found: MeshInspection, file: str) -> tuple[list[str], FirstTry]:
    kinds = 'One kind, or one for each group, as { inlet = "open" }; the rest are then walls.'
    lines = ["\n[mesh]", file, _comment(kinds), _key("boundary", found.boundary)]
    lines += _keys(found, for_the_grid=True)
    if found.stand_in:
        note = "CHECK THIS: the file has no velocity, so this one is made up."
        lines += ["\n[velocity]", _key("expression", found.stand_in, note)]
    else:
        lines += _velocity(found, file)
    return lines, first_try_on_a_mesh(found.grid, found.faces[0])


def _velocity(found: Inspection, file: str) -> list[str]:
    return ["\n[velocity]", file, *_keys(found, for_the_grid=False), *_velocity_hints(found)]


def _grid(found: GridInspection) -> list[str]:
    kinds = 'Or "wall", "periodic", or one entry per axis.'
    lines = [_key("boundary", found.boundary, kinds)]
    if found.has_land:
        lines.append(_key("inside", "data", "Leaves out land, and cells without values."))
    if chart_of(found.grid).radius and "region" not in found.keys:
        lat = chart_of(found.grid).corners[1]
        low, high = float(lat.min()), float(lat.max())
        band = [round(low + share * (high - low), 2) for share in (1 / 9, 8 / 9)]
        lines.append("# " + _key("region", {"lat": band}, "Cuts out a part; lon works too."))
    return lines


def _keys(found: Inspection, *, for_the_grid: bool) -> list[str]:
    """Those under [velocity] serve the grid too, as it names the same file."""
    lines = []
    for key, value in found.keys.items():
        if key != "boundary" and (key in _OF_THE_GRID) == for_the_grid:
            lines += [_comment(about(choice)) for choice in found.choices if choice.key == key]
            lines.append(_key(key, value))
    return lines


def about(choice: ChoiceNeeded) -> str:
    lead = "CHECK THIS, it is a guess" if choice.is_guess else "A choice"
    return f"{lead}: {choice.problem.rstrip('.')}.{other_options(choice)}"


def other_options(choice: ChoiceNeeded) -> str:
    """A sentence, unless the problem names them all."""
    unlisted = any(str(option) not in choice.problem for option in choice.options)
    return f" The options: {', '.join(map(str, choice.options))}." if unlisted else ""


def _velocity_hints(found: Inspection) -> list[str]:
    lines = ["# " + _key("project", True, "Removes the divergence.")]
    if math.isfinite(found.last):
        times = sorted(found.flow.times)
        period = _plain(2 * times[-1] - times[-2] - times[0])
        lines += [
            "# " + _key("period", period, "Loops the frames."),
            "# " + _key("backwards_from", _plain(found.last), "Finds where the blob came from."),
        ]
    return lines


def _form_hint(found: Inspection) -> list[str]:
    geometry = geometry_of(found.grid)
    divergence = float(abs(geometry.divergence(found.faces)).max())
    if found.grid.ndim == 3 or divergence <= _SLIGHT * geometry.largest_rate(found.faces):
        return []
    note = (
        "The flow has divergence, as one level of a deeper flow does. What floats then piles up "
        "where it converges. For a concentration, which the fluid keeps, use the next line."
    )
    return [_comment(note), "# " + _key("form", "advective")]


def _about_the_blob(found: Inspection) -> str:
    if radius_of(found.grid):
        return "A blob in the flow. distance(lon, lat) is along the sphere, in metres."
    return "A blob in the flow, in the grid's coordinates."


def _time(found: Inspection, duration: float) -> list[str]:
    step = stable_step(found.grid, found.flow.velocity, found.typical_time)
    steps = min(max(_MOST_UPDATES / math.prod(found.grid.shape), 200), 1e5)
    duration = min(duration, steps * step)
    start, notes = found.start, []
    end: Any = _plain(found.last)
    if duration < found.last - start or math.isinf(found.last):
        duration = duration if math.isfinite(duration) else 1.0
        spans = [(name, s) for name, s in _SPANS.items() if found.unit and duration >= 2 * s]
        name, seconds = spans[0] if spans else ("", 1)
        count = _plain(_rounded_down(duration / seconds, whole=bool(name)))
        end = f"{count} * {seconds}" if name and not start else _plain(start + count * seconds)
        notes += [f"After {count} {name}."] if name else ["In seconds."] * bool(found.unit)
        notes += [f"The frames end at {found.last:.15g}."] * math.isfinite(found.last)
    else:
        notes.append(f"The last frame{', in seconds' if found.unit else ''}.")
    lines = [_key("start", _plain(start), "The first frame.")] if start else []
    if found.flow.date:
        date = Calendar(found.flow.date).date_at(0).text
        lines.append(_comment(f'Times are seconds after "{date}", or dates in this form.'))
    return [*lines, _key("end", end, " ".join(notes))]


def _file_key(paths: list[Path], folder: Path) -> str:
    """Files in or below the folder move with it. Many are named by a pattern, if one fits."""
    folder = folder.resolve()
    whole = [path.parent.resolve() / path.name for path in paths]
    names = [(p.relative_to(folder) if p.is_relative_to(folder) else p).as_posix() for p in whole]
    if len(names) > _MOST_LISTED:
        head = _shared_start(names)
        tail = _shared_start([name[len(head) :][::-1] for name in names])[::-1]
        pattern = f"{head}*{tail}"
        with contextlib.suppress(FileNotFoundError):
            names = [pattern] if matches(folder, pattern) == whole else names
    if len(names) == 1:
        return _key("file", names[0])
    if len(line := _key("file", names)) <= 100:
        return line
    return "file = [\n" + "".join(f"    {as_toml(name)},\n" for name in names) + "]"


def _shared_start(names: list[str]) -> str:
    """Up to the number in which they differ."""
    alike = itertools.takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike).rstrip("0123456789")


def _key(key: str, value: Any, note: str = "") -> str:
    return f"{key} = {as_toml(value)}" + (f"  # {note}" if note else "")


def _comment(text: str, indent: str = "") -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    first, others = f"# {indent}", f"# {indent * 2}"
    return textwrap.fill(
        printable, 100, initial_indent=first, subsequent_indent=others, break_long_words=False
    )


def _rounded_down(value: float, *, whole: bool) -> float:
    """To two digits."""
    unit = max(10.0 ** (math.floor(math.log10(value)) - 1), whole)
    return math.floor(value / unit) * unit


def _plain(value: float) -> float:
    value = float(f"{value:.15g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
