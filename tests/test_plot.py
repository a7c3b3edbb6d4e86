import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import upwind as uw


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_x_runs_right_and_y_up_with_zero_in_the_middle(ax):
    values = np.arange(6.0).reshape(3, 2) - 1
    assert uw.plot.field(uw.Grid((3, 2), upper=(3, 1)), values, ax=ax) is ax
    (image,) = ax.images
    assert_array_equal(image.get_array(), values.T)
    assert (image.origin, image.get_extent(), image.get_clim()) == ("lower", [0, 3, 0, 1], (-4, 4))


def test_lines_and_slices(ax):
    uw.plot.field(uw.Grid(3), [1, 2, 3], ax=ax)
    assert_array_equal(ax.patches[0].get_data().values, [1, 2, 3])
    values = np.arange(24.0).reshape(2, 3, 4)
    uw.plot.field(uw.Grid((2, 3, 4)), values, ax=ax, normal="y", at=0.9)
    assert_array_equal(ax.images[0].get_array(), values[:, 2].T)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "z")


def test_convergence(ax):
    uw.plot.convergence([0.25, 0.0625], {"L1": [2, 1]}, ax=ax)
    errors, reference = ax.lines
    assert errors.get_xydata().tolist() == [[4, 2], [16, 1]]
    assert reference.get_xdata().tolist() == [4, 16]
    assert reference.get_ydata()[0] == pytest.approx(2 * reference.get_ydata()[1])


@pytest.mark.parametrize("shape", [(10,), (10, 2), (10, 2, 2)])
def test_transport_arrows_take_the_short_way_round(ax, shape):
    a = np.zeros(shape)
    a[1] = 1
    uw.plot.transport(uw.w1_distance(uw.Grid(shape), a, np.roll(a, -3, 0)), ax=ax, arrows=5)
    assert pytest.approx([-0.3] * 5) == ax.collections[0].U


@pytest.mark.parametrize("ndim", [1, 2])
def test_paths_beside_the_true_flow(ax, ndim):
    velocity, start = uw.Velocity.constant([1] * ndim), [[0.5] * ndim]
    sample = uw.markov.sample(
        uw.Grid([8] * ndim), velocity, points=start, t_end=1, dt=0.05, paths=True
    )
    random, true = uw.plot.paths(sample, ax=ax).lines
    assert_array_equal(random.get_xdata(), sample.paths[:, 0, 0])
    assert true.get_xdata()[-1] == pytest.approx(1.5)
