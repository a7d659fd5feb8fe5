"""Time and memory of the workflow's jobs at atlas scale, for `docs/speed.md`.

    python -m benchmarks.scale DATA_FOLDER [--cells 5000 50000] [--every 1 2 4] [--controls]

A simulated cell blends the expression profiles of a real blood cell and of its nearest
neighbours, and draws new Poisson counts at that cell's depth. No two cells are alike.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.neighbors import NearestNeighbors

NEIGHBOURS = 30


def make_atlas(folder, n_cells):
    blood, rng = anndata.read_h5ad(folder / "kang_pbmc.h5ad"), np.random.default_rng(0)
    depths = np.asarray(blood.X.sum(axis=1)).ravel()
    profiles = blood.X.toarray() / depths[:, None]
    places = PCA(20, random_state=0).fit_transform(np.log1p(1e4 * profiles))
    near = NearestNeighbors(n_neighbors=NEIGHBOURS).fit(places).kneighbors(places)[1]
    sources, blocks = rng.integers(len(depths), size=n_cells), []
    for block in np.array_split(sources, n_cells // 1000):
        weights = np.zeros((len(block), len(depths)), np.float32)
        np.put_along_axis(weights, near[block], rng.dirichlet(np.ones(NEIGHBOURS), len(block)), 1)
        counts = rng.poisson(weights @ profiles * depths[block, None])
        blocks.append(sparse.csr_matrix(counts.astype(np.float32)))
    obs = pd.DataFrame({"stim": blood.obs["stim"].to_numpy()[sources]}).rename(index=str)
    return anndata.AnnData(sparse.vstack(blocks), obs=obs, var=blood.var)


def measure(data, sets, folder, controls):
    """Return the CPU seconds of a whole run, and the peak memory of its largest process in GiB."""
    folder.mkdir()
    config = {"data": str(data), "gene_sets": str(sets), "outcome": "stim", "controls": controls}
    (folder / "config.yaml").write_text(json.dumps(config))
    with (folder / "log").open("w") as log:
        command = [sys.executable, "-m", "pcmscreen", "run", "--cores", "1"]
        run = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit((folder / "log").read_text())
    tested = pd.read_csv(folder / "results/results.tsv", sep="\t")["status"].eq("tested").sum()
    return tested, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cells", type=int, nargs="+", default=[5000, 50_000])
    parser.add_argument("--every", type=int, nargs="+", default=[1], help="keep every k-th set")
    parser.add_argument("--controls", action="store_true")
    options = parser.parse_args()
    lines = (options.folder / "reactome.gmt").read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for cells in options.cells:
            make_atlas(options.folder, cells).write_h5ad(scratch / "atlas.h5ad")
            for every in options.every:
                (scratch / "sets.gmt").write_text("".join(lines[::every]))
                files = (scratch / "atlas.h5ad", scratch / "sets.gmt", scratch / f"{cells}-{every}")
                sets, seconds, memory = measure(*files, options.controls)
                print(f"{cells:,} cells, {sets:,} sets: {seconds:.0f} CPU s, peak {memory:.1f} GiB")


if __name__ == "__main__":
    main()
