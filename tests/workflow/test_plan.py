import json
import os
import pkgutil
import time
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pcmscreen.core.errors import InputError
from pcmscreen.core.output import check_output
from pcmscreen.core.schema import config_schema
from pcmscreen.core.study import Size
from pcmscreen.engines.cost import Cost, StageCost
from pcmscreen.io.config import load_config, study_settings
from pcmscreen.io.paths import checksum
from pcmscreen.pipeline import fingerprints
from pcmscreen.pipeline.__main__ import PRELOADED
from pcmscreen.pipeline.example import COHORT, GENE_SETS
from pcmscreen.pipeline.folders import chunks_begun
from pcmscreen.pipeline.plan import make_plan
from pcmscreen.pipeline.shipped import CONFIG, SNAKEFILE
from pcmscreen.pipeline.sizing import Offer, count_jobs, size_jobs
from pcmscreen.screening.cost import estimate_cost

ROOT = SNAKEFILE.parent


@pytest.fixture
def plan(study, monkeypatch):
    monkeypatch.chdir(study)
    return lambda **changes: make_plan(load_config(CONFIG, changes))


def chunks(plan, size, slots, **changes):
    cost = estimate_cost(size, load_config(CONFIG, {"condition_on": "other_genes"} | changes))
    needs = size_jobs(replace(plan(), cost=cost), Offer(slots, cluster=False), {})
    return needs["test"].jobs, needs["controls"].jobs


@given(st.floats(1e-3, 1e8), st.floats(0.1, 500), st.integers(1, 5000), st.booleans())
def test_chunks_are_few_and_worth_starting_and_fill_whole_rounds(seconds, setup, slots, cluster):
    long, short = (
        count_jobs(StageCost(work, 500, setup), slots, cluster=cluster, kept=True)
        for work in (seconds, seconds / 5)
    )
    assert 1 <= short <= long <= 500
    assert long == 1 or long * setup <= 2.001 * seconds
    assert long < slots or long % slots == 0


def test_ten_thousand_sets_fill_64_cores(plan):
    tests, controls = chunks(plan, Size(769, 5000, 769 * 5000, 10_000, 1), 64, splits=6)
    assert tests % 64 == 0
    assert tests + controls < 400


def test_an_atlas_gets_no_more_jobs_than_it_has_pieces_of_work(plan):
    # Fifty sets are one batch in each of six splits, and 350 controls are three and a half blocks.
    assert chunks(plan, Size(10**6, 9000, 6 * 10**8, 50, 1), 64, splits=6) == (6, 21)


def test_the_further_tests_of_one_large_screen_are_shared_out(plan):
    settings = load_config(CONFIG, {"condition_on": "other_genes"})
    cost = estimate_cost(Size(10**6, 9000, 6 * 10**8, 1300, 1), settings)
    needs = size_jobs(replace(plan(), cost=cost), Offer(64, cluster=False), {})
    assert needs["refine"].jobs >= 6  # one for each split
    assert needs["tree"].jobs == 0


def test_the_tree_asks_for_the_memory_of_its_distances(plan):
    settings = load_config(CONFIG, {"condition_on": "other_sets"})
    cost = estimate_cost(Size(769, 5000, 769 * 5000, 35_000, 1), settings)
    needs = size_jobs(replace(plan(), cost=cost), Offer(64, cluster=False), {})
    assert 4 * 35_000**2 / 2 < 10**6 * needs["tree"].megabytes < 4 * 2**30
    assert cost.largest_job_mb == cost.of("tree").job_mb


def test_a_small_study_keeps_two_cores_busy(plan):
    assert chunks(plan, Size(769, 5000, 769 * 5000, 100, 1), 2, splits=6) == (2, 2)


def test_a_long_run_on_one_core_leaves_chunks_to_keep():
    assert count_jobs(StageCost(3600, 500, 1), 1, cluster=False, kept=True) >= 50


def test_the_example_on_64_cores_asks_for_under_4_gib(plan):
    needs = size_jobs(plan(), Offer(64, cluster=False), {})
    assert sum(needs[rule].jobs * needs[rule].megabytes for rule in ("test", "controls")) < 4096


def test_a_cluster_job_asks_for_more_than_the_estimate(plan):
    cost = plan().cost + Cost({"test": StageCost(7200, 4000)})
    job = size_jobs(replace(plan(), cost=cost), Offer(64, cluster=True), {"test": 1})["test"]
    assert job.megabytes > 4000
    assert job.minutes > 120


