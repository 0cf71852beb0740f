import numpy as np
import pytest

from myoflow.signal.hilbert_curve import hilbert_curve, hilbert_layout


@pytest.mark.parametrize("side", [1, 2, 4, 8, 32])
def test_it_visits_every_cell_once_by_single_steps_and_fills_each_square_before_leaving(side):
    path = hilbert_curve(side)
    assert sorted(map(tuple, path)) == list(np.ndindex(side, side))
    assert (np.abs(np.diff(path, axis=0)).sum(axis=1) == 1).all()
    for size in 2 ** np.arange(side.bit_length()):
        squares = (path // size).reshape(-1, size * size, 2)
        assert (squares == squares[:, :1]).all()


@pytest.mark.parametrize(("count", "side"), [(1, 1), (6, 4), (60, 8), (64, 8), (65, 16)])
def test_values_follow_the_curve_in_the_smallest_square(count, side):
    layout = hilbert_layout(count)
    assert layout.shape == (side, side)
    assert layout[*hilbert_curve(side).T].tolist() == [*range(count)] + [count] * (side**2 - count)
