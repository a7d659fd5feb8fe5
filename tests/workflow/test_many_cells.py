import json

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pcmscreen

from .commands import RUN, call, called, jobs, names, tables


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pcmscreen.ScreenWarning")
def test_the_workflow_shares_its_inverses_and_gives_the_tables_of_screen(tmp_path):
    rng, n = np.random.default_rng(0), 10_500
    values = np.maximum(rng.normal(size=(n, 60)) + rng.normal(size=(n, 1)) - 1.5, 0)
    obs = pd.DataFrame({"case": values[:, 0] + rng.normal(size=n) > 0}).rename(index=str)
    data = anndata.AnnData(sparse.csr_matrix(values, dtype=np.float32), obs=obs)
    data.var_names = [f"G{j}" for j in range(60)]
    data.write_h5ad(tmp_path / "cells.h5ad")
    lines = ["\t".join([f"S{k}", "", *data.var_names[10 * k : 10 * k + 10]]) for k in range(4)]
    (tmp_path / "sets.gmt").write_text("\n".join(lines))
    given = {"outcome": "case", "condition_on": ["other_genes", "other_sets"], "splits": "auto"}
    given |= {"normalise": "none"}
    config = {"data": "cells.h5ad", "gene_sets": "sets.gmt", **given}
    (tmp_path / "config.yaml").write_text(json.dumps(config))

    text = call(tmp_path, *RUN, "--cores", 2)
    output = tmp_path / "results"
    assert {"sum", "invert", "predict"} <= jobs(text).keys()
    assert "fitted by least squares" in text
    assert called(output) == called(output, "other_sets") == {"S0"}
    (analysis,) = json.loads((output / "run.json").read_text())["analyses"]
    assert analysis["least_squares"] == given["condition_on"]
    assert pd.read_csv(output / "splits.tsv", sep="\t").split.max() == 6
    assert not [path for path in output.glob("work/*/sum/*") if names(path)]

    files = tmp_path / "cells.h5ad", tmp_path / "sets.gmt"
    pcmscreen.screen(*files, **given, output=tmp_path / "direct", threads=2)
    assert tables(tmp_path / "direct") == tables(output)

    again = jobs(call(tmp_path, *RUN, "--cores", 1, "--dry-run", "--config", "alpha=0.01"))
    assert "refine" in again
    assert not {"sum", "invert", "predict", "test"} & again.keys()
