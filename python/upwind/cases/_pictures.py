"""The picture and the movie of a finished run, drawn from its file."""

from __future__ import annotations

import math
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.extras import require
from ..io._files import atomically
from ..io._results import Results
from ._case import Case

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_GIF_FRAMES = 200  # A GIF is put together in memory.
_FRAMES_PER_SECOND = 15
_UNIT_WIDTH = 30  # In characters.
# In inches. Halves make even numbers of pixels, as MP4 demands.
_PANEL, _LONG_PANEL, _HEADING = (4.5, 3.5), (7.0, 2.0), 0.5


def require_movie_writer(kind: str | None) -> Any:
    return require("imageio_ffmpeg", "movie", "an MP4 movie") if kind == "mp4" else None


def draw_final_state(case: Case, results: Results, path: Path) -> None:
    for figure in _frames(case, results, [-1]):
        with atomically(path) as draft:
            figure.savefig(draft, dpi=120)


def draw_movie(case: Case, results: Results, path: Path) -> None:
    import matplotlib
    from matplotlib import animation

    count = len(case.snapshots)
    ffmpeg = require_movie_writer(path.suffix[1:])
    shown = count if ffmpeg else min(count, _MOST_GIF_FRAMES)
    frames = _frames(case, results, np.linspace(0, count - 1, shown).round().astype(int).tolist())
    settings = {"animation.ffmpeg_path": ffmpeg.get_ffmpeg_exe()} if ffmpeg else {}
    writer = (animation.FFMpegWriter if ffmpeg else animation.PillowWriter)(_FRAMES_PER_SECOND)
    try:
        with (
            matplotlib.rc_context(settings),  # type: ignore[arg-type]
            # In a relative path, ffmpeg takes a colon for a protocol and a dash for an option.
            atomically(path.absolute()) as draft,
            writer.saving(next(frames), draft, dpi=100),
        ):
            writer.grab_frame()
            for _ in frames:
                writer.grab_frame()
    except subprocess.CalledProcessError as error:
        raise OSError(
            f"ffmpeg could not write {path} (status {error.returncode}). The run is complete: "
            '--resume draws the movie again, and movie = "gif" needs no ffmpeg'
        ) from None


def _frames(case: Case, results: Results, indices: Sequence[int]) -> Iterator[Figure]:
    """One figure, which shows these snapshots in turn. Each tracer has a panel and one scale."""
    from matplotlib.figure import Figure

    from ..plot._field import Picture
    from ..plot._scale import extremes
    from ..plot._text import PLAIN, wrapped

    def shortened(unit: str) -> str:
        return "" if unit.strip() in ("1", "-") else wrapped(unit, _UNIT_WIDTH, lines=1)

    units = {name: shortened(unit) for name, unit in case._metadata.units.items()}
    densities = list(map(shortened, case._metadata.tracers.values())) or [units.get("rho", "")]

    def label(symbol: str, unit: str | None) -> str:
        return f"{symbol} ({unit})" if unit else symbol

    def title(place: dict[str, float]) -> str:
        digits = {"time": 14 if case.t0 else 8, "z": 8}
        return ", ".join(
            f"{name[0]} = {value:.{digits[name]}g} {units.get(name, '')}".strip()
            for name, value in place.items()
        )

    rows, columns, inches = _arrangement(case)
    figure = Figure(figsize=inches, layout="constrained")
    ranges = np.array([list(map(extremes, results.picture(i)[0])) for i in indices])
    fields, place = results.picture(indices[0])
    pictures = []
    for n, (values, unit) in enumerate(zip(fields, densities, strict=True)):
        ax = figure.add_subplot(rows, columns, n + 1)
        picture = Picture(ax, case.grid, range(values.ndim), values, extremes(ranges[:, n]), {})
        picture.label_values(label("\N{GREEK SMALL LETTER RHO}", unit), PLAIN)
        pictures.append(picture)
        ax.set_xlabel(label("x", units.get("x")), **PLAIN)
        if values.ndim == 2:
            ax.set_ylabel(label("y", units.get("y")), **PLAIN)
        if case.tracers:
            ax.set_title(wrapped(case.tracers[n], _UNIT_WIDTH, lines=1), **PLAIN)
    heading = (figure.suptitle if case.tracers else ax.set_title)(title(place), **PLAIN)
    yield figure
    figure.set_layout_engine("none")  # So that a movie's axes stand still.
    for index in indices[1:]:
        fields, place = results.picture(index)
        for picture, values in zip(pictures, fields, strict=True):
            picture.show(values)
        heading.set_text(title(place))
        yield figure


def _arrangement(case: Case) -> tuple[int, int, tuple[float, float]]:
    """The rows and columns of panels, and the figure's size. Long boxes are stacked."""
    count, sides = len(case.tracers), np.subtract(case.grid.upper, case.grid.lower)
    if count <= 1:
        return 1, 1, (6.4, 4.8)
    is_long = len(sides) == 1 or sides[0] > 2.5 * sides[1]
    width, height = _LONG_PANEL if is_long else _PANEL
    columns = math.ceil(math.sqrt(count / (4 if is_long else 1)))
    rows = math.ceil(count / columns)
    return rows, columns, (columns * width, rows * height + _HEADING)
