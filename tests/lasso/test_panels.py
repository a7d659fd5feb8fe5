"""The rough products in 16-bit integers, beside NumPy's in float64."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcmscreen.numerics.lasso.design import Design, dense_design
from pcmscreen.numerics.lasso.panels import Panels
from pcmscreen.numerics.lasso.solver import solve

from .test_solver import assert_optimal, levels, problem


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(2, 300),
    p=st.integers(1, 100),
    count=st.integers(1, 20),
    size=st.sampled_from([1e-6, 1.0, 1e6]),
)
def test_products_are_within_their_bound(seed, n, p, count, size):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(p + 2, n))
    values[0], values[1] = np.eye(1, n), 7.0  # the largest value that there can be, and none
    columns = dense_design(values).store.matrix
    vectors = np.zeros((count + 2, columns.shape[1]))
    vectors[2:, :n], vectors[0] = size * rng.normal(size=(count, n)), -size * columns[0]
    found = np.full((count + 2, p + 2), np.nan, dtype=np.float32)
    error = Panels.of(columns, n).correlations(vectors, found)
    bounds = (error + 1e-6) * np.linalg.norm(vectors, axis=1, keepdims=True) / np.sqrt(n)
    assert error < 1e-3
    assert (np.abs(found - vectors @ columns.T.astype(float) / n) <= bounds).all()


@pytest.mark.parametrize("error", [0.1, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_the_solver_is_not_misled_by_products_that_hide_violators(monkeypatch, seed, error):
    exact = Design.correlations

    def understated(design, vectors, columns, out, *, rough):
        exact(design, vectors, columns, out, rough=False)
        off = rough * error * np.linalg.norm(vectors, axis=1, keepdims=True) / design.n_rows**0.5
        out[:, ::2] = np.maximum(np.abs(out[:, ::2]) - off, 0)
        return rough * error

    monkeypatch.setattr(Design, "correlations", understated)
    values, response = problem(seed, n=150, p=600)
    design = dense_design(values)
    solution = solve(design, response, levels(0.12, 600))
    assert_optimal(design, response, np.r_[np.full(600, 0.12), np.inf][None], solution)


@pytest.mark.slow
@pytest.mark.parametrize("wide", [False, True])
def test_both_shapes_of_tile_work_on_any_processor(tmp_path, wide):
    code = f"""
import numpy as np
from pcmscreen.numerics import compiled
compiled.has_feature = lambda name: {wide}
from pcmscreen.numerics.lasso.panels import Panels

signs = np.random.default_rng(0).choice([-1.0, 1.0], (45, 64))
found = np.empty((45, 45), np.float32)
Panels.of(signs.astype(np.float32), 64).correlations(signs, found)
assert np.allclose(found, signs @ signs.T / 64, atol=1e-6)
"""
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], env=os.environ | plain, check=True)
