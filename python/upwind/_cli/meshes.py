"""upwind meshes"""

from __future__ import annotations

import argparse

from .common import AddParser, add_finest, add_out, add_rtol, add_scheme, writable_folder

_FAMILIES = ("cartesian", "triangular", "jittered", "voronoi")


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        "meshes", help="run the paper's experiments on other meshes, explicit and implicit"
    )
    add_finest(parser, 7)
    parser.add_argument(
        "--meshes",
        nargs="+",
        type=str.lower,
        choices=_FAMILIES,
        default=_FAMILIES,
        metavar="KIND",
        help=f"any of {', '.join(_FAMILIES)} (default: all)",
    )
    add_scheme(parser, "only this one (default: upwind and implicit; mpdata needs a grid)")
    add_rtol(parser, "KR's")
    add_out(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from .._studies.meshes import (
        run_on_meshes,
        run_peterson,
        schemes_on_meshes,
        summary,
        write_summary,
    )
    from ..plot import _meshes_study as figures

    schemes = schemes_on_meshes(options.scheme)
    out = writable_folder(options.out)
    runs = []
    for one in run_on_meshes(
        [*dict.fromkeys(options.meshes)], schemes, options.finest, options.rtol
    ):
        one.study.to_csv(out / f"meshes_{one.field}_{one.family}_{one.scheme}.csv")
        runs.append(one)
    runs.sort(key=lambda one: one.field)
    print(*(one.study for one in runs), sep="\n\n", end="\n\n", flush=True)
    study, last = run_peterson(options.finest, schemes[0])
    print(study, summary(runs), sep="\n\n", end="\n\n", flush=True)
    study.to_csv(out / "peterson.csv")
    write_summary(out / "meshes.csv", runs)
    figures.errors_figure(runs).savefig(out / "meshes_errors.png", dpi=100)
    figures.fields_figure(runs).savefig(out / "meshes_fields.png", dpi=100)
    figures.peterson_figure(study, last).savefig(out / "peterson.png", dpi=100)
    print(f"Tables and figures are in {out}")
