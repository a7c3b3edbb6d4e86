"""Studies and their commands take a scheme, and say which one ran."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import upwind as uw
from upwind._cli import main

CASE = """
problem = "compression"
[grid]
resolution = 32
[converge]
resolutions = [16, 32]
measures = ["L1"]
"""


@pytest.fixture
def no_pictures(monkeypatch):
    """Rendering takes most of a small command's time."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    return figures


def test_a_study_names_any_scheme_but_the_default():
    problem = uw.problems.compression()
    plain = uw.convergence_study(problem, [8, 16], "L1")
    assert plain.scheme == "upwind" and str(plain).startswith("compression, against")
    study = uw.convergence_study(replace(problem, options={"scheme": "Implicit"}), [8, 16], "L1")
    title = uw.plot.study(study, ax=Figure().add_subplot()).get_title()
    assert study.scheme == "implicit"
    assert all("compression, implicit" in text for text in (str(study), study.to_latex(), title))


def test_converge(tmp_path, capsys, no_pictures):
    (tmp_path / "case.toml").write_text(CASE)
    command = ["converge", str(tmp_path / "case.toml"), "--out", str(tmp_path), "--overwrite"]
    for scheme, order in {"implicit": 1, "upwind": 1}.items():
        assert main([*command, "--scheme", scheme]) == 0
        assert (f"case, {scheme}," in capsys.readouterr().out) == (scheme != "upwind")
        assert (tmp_path / "scheme.txt").read_text() == f"{scheme}\n"
        table = np.genfromtxt(tmp_path / "convergence.csv", delimiter=",", names=True)
        assert table["L1_order"][-1] == pytest.approx(order, abs=0.25)


def test_paper(tmp_path, capsys, no_pictures):
    assert main(["paper", "--finest", "6", "--scheme", "implicit", "--out", str(tmp_path)]) == 0
    assert "sobolev, implicit, against" in capsys.readouterr().out
    assert (tmp_path / "scheme.txt").read_text() == "implicit\n"
    assert "implicit" in no_pictures[0].get_suptitle()
    assert all("implicit" in ax.get_title() for ax in no_pictures[1].axes)
    table = np.genfromtxt(tmp_path / "data_constant.csv", delimiter=",", names=True)
    problem = uw.problems.paper_constant()
    result = problem.solve(32, scheme="implicit")
    assert table["L1"][0] == uw.l1_norm(result.grid, result.rho - problem.exact(result.grid, 2))
