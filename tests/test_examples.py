"""Every example runs, and draws its picture."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))

CLAIMS = {
    # The fluid leaves with the mean age volume / flux, and slow water is older than that.
    "age": lambda found: 0 < found["age"].min() < 0.1 and found["age"].max() > 3,
    # Without divergence the bounds and the mass hold, and a stable layering would end at 1/4.
    "buoyancy": lambda found: (
        -1e-12 < found["solver"].rho.min() < found["solver"].rho.max() < 1 + 1e-12
        and abs(found["solver"].budget.residual) < 1e-12
        and found["heights"] == sorted(found["heights"], reverse=True)
        and 0.25 < found["heights"][-1] < 0.45
    ),
    "convergence": lambda found: 0.85 < found["study"].orders["L1"][-1] < 1,
    # A flow without divergence makes no new extremes, and the cloud has passed the island.
    "lonlat": lambda found: (
        0.5 < found["result"].rho.max() < 1
        and np.average(found["x"], weights=found["result"].rho) > 185
    ),
    "mixing": lambda found: (
        found["series"]["H-1"][10] / found["series"]["H-1"][0]  # At t = 1.
        < 0.5 * found["series"]["L2"][10] / found["series"]["L2"][0]
    ),
    "slotted_disc": lambda found: (
        2 * found["errors"]["mpdata"] < found["errors"]["upwind"] < found["errors"]["implicit"]
    ),
    "masked_domain": lambda found: (
        found["result"].rho.sum() == pytest.approx(found["result"].snapshots[0].rho.sum())
    ),
}


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_example(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(script))
    plt.close("all")
    assert plt.imread(f"{script.stem}.png").std() > 0.05
    if script.stem in CLAIMS:
        assert CLAIMS[script.stem](found)
