"""Fit the Slurm plugin's settings to the cluster at hand."""

import re
import subprocess
from contextlib import suppress
from typing import Any


def choose_status_command(executor_settings: Any) -> None:
    """Follow jobs with `squeue` where Slurm keeps no accounts.

    The plugin uses `sacct` wherever that is installed, and there it would wait for ever.
    """
    if getattr(executor_settings, "status_command", None) != "sacct":
        return
    with suppress(OSError, subprocess.TimeoutExpired):
        shown = subprocess.run(["scontrol", "show", "config"], capture_output=True, timeout=60)
        # Newer releases show the absence of a plugin as (null).
        if re.search(rb"^AccountingStorageType\s*= (\S+/none|\(null\))", shown.stdout, re.M):
            executor_settings.status_command = "squeue"
