"""Pictures as they are rendered: their colours, and what covers what."""

import io
import itertools
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

import upwind as uw
from upwind._cli import main
from upwind._studies.study import Study

GRID = uw.Grid((8, 2))
UTM = uw.Grid((8, 2), lower=(499_000, 6_650_000), upper=(503_000, 6_653_000))
RAMP = np.linspace(-1, 1, 8)[:, None] * np.ones(2)
AWKWARD = r"cost $x_{ 50% $"


def rendered(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)


def colours_of_the_cells(values, **style):
    ax = uw.plot.field(GRID, values, ax=Figure((3, 2), 50).add_subplot(), **style)
    pixels = rendered(ax.figure)
    places = ax.transData.transform([(x, 0.25) for x in GRID.centers[0]]).astype(int)
    return pixels[places[:, 1], places[:, 0]]


@pytest.mark.parametrize(
    ("middle", "swing"),
    [(290, 1), (-290, 1), (1, 1e-11), (3e-300, 1e-300), (0, 1e-320), (0, 1.7e308), (-1, 1)],
)
def test_every_step_of_a_ramp_shows(middle, swing):
    assert abs(np.diff(colours_of_the_cells(middle + swing * RAMP), axis=0)).sum(1).min() > 20


@pytest.mark.parametrize("constant", [0, 290, -1e-200])
def test_rounding_errors_make_no_pattern(constant):
    assert np.ptp(colours_of_the_cells(constant * (1 + 4e-16 * RAMP)), axis=0).max() == 0


@pytest.mark.parametrize(
    ("values", "style", "limits"),
    [
        (RAMP + 1.1, {}, (0, 2.1)),
        (RAMP + 290, {"vmax": 300}, (289, 300)),
        (RAMP + 290, {"vmax": 1}, (0, 1)),
        (1e-50 * RAMP, {"vmin": -1, "vmax": 1}, (-1, 1)),
    ],
)
def test_limits(values, style, limits):
    ax = uw.plot.field(GRID, values, ax=Figure().add_subplot(), **style)
    assert ax.images[0].get_clim() == pytest.approx(limits)


@pytest.mark.parametrize(("constant", "swing"), [(0, 1e-6), (290, 1)])
def test_a_constant_curve_does_not_flatten_another(constant, swing):
    ax, ramp = Figure().add_subplot(), RAMP[:, 0]
    uw.plot.field(uw.Grid(8), constant * (1 + 4e-16 * ramp), ax=ax)
    assert np.ptp(ax.get_ylim()) > 0.01 * constant
    uw.plot.field(uw.Grid(8), constant + swing * ramp, ax=ax)
    assert 2 * swing < np.ptp(ax.get_ylim()) < 2.5 * swing


def test_a_slice_that_misses_the_domain_is_grey():
    grid = uw.Grid((2, 2, 2), inside=np.arange(8).reshape(2, 2, 2) % 2 == 0)
    ax = uw.plot.field(grid, np.ones(grid.shape), ax=Figure().add_subplot(), at=0.9)
    assert ax.images[0].get_array().mask.all()


def tick_labels(ax):
    low, high = ax.get_xlim()
    return [text for text in ax.get_xticklabels() if low <= text.get_position()[0] <= high]


@pytest.mark.parametrize(
    "layout", [None, "constrained", pytest.param("tight", marks=pytest.mark.slow)]
)
def test_panels_side_by_side(layout):
    figure = Figure((8, 2.6), 60, layout=layout)
    axes = [uw.plot.field(UTM, 101_325 + RAMP, ax=ax) for ax in figure.subplots(1, 2)]
    FigureCanvasAgg(figure).print_figure(io.BytesIO(), format="raw")
    bars = [ax.images[0].colorbar.ax.get_tightbbox() for ax in axes]
    assert bars[0].x1 < axes[1].yaxis.get_tightbbox().x0 and bars[1].x1 <= figure.bbox.x1
    assert axes[0].bbox.width == pytest.approx(axes[1].bbox.width, rel=0.02)
    labels = tick_labels(axes[0])
    assert len(labels) > 1
    assert all(float(text.get_text()) == text.get_position()[0] for text in labels)
    for left, right in itertools.pairwise(text.get_window_extent() for text in labels):
        assert left.x1 + 3 < right.x0


@pytest.mark.parametrize("size", [1e-12, 1e9])
def test_slopes_lie_beside_their_curves_and_the_legend_beside_the_plot(size):
    h, ax = 1000 * 0.5 ** np.arange(5), Figure(dpi=50).add_subplot()
    errors = {"rough": size * h**0.5, "_smooth": 1e-5 * size * h**2, "exact": 0 * h}
    uw.plot.convergence(h, errors, slopes=(0.5, 2), ax=ax)
    for name, line in zip(errors, ax.lines[3:], strict=False):
        assert abs(np.log2(line.get_ydata() / errors[name])).max() < 1
    rendered(ax.figure)
    legend = ax.get_legend()
    assert {text.get_text() for text in legend.get_texts()} > set(errors)
    assert ax.bbox.x1 <= legend.get_window_extent().x0
    assert legend.get_window_extent().x1 <= ax.figure.bbox.x1


