import os

import numpy as np
import pytest

from upwind import _core

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def rng():
    return np.random.default_rng(20261220)


@pytest.fixture(params=_core.instruction_sets())
def isa(request, monkeypatch):
    monkeypatch.setenv("UPWIND_ISA", request.param)
    return request.param
