import shutil

import pytest

from pcmscreen.example import COHORT
from pcmscreen.pipeline.launch import snakemake_flags
from pcmscreen.pipeline.shipped import CONFIG, PROFILES, SNAKEFILE

from .commands import PCMSCREEN, RUN, SNAKEMAKE, call, names


def test_init_copies_the_shipped_config_and_never_overwrites(study):
    assert (study / "config.yaml").read_bytes() == CONFIG.read_bytes()
    (study / "config.yaml").write_text("mine")
    assert "already exists" in call(study, *PCMSCREEN, "init", ".", fails=True)
    assert (study / "config.yaml").read_text() == "mine"


def test_check_describes_the_study_and_writes_only_the_example(tmp_path):
    shutil.copy(CONFIG, tmp_path)
    text = call(tmp_path, *PCMSCREEN, "check", "--config", "splits=3", "within=none")
    for fact in ("500 samples, 900 genes", "60 sets to test", "CPU time", "memory", "normalis"):
        assert fact in text
    assert names(tmp_path) == {"config.yaml", "example"}


COMMANDS = {"check": [*PCMSCREEN, "check"], "run": RUN, "snakemake": [*SNAKEMAKE, "--cores", 2]}
SETS = "gene_sets: example/simulated_sets.gmt"
MISTAKES = {
    "key": (f"data: {COHORT}\n{SETS}\noutcome: response\nalfa: 1", "Did you mean 'alpha'?"),
    "column": (f"data: {COHORT}\n{SETS}\noutcome: respons", "Did you mean 'response'?"),
    "file": (f"data: lost.h5ad\n{SETS}\noutcome: response", "lost.h5ad"),
    "inherited": (f"data: {COHORT}\n{SETS}", "`outcome` is missing"),
    "yaml": ("data: [a\noutcome: b", "line 1, is not valid YAML"),
}


@pytest.mark.parametrize(
    ("command", "mistake"),
    [
        *(("snakemake", mistake) for mistake in ("key", "column", "inherited")),
        *(("run", mistake) for mistake in ("column", "file", "yaml")),
        ("check", "column"),
    ],
)
def test_a_mistake_ends_the_run_with_a_plain_message(study, command, mistake):
    config, message = MISTAKES[mistake]
    (study / "mine.yaml").write_text(config)
    text = call(study, *COMMANDS[command], "--configfile", "mine.yaml", fails=True)
    assert message in text.rpartition("Error: ")[2]
    assert not list(study.glob("results/**/*.npz"))


def test_a_folder_without_a_config_is_pointed_to_init(tmp_path):
    assert "pcmscreen init" in call(tmp_path, *PCMSCREEN, "check", fails=True)


def test_run_passes_snakemakes_flags_on_and_keeps_the_config(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    typed = "-npc4 --configfile my.yaml --until test --config alpha=0.1 seed=2 -- prepare"
    flags, files, entries = snakemake_flags(typed.split())
    assert flags == [f"--snakefile={SNAKEFILE}", "-npc4", "--until", "test", "--", "prepare"]
    assert (files, entries) == (["my.yaml"], ["alpha=0.1", "seed=2"])
    assert snakemake_flags(["-d", "a", "--configfile", "b"])[1] == [str(tmp_path / "b")]


def test_a_shipped_profile_gives_way_to_the_users_own(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    assert f"--profile={PROFILES / 'local'}" in snakemake_flags([])[0]
    (tmp_path / "slurm").mkdir()
    (tmp_path / "slurm/profile.yaml").write_text("jobs: 1")
    assert "--profile=slurm" in snakemake_flags(["--profile", "slurm"])[0]
