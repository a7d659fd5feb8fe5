import json

import pandas as pd
import pytest

from .commands import RUN, call, called

COHORTS = {
    "tcga_glioblastoma_counts": {"outcome": {"time": "os_days", "event": "os_event"}},
    "kang_pbmc": {"outcome": "stim", "unit": "sample"},
}


def run(folder, shared, cohort, **settings):
    data = shared / "data"
    settings |= {"data": f"{data}/{cohort}.h5ad", "gene_sets": f"{data}/hallmark.gmt"}
    (folder / "config.yaml").write_text(json.dumps(settings | {"controls": False}))
    call(folder, *RUN, "--cores", 2, "--until", "aggregate")
    return pd.read_csv(folder / "results/results.tsv", sep="\t")


def test_lobular_breast_cancer_is_traced_to_e_cadherin(tmp_path, shared):
    both = ["other_genes", "covariates"]
    table = run(
        tmp_path, shared, "tcga_breast", outcome="lobular", covariates="age", condition_on=both
    )
    calls = table[table.significant & (table.condition_on == "other_genes")].set_index("gene_set")
    assert calls.leading_genes["HALLMARK_APICAL_JUNCTION"].split(",")[0] == "CDH1"
    assert len(calls) <= 5
    n_tested = (table.status == "tested").sum() / 2
    assert len(called(tmp_path / "results", "covariates")) >= 0.85 * n_tested


@pytest.mark.parametrize("cohort", COHORTS)
def test_raw_counts_run_as_they_are(tmp_path, shared, cohort):
    table = run(tmp_path, shared, cohort, **COHORTS[cohort])
    assert table.p_value.between(0, 1).sum() >= 45
