"""The picture and the movie of a finished run, drawn from its file."""

from __future__ import annotations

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
    """One figure, which shows these snapshots in turn on one scale."""
    from matplotlib.figure import Figure

    from ..plot._field import Picture
    from ..plot._scale import extremes
    from ..plot._text import PLAIN, wrapped

    units = {
        name: wrapped(unit, _UNIT_WIDTH, lines=1)
        for name, unit in case._metadata.units.items()
        if unit.strip() not in ("1", "-")
    }

    def label(name: str, symbol: str) -> str:
        return f"{symbol} ({units[name]})" if name in units else symbol

    def title(place: dict[str, float]) -> str:
        return ", ".join(
            f"{name[0]} = {value:.8g} {units.get(name, '')}".strip()
            for name, value in place.items()
        )

    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    ax = figure.add_subplot()
    span = extremes(np.array([extremes(results.picture(i)[0]) for i in indices]))
    values, place = results.picture(indices[0])
    picture = Picture(ax, case.grid, range(values.ndim), values, span, {})
    picture.label_values(label("rho", "\N{GREEK SMALL LETTER RHO}"), PLAIN)
    ax.set_xlabel(label("x", "x"), **PLAIN)
    if values.ndim == 2:
        ax.set_ylabel(label("y", "y"), **PLAIN)
    heading = ax.set_title(title(place), **PLAIN)
    yield figure
    figure.set_layout_engine("none")  # So that a movie's axes stand still.
    for index in indices[1:]:
        values, place = results.picture(index)
        picture.show(values)
        heading.set_text(title(place))
        yield figure
