"""The picture and the movie of a finished run, drawn from its file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import require
from ..io._files import atomically
from ..io._results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_GIF_FRAMES = 200  # A GIF is put together in memory.
_FRAMES_PER_SECOND = 15


def require_movie_writer(kind: str | None) -> Any:
    return require("imageio_ffmpeg", "movie", "an MP4 movie") if kind == "mp4" else None


def draw_final_state(results: Results, path: Path) -> None:
    figure = _figure()
    _draw(figure, results, -1, None)
    with atomically(path) as draft:
        figure.savefig(draft, dpi=120)


def draw_movie(results: Results, path: Path) -> None:
    import matplotlib
    from matplotlib import animation

    count = len(results.state()[1])
    ffmpeg = require_movie_writer(path.suffix[1:])
    shown = count if ffmpeg else min(count, _MOST_GIF_FRAMES)
    frames = np.linspace(0, count - 1, shown).round().astype(int).tolist()
    ranges = np.array([(v.min(), v.max()) for v in (results.picture(i)[1] for i in frames)])
    settings = {"animation.ffmpeg_path": ffmpeg.get_ffmpeg_exe()} if ffmpeg else {}
    figure = _figure()
    with matplotlib.rc_context(settings), atomically(path) as draft:  # type: ignore[arg-type]
        writer = (animation.FFMpegWriter if ffmpeg else animation.PillowWriter)(_FRAMES_PER_SECOND)
        with writer.saving(figure, draft, dpi=100):
            for index in frames:
                _draw(figure, results, index, (ranges.min(), ranges.max()))
                writer.grab_frame()


def _figure() -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.8))
    figure.subplots_adjust(left=0.14, right=0.82)  # Fixed, so that a movie's axes stand still.
    return figure


def _draw(figure: Figure, results: Results, index: int, limits: tuple[float, float] | None) -> None:
    from ..plot._field import colours, field

    for ax in figure.axes:
        ax.remove()
    grid, values, title = results.picture(index)
    style = colours(*limits) if limits and grid.ndim > 1 else {}
    ax = field(grid, values, ax=figure.add_subplot(), title=title, **style)
    if limits and grid.ndim == 1 and limits[0] < limits[1]:
        margin = 0.05 * (limits[1] - limits[0])
        ax.set_ylim(limits[0] - margin, limits[1] + margin)
