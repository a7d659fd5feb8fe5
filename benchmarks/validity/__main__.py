"""Level and power on real expression with simulated outcomes, for `docs/validity.md`.

    python -m benchmarks.validity DATA_FOLDER [--parts nulls power splits atlas screens donors]

Finished tasks are kept in `--cache`, so a run can be resumed. Empty it when the code changes.
"""

import argparse
import hashlib
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pcmscreen.files import written_whole

from .experiments import PARTS, run


def cached(folder, cache, task):
    path = cache / f"{hashlib.sha1(repr(task).encode()).hexdigest()}.json"
    if not path.exists():
        with threadpool_limits(1), written_whole(path) as scratch:
            columns = {name: np.asarray(v).tolist() for name, v in run(folder, task).items()}
            scratch.write_text(json.dumps(columns))
    labels = dict(task)
    if "cohort" in task:
        labels["cohort"] = "{}, n = {}".format(*task["cohort"])
    return pd.DataFrame(json.loads(path.read_text())).assign(**labels)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--cache", type=Path, default=Path("build/validity"))
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"))
    arguments = parser.parse_args()
    tables = {}
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for part in arguments.parts:
            results = pool.map(partial(cached, arguments.folder, arguments.cache), PARTS[part])
            tables[part] = pd.concat(results, ignore_index=True)
    from .summary import summarise

    summarise(tables, arguments.figures)


if __name__ == "__main__":
    main()
