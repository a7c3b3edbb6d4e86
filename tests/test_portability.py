"""What MSVC would reject, as far as that shows without it."""

import re
from pathlib import Path

CPP = Path(__file__).parents[1] / "cpp"


def test_openmp_directives_are_of_version_2():
    directives = [
        (path.name, directive)
        for path in CPP.rglob("*.?pp")
        for directive in re.findall(r"#\s*pragma omp (.*)", path.read_text(encoding="utf-8"))
    ]
    later = r"\b(simd|task\w*|collapse|target|teams|declare|proc_bind|atomic \w+)\b|\((min|max) ?:"
    assert directives
    assert [found for found in directives if re.search(later, found[1])] == []
