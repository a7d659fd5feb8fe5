"""From the command line's `--configfile` and `--config` to the settings of a study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from pcmscreen.config import load_config
from pcmscreen.errors import InputError
from pcmscreen.settings import Settings

# Snakemake parses `--configfile` and `--config` itself, and fails on some that we can read or
# explain. `pcmscreen run` therefore hands them over here, as a JSON list for each.
CONFIG_VARIABLE = "PCMSCREEN_CONFIG"

_DEFAULT = Path("config.yaml")


def study_settings(files: Sequence[str | Path], entries: Sequence[str]) -> Settings:
    """Return the settings of one file and any `key=value` entries, and see to the example."""
    if len(files) > 1:
        raise InputError("Give one config file. To change single settings, add --config KEY=VALUE.")
    overrides = dict(map(_override, entries))
    path: Path | None = Path(files[0]) if files else _DEFAULT
    if not files and not _DEFAULT.exists():
        if "data" not in overrides:
            raise InputError(
                f"There is no config.yaml in {Path.cwd()}. Name a file with --configfile, "
                "or start a study with `pcmscreen init FOLDER`."
            )
        path = None
    settings = load_config(path, overrides)
    if not all(Path(file).exists() for file in (settings.data, *settings.gene_sets)):
        from pcmscreen.example import supply_example

        supply_example(settings)
    return settings


def _override(entry: str) -> tuple[str, Any]:
    """Keep a value as text, as the config file does, unless it is a list or a mapping."""
    key, equals, text = entry.partition("=")
    if not equals:
        raise InputError(f"--config takes KEY=VALUE, such as alpha=0.1, not {entry!r}.")
    if text[:1] + text[-1:] not in ("[]", "{}", "''", '""'):
        return key, text
    try:
        return key, yaml.load(text, Loader=yaml.BaseLoader)
    except yaml.YAMLError:
        raise InputError(f"--config {entry!r} is not YAML. A list looks like [a, b].") from None
