"""Start Snakemake on the shipped workflow, for `pcmscreen run`."""

import argparse
import gc
import json
import os
import re
from importlib.util import find_spec
from pathlib import Path

from pcmscreen.errors import InputError
from pcmscreen.pipeline.configuration import CONFIG_VARIABLE
from pcmscreen.pipeline.shipped import PROFILES, SNAKEFILE


def launch(arguments: list[str]) -> None:
    """Run Snakemake in this process, which then exits with Snakemake's status."""
    gc.set_threshold(500_000)  # Snakemake loads much faster, and makes little garbage
    flags, *config = snakemake_flags(arguments)
    os.environ[CONFIG_VARIABLE] = json.dumps(config)
    from snakemake.cli import main

    main(flags)


def snakemake_flags(arguments: list[str]) -> tuple[list[str], list[str], list[str]]:
    """Return Snakemake's command line, and the config files and entries that are kept from it."""
    parser = argparse.ArgumentParser("pcmscreen run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", default=[], action="extend")
    parser.add_argument("--config", "-C", nargs="*", default=[], action="extend")
    parser.add_argument("--profile", default=[], action="append")
    parser.add_argument("--directory", "-d")
    end = arguments.index("--") if "--" in arguments else len(arguments)
    ours, rest = parser.parse_known_args(arguments[:end])

    profiles = ours.profile
    sized = any(re.match(r"--(cores|jobs|executor)\b|-[npkfF]*[cje]", flag) for flag in rest)
    if not (profiles or sized or "SNAKEMAKE_PROFILE" in os.environ):
        profiles = ["local"]
    flags = [f"--snakefile={SNAKEFILE}", *(f"--profile={_profile(name)}" for name in profiles)]
    files = ours.configfile
    if ours.directory:
        flags.append(f"--directory={ours.directory}")
        files = [str(Path(file).expanduser().absolute()) for file in files]
    return [*flags, *rest, *arguments[end:]], files, ours.config


def _profile(name: str) -> str:
    """Return the shipped profile of this name, unless the user or the site has such a one."""
    from snakemake.cli import get_profile_dir

    if name not in (path.name for path in PROFILES.iterdir()) or get_profile_dir(name):
        return name
    if name == "slurm" and not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError(
            "Slurm needs Snakemake's plugin: `pip install snakemake-executor-plugin-slurm`."
        )
    return str(PROFILES / name)
