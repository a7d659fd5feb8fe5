"""Install as a user does: with pip, the newest dependencies, and none of the extras."""

import shutil
import subprocess
import sys

import pytest

from pcmscreen.pipeline.shipped import SNAKEFILE

from .commands import CAUSAL, FINAL_FILES, call, called, names


@pytest.mark.install
def test_the_wheel_runs_a_new_study_outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    scripts, pip = tmp_path / "venv/bin", [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, SNAKEFILE.parent], check=True)
    subprocess.run([sys.executable, "-m", "venv", scripts.parent], check=True)
    subprocess.run([scripts / "pip", "install", "--quiet", *tmp_path.glob("*.whl")], check=True)

    # Nothing can be written beside the solver's source, as in an install that others manage.
    (cache,) = scripts.parent.glob("lib/*/site-packages/pcmscreen/lasso/__pycache__")
    shutil.rmtree(cache)
    cache.touch()
    home = cache / "home"
    env = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "XDG_CONFIG_HOME": str(home)}

    study, pcmscreen = tmp_path / "study", scripts / "pcmscreen"
    call(tmp_path, pcmscreen, "init", study, env=env)
    assert "60 sets to test" in call(study, pcmscreen, "check", env=env)
    call(study, pcmscreen, "run", "--profile", "local", env=env)
    assert called(study / "results") == CAUSAL
    assert names(study / "results") >= FINAL_FILES
    assert list(study.glob("results/work/*/cache/numba/*/*.nbc"))

    refusal = call(study, pcmscreen, "run", "--profile", "slurm", env=env, fails=True)
    assert "pip install snakemake-executor-plugin-slurm" in refusal