def test_a_plan_keeps_the_chunking_that_is_nearest_to_done(plan):
    folder = plan().work / "test"
    folder.mkdir(parents=True)
    for name in ("1-of-9", "2-of-9", "3-of-9", "1-of-3", "3-of-3", ".partial-0-1-of-1"):
        (folder / f"{name}.npz").touch()
    assert size_jobs(plan(), Offer(64, cluster=True), chunks_begun(plan().work))["test"].jobs == 3


@pytest.mark.parametrize(
    "change",
    [{"alpha": 0.1}, {"correction": "holm"}, {"p_value": "normal"}, {"controls": False}],
    ids=str,
)
def test_a_setting_that_needs_no_refit_renews_the_tables_alone(plan, change):
    before, after = plan(), plan(**change)
    assert (after.work, after.settings["fits"]) == (before.work, before.settings["fits"])
    assert (after.folder("refine") == before.folder("refine")) == ("controls" in change)
    assert after.tables_stamp != before.tables_stamp
    assert after.report_stamp != before.report_stamp


def test_each_fitting_setting_gets_work_of_its_own(plan):
    changes = {"seed": 1, "splits": 4, "covariates": [], "min_size": 6, "refit": False}
    changes |= {"regressor": "lasso", "normalise": "none", "condition_on": "covariates"}
    folders = {plan().work, *(plan(**{key: value}).work for key, value in changes.items())}
    assert len(folders) == len(changes) + 1


@pytest.mark.parametrize("file", [GENE_SETS, COHORT], ids=str)
def test_new_content_is_noticed_under_the_same_size_and_date(plan, monkeypatch, file):
    monkeypatch.setattr(fingerprints, "_TICK_NS", 0)
    before, dates = plan().work, file.stat()
    old = b"GENE001" if file == GENE_SETS else b"sample17"
    time.sleep(0.02)
    file.write_bytes(file.read_bytes().replace(old, old[:-2] + b"xx"))
    os.utime(file, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    assert plan().work != before


def test_an_input_is_read_once_and_a_new_date_alone_refits_nothing(plan, monkeypatch):
    read = []
    monkeypatch.setattr(fingerprints, "_TICK_NS", 0)
    monkeypatch.setattr(fingerprints, "checksum", lambda path: read.append(path) or checksum(path))
    before = plan().work
    os.utime(GENE_SETS, (0, 0))
    assert plan().work == before
    assert read == [COHORT, GENE_SETS, GENE_SETS]


def test_new_code_refits_unless_it_is_the_reports(plan, monkeypatch, tmp_path):
    package = tmp_path / "package"
    (package / "report").mkdir(parents=True)
    monkeypatch.setattr(fingerprints, "_PACKAGE", package)
    first = plan()
    (package / "report" / "page.css").write_text("new")
    second = plan()
    (package / "solver.py").write_text("new")
    assert (second.work, second.tables_stamp) == (first.work, first.tables_stamp)
    assert second.report_stamp != first.report_stamp
    assert plan().work != first.work


def test_an_output_that_would_cost_the_user_a_file_is_refused(plan):
    Path("figures").mkdir()
    Path("figures/figure_1.pdf").touch()
    with pytest.raises(InputError, match="would replace figures"):
        check_output(Path())
    with pytest.raises(InputError, match=r"config\.yaml is a file"):
        check_output(Path("config.yaml/results"))


def test_overrides_stay_text_unless_they_are_lists_or_mappings(plan):
    entries = ["unit=007", "within=no", "covariates=[1.10, sex]", "outcome={time: t, event: e}"]
    settings = study_settings([], [*entries, "alpha=1e-2", "controls=false", "output={a}b"])
    assert (settings.unit, settings.within, settings.covariates) == ("007", "no", ("1.10", "sex"))
    assert (settings.outcome[0].event, settings.alpha, settings.controls) == ("e", 0.01, False)
    assert settings.output == "{a}b"


def test_the_schema_is_current_and_accepts_the_config_but_no_unknown_key():
    schema = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    assert schema == json.loads(config_schema()), "Run `make schema`."
    config = yaml.safe_load(CONFIG.read_text())
    jsonschema.validate(config, schema)
    with pytest.raises(jsonschema.ValidationError, match="alfa"):
        jsonschema.validate(config | {"alfa": 0.1}, schema)


@pytest.mark.parametrize("name", PRELOADED)
def test_what_is_loaded_ahead_of_the_jobs_exists(name):
    assert pkgutil.resolve_name(name)
