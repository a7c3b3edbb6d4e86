import numpy as np
import pytest

import upwind as uw


def test_geometry():
    grid = uw.Grid((4, 2), lower=(-1, 0), upper=1, boundary=["Periodic", ("wall", "open")])
    assert (grid.spacing, grid.cell_volume, grid.periodic) == ((0.5, 0.5), 0.25, (True, False))
    assert grid.boundary == (("periodic", "periodic"), ("wall", "open"))
    assert grid.edges[0].tolist() == [-1, -0.5, 0, 0.5, 1]
    assert grid.centers[1].tolist() == [0.25, 0.75]
    assert eval(repr(grid), {"Grid": uw.Grid}) == grid != uw.Grid((4, 2))


def test_the_mask_is_copied():
    inside = np.array([True, False])
    grid = uw.Grid(2, inside=inside)
    inside[1] = True
    assert grid.inside.tolist() == [True, False]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((4, 0), {}, r"shape\[1\] must be at least 1"),
        ((4.5,), {}, "must be an integer, got 4.5"),
        ((2,) * 4, {}, "1 to 3 axes"),
        (4, {"upper": 0}, "upper must exceed lower"),
        (4, {"upper": np.inf}, "upper must be finite"),
        (4, {"lower": (0, 0)}, "lower must be a number or 1"),
        (4, {"boundary": "walls"}, "unknown boundary 'walls': did you mean 'wall'"),
        (4, {"boundary": [("periodic", "wall")]}, "one side only"),
        ((4, 4), {"boundary": ["wall"]}, "each of the 2 axes"),
        (4, {"inside": [True]}, r"inside has shape \(1,\)"),
        (2, {"inside": [0.5, np.nan]}, "must be boolean"),
        (2, {"inside": [False, False]}, "false everywhere"),
    ],
)
def test_bad_grids(shape, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        uw.Grid(shape, **options)
