import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pcmscreen.screening.leading import directions, leading


@given(st.lists(st.lists(st.integers(-4, 4), min_size=1, max_size=25), max_size=6))
def test_the_leaders_are_the_ten_strongest_with_over_half_the_first_ones_weight(sets):
    expected = [
        sorted(
            (k for k, weight in enumerate(own) if 2 * abs(weight) > max(map(abs, own))),
            key=lambda k, own=own: -abs(own[k]),
        )[:10]
        for own in sets
    ]
    assert [own.tolist() for own in leading([np.array(own, float) for own in sets])] == expected


def test_a_direction_needs_four_fifths_of_the_leading_weight():
    sets = [[1, -0.4, -0.4], [-1, -1, -1, -1, 0.9], [1, 1, 1, -0.9], [0, 0]]
    assert directions([np.array(own, float) for own in sets]) == ["up", "down", "mixed", ""]
