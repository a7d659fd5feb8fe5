import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import median_abs_deviation

from pcmscreen.prepare.checks.summaries import mad, robust_sd


@given(seed=st.integers(0, 10**6), n=st.integers(1, 30))
def test_the_median_absolute_deviation_is_scipys(seed, n):
    values = np.random.default_rng(seed).standard_cauchy((n, 3))
    assert mad(values) == pytest.approx(median_abs_deviation(values, axis=0))
    own = values[:, 0]
    assert robust_sd(own) == pytest.approx(median_abs_deviation(own, scale="normal"))
