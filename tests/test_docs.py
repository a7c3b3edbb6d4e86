"""The Python snippets of each page run, in order, and the tests that the pages name exist."""

import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
SNIPPETS = {
    page.name: re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}


@pytest.mark.parametrize("page", [page for page, snippets in SNIPPETS.items() if snippets])
def test_snippets(page, tmp_path, monkeypatch):
    if page == "mpi.md":
        pytest.skip("test_mpi.py runs it on two ranks")
    shutil.copytree(ROOT / "examples" / "cases", tmp_path / "examples" / "cases")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(SNIPPETS[page]), names)
    plt.close("all")
    assert "uw" in names


def test_the_papers_table_names_real_tests():
    named = re.findall(r"`(test_\w+\.py)::(\w+)`", (ROOT / "docs" / "paper.md").read_text("utf-8"))
    assert named
    for file, test in named:
        assert f"def {test}(" in (ROOT / "tests" / file).read_text("utf-8")
