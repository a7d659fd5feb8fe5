"""The rule `render`, which shares out the report and the figures of a large run."""

import json
import shutil
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from .commands import FINAL_FILES, RUN, call, jobs, names, tables


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two folders with one study of 16 analyses, after a run on 1 core and after one on 8."""
    alone = tmp_path_factory.mktemp("render") / "alone"
    alone.mkdir()
    rng = np.random.default_rng(0)
    values = rng.normal(size=(16 * 40, 40)).astype(np.float32)
    obs = {"y": values[:, :5].sum(axis=1) + rng.normal(size=len(values))}
    obs["tissue"] = np.repeat([f"t{k}" for k in range(16)], 40)
    genes = [f"G{j}" for j in range(40)]
    data = AnnData(values, pd.DataFrame(obs).rename(index=str), pd.DataFrame(index=genes))
    data.write_h5ad(alone / "data.h5ad")
    lines = ("\t".join([f"SET{k}", "", *genes[k : k + 5]]) for k in range(0, 40, 5))
    (alone / "sets.gmt").write_text("\n".join(lines))
    config = {"data": "data.h5ad", "gene_sets": "sets.gmt", "outcome": "y", "within": "tissue"}
    config |= {"condition_on": "other_sets", "controls": False, "splits": 2}
    (alone / "config.yaml").write_text(json.dumps(config))
    shared = shutil.copytree(alone, alone.with_name("shared"))
    printed = call(alone, *RUN, "--cores", 1), call(shared, *RUN, "--cores", 8)
    return alone, shared, printed


def shown(output):
    """Return all that a reader sees. A workbook's properties hold the time of its making."""
    with ZipFile(output / "results.xlsx") as book:
        sheets = {name: book.read(name) for name in book.namelist() if "docProps" not in name}
    files = [output / "report.html", *(output / "figures").iterdir()]
    return sheets | {file.name: file.read_bytes() for file in files}


def test_a_shared_report_is_the_same_and_is_not_made_again_for_other_cores(runs):
    alone, shared, printed = runs
    assert "render" not in jobs(printed[0])
    assert jobs(printed[1])["render"] >= 4
    assert names(shared / "results") == {*FINAL_FILES, "work"}
    assert tables(shared / "results") == tables(alone / "results")
    expected = shown(alone / "results")
    assert shown(shared / "results") == expected
    first, second = (text[text.index("\ny in t") : text.index("Report: ")] for text in printed)
    assert first == second

    assert "Nothing to be done" in call(alone, *RUN, "--cores", 8)
    assert "Nothing to be done" in call(shared, *RUN, "--cores", 1)

    # A new setting gives a new report, and going back gives the old one.
    call(shared, *RUN, "--cores", 8, "--config", "alpha=1e-30")
    assert shown(shared / "results")["report.html"] != expected["report.html"]
    call(shared, *RUN, "--cores", 2)
    assert shown(shared / "results") == expected
