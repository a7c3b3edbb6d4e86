"""upwind paper"""

from __future__ import annotations

import argparse

from .common import (
    AddParser,
    add_finest,
    add_out,
    add_rtol,
    add_scheme,
    note_scheme,
    writable_folder,
)


def register(add_parser: AddParser) -> None:
    parser = add_parser("paper", help="run the paper's two experiments and draw its figures")
    add_finest(parser, 11)
    add_scheme(parser, "default: upwind, which is the paper's", "upwind")
    parser.add_argument(
        "--distances", action="store_true", help="also measure KR, with r = sqrt(h), and W1"
    )
    add_rtol(parser, "their")
    add_out(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from .. import problems
    from .._studies.paper import run_experiment
    from .._studies.study import write_columns
    from ..plot import _paper as figures

    out = writable_folder(options.out)
    experiments = []
    for problem in (problems.paper_constant(), problems.paper_sobolev()):
        experiments.append(
            run_experiment(problem, options.scheme, options.finest, options.distances, options.rtol)
        )
        study = experiments[-1].study
        print(study, end="\n\n", flush=True)
        columns = {"L1": study.errors["L1"], "H-1": study.errors["H-1"], "Rate": study.h**0.5}
        for name, (lower, upper) in study.brackets.items():
            columns |= {name: study.errors[name], f"{name}_lower": lower, f"{name}_upper": upper}
        note_scheme(out, study.scheme)
        write_columns(
            out / f"data_{study.name}.csv",
            {"meshsize": [*study.resolutions]} | {k: v.tolist() for k, v in columns.items()},
        )
    figures.fields_figure(experiments).savefig(out / "fields.png", dpi=110)
    figures.errors_figure(experiments).savefig(out / "errors.png", dpi=110)
    if options.distances:
        figures.distances_figure(experiments).savefig(out / "distances.png", dpi=110)
    print(f"Tables and figures are in {out}")
