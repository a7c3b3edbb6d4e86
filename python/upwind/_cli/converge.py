"""upwind converge"""

from __future__ import annotations

import argparse

from .common import AddParser, add_case, add_out, add_scheme, note_scheme, writable_folder


def register(add_parser: AddParser) -> None:
    parser = add_parser("converge", help="run a case file at several resolutions")
    add_case(parser)
    add_scheme(parser, "in place of the case's")
    add_out(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace the study in DIR")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from matplotlib.figure import Figure

    from .. import cases, plot

    case = cases.load(options.case)
    table = writable_folder(options.out) / "convergence.csv"
    if table.exists() and not options.overwrite:
        raise FileExistsError(f"{table} exists: pass --overwrite, or name another folder")
    study = case.converge(scheme=options.scheme)
    print(study)
    study.to_csv(table)
    note_scheme(options.out, study.scheme)
    table.with_suffix(".tex").write_text(study.to_latex(), encoding="utf-8")
    slopes = (0.5, 1, 2) if study.scheme == "mpdata" else (0.5, 1)
    figure = Figure(layout="constrained")
    plot.study(study, slopes=slopes, ax=figure.add_subplot())
    figure.savefig(table.with_suffix(".png"), dpi=120)
    print(f"The tables and the figure are in {options.out}")