def test_errors_that_are_all_zero_can_be_drawn():
    ax = uw.plot.convergence([0.5, 0.25], {"L1": [0, 0]}, slopes=(), ax=Figure().add_subplot())
    rendered(ax.figure)


def test_names_stay_plain_in_a_study():
    errors = dict.fromkeys([AWKWARD, "$5 or $6", "a\\b^c~<", "L1"], np.array([2.0, 1.0]))
    study = Study(f"{AWKWARD}\n\\bye", "$a$", (2, 4), np.array([0.5, 0.25]), errors, {})
    ax = uw.plot.study(study, ax=Figure(dpi=50).add_subplot())
    rendered(ax.figure)
    texts = [ax.title, *ax.get_legend().get_texts()[:4]]
    assert [text.get_parse_math() for text in texts] == [False] * 4 + [True]
    comment, _, header, *_ = study.to_latex().splitlines()
    assert comment == rf"% {AWKWARD} \bye, against $a$"
    assert header.split(" & ")[1::2] == [
        r"cost \$x\_\{ 50\% \$",
        r"\$5 or \$6",
        r"a\textbackslash{}b\textasciicircum{}c\textasciitilde{}\textless{}",
        "$L^{1}$",
    ]


def test_a_callers_text_is_mathtext_only_if_it_can_be():
    ax = uw.plot.field(GRID, RAMP, ax=Figure(dpi=50).add_subplot(), title=AWKWARD, label="$a^2$")
    rendered(ax.figure)
    assert ax.images[0].colorbar.ax.yaxis.label.get_parse_math()


def test_a_case_with_an_awkward_title(tmp_path):
    (tmp_path / "case.toml").write_text(f"""
        title = '{AWKWARD}'
        problem = "pole"
        grid.resolution = 16
    """)
    assert main(["converge", str(tmp_path / "case.toml"), "--out", str(tmp_path)]) == 0


def warm_water(folder, movie):
    """Far from 0, with land, and with units that are not valid mathtext."""
    x, y = UTM.centers
    data = xr.DataArray(290 + RAMP, {"x": x, "y": y}, name="c", attrs={"units": AWKWARD})
    data.x.attrs["units"], data.y.attrs["units"] = "m", "$m_{$"
    data.to_netcdf(folder / "c.nc")
    (folder / "case.toml").write_text(f"""
        grid = {{ file = "c.nc", inside = "y < 6651500", boundary = "periodic" }}
        initial.file = "c.nc"
        velocity.expression = [500, 0]
        time = {{ end = 2, dt = 1 }}
        output = {{ snapshots = 2, movie = "{movie}" }}
    """)
    return folder / "case.toml"


def test_a_runs_pictures_have_units_and_one_scale(tmp_path, monkeypatch):
    seen, save = [], Figure.savefig

    def spy(figure, *arguments, **options):
        save(figure, *arguments, **options)
        (ax,) = figure.axes
        bar = ax.images[0].colorbar.ax
        labels = ax.get_xlabel(), ax.get_ylabel(), bar.get_ylabel()[1:]
        seen.append((labels, ax.images[0].get_clim(), ax.get_position().bounds))

    monkeypatch.setattr(Figure, "savefig", spy)
    uw.cases.run(warm_water(tmp_path, "gif"), tmp_path)
    for labels, limits, _ in seen:
        assert labels == ("x (m)", "y ($m_{$)", f" ({AWKWARD})")
        assert limits == pytest.approx((289, 291))
    assert len(seen) == 4 and seen[1][2] == seen[2][2] == seen[3][2]
    with Image.open(tmp_path / "movie.gif") as movie:
        rows = [np.array(frame.convert("RGB"), int)[340] for frame in ImageSequence.Iterator(movie)]
    assert len(rows) == 3 and all(abs(a - b).mean() > 10 for a, b in itertools.pairwise(rows))


@pytest.mark.skipif(Path("a:b").drive != "", reason="a colon makes a drive")
@pytest.mark.parametrize(
    ("movie", "out"),
    [
        ("mp4", "-2026-12-21T06:00:00 %03d"),
        *(
            pytest.param(movie, out, marks=pytest.mark.slow)
            for movie in ("gif", "mp4")
            for out in ("2026-12-21T06:00:00", "file:a/b", " 50% #1?", "[a] $b 'é'", "-y")
        ),
    ],
)
def test_any_name_for_the_folder(movie, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["run", str(warm_water(tmp_path, movie)), f"--out={out}"]) == 0
    assert re.search(b"ftyp|GIF89a", (tmp_path / out / f"movie.{movie}").read_bytes()[:16])


@pytest.mark.slow
def test_a_failure_of_ffmpeg_is_a_message(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", sys.executable)  # It knows none of the options.
    assert main(["run", str(warm_water(tmp_path, "mp4")), "--out", str(tmp_path)]) == 1
    assert "ffmpeg could not write" in capsys.readouterr().err
