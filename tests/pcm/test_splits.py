import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pcmscreen.pcm.splits import draw_halves

labels = st.lists(st.integers(0, 1), min_size=4, max_size=60).map(np.array)


@given(labels, st.integers(0, 1000))
def test_halves_share_out_the_rows_and_each_class_evenly(y, seed):
    halves = draw_halves(y, 3, seed, binary=True)
    for rows in (y == 0, y == 1, y >= 0):
        assert (np.abs(2 * halves[:, rows].sum(axis=1) - rows.sum()) <= 1).all()


@given(labels, st.integers(0, 1000))
def test_halves_depend_neither_on_the_coding_nor_on_later_splits(y, seed):
    first = draw_halves(y, 2, seed, binary=True)
    assert np.array_equal(draw_halves(1 - y, 5, seed, binary=True)[:2], first)


@given(st.lists(st.integers(0, 9), min_size=4, max_size=60).map(np.array), st.integers(0, 1000))
def test_a_unit_is_never_cut(units, seed):
    for half in draw_halves(np.arange(len(units)) % 2, 3, seed, binary=True, units=units):
        inside, outside = set(units[half]), set(units[~half])
        assert not inside & outside
        assert abs(len(inside) - len(outside)) <= 1


def test_every_row_learns_about_half_of_the_time():
    halves = draw_halves(np.arange(21) % 3 == 0, 2000, 0, binary=True)
    np.testing.assert_allclose(halves.mean(axis=0), 0.5, atol=0.05)
