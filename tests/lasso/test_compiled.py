import os
import subprocess
import sys

import numpy as np
import pytest
from anndata import AnnData

import pcmscreen
from pcmscreen.numerics.lasso import algebra, rounds


@pytest.mark.slow
def test_every_shape_of_batch_uses_one_compiled_solver():
    # Another layout of any one array would compile it all again, in each job of a run.
    rng = np.random.default_rng(0)
    data = AnnData(rng.normal(size=(80, 350)).astype(np.float32))
    data.var_names = [f"G{j}" for j in range(350)]
    data.obs["y"], data.obs["age"] = data.X[:, 0] + rng.normal(size=80), rng.normal(size=80)
    options = {"min_size": 1, "splits": 4, "condition_on": ["other_genes", "covariates"]}
    for count, size in [(1, 1), (10, 1), (1, 20), (10, 20)]:
        sets = {f"set {k}": data.var_names[k : k + size] for k in range(count)}
        pcmscreen.screen(data, sets, "y", covariates="age", regressor="lasso", **options)
    pcmscreen.pcm_test(np.asfortranarray(data.X[:, :3]), data.obs["y"], data.X[:, 3:], splits=1)
    for kernel in (rounds.advance, algebra.least_squares, algebra.combine):
        assert len(kernel.signatures) == 1


@pytest.mark.slow
def test_a_change_to_a_called_file_is_not_hidden_by_the_cache(tmp_path):
    header = "from pcmscreen.numerics.compiled import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{header}from inner import part\n@compiled\ndef whole(): return part() + 1\n"
    )
    command = [sys.executable, "-B", "-c", "import outer; print(outer.whole())"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for value in (1, 20):
        (tmp_path / "inner.py").write_text(f"{header}@compiled\ndef part(): return {value}\n")
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        assert int(printed) == value + 1


@pytest.mark.slow
def test_each_kind_of_processor_has_its_own_cache_files(tmp_path):
    code = "from pcmscreen.numerics.compiled import start_numba; start_numba()"
    for other, expected in [({}, 1), ({"NUMBA_CPU_NAME": "generic"}, 2)]:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | other
        subprocess.run([sys.executable, "-c", code], env=environment, check=True)
        assert len(list(tmp_path.rglob("*.nbi"))) == expected


@pytest.mark.slow
def test_the_kernels_work_without_numbas_internals():
    code = """
import sys
import numpy as np
from scipy.sparse import csr_array
from pcmscreen.numerics.lasso import algebra
from pcmscreen.numerics.lasso.design import dense_design
from pcmscreen.numerics.least_squares.kernels import product_with

matrix, out = np.random.default_rng(0).normal(size=(9, 9)).astype(np.float32), np.zeros((1, 9))
assert np.allclose(product_with(matrix)(csr_array(matrix)), matrix @ matrix, atol=1e-5)
algebra.combine(matrix, np.arange(9)[None], np.ones((1, 9)), out)  # calls a part, and an inline one
assert np.allclose(out, matrix.sum(axis=0), atol=1e-5)
design, products = dense_design(matrix), np.empty((9, 9), np.float32)
design.correlations(design.store.matrix.astype(float), range(9), products, rough=True)
assert np.allclose(products, np.corrcoef(matrix), atol=1e-5)
assert not [name for name in sys.modules if name.endswith((".strips", ".panels"))]
for kernel in (algebra.combine, algebra.add_columns, algebra.add):
    assert not {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"} & set(kernel.targetoptions)
"""
    environment = os.environ | {"PCMSCREEN_PLAIN_NUMBA": "1"}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
