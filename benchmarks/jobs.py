"""Each job's CPU time and memory beside the estimate, and the longest chain of jobs.

    python -m benchmarks.jobs DATA_FOLDER --study breast

The workflow is cut into the jobs that it would have with `--cores 64`, and these run one at a time,
so any machine will do. The figures are from the line that ends each job's log. The chain is what
the run would take with a core for every job, leaving out Snakemake's own time.

    breast     three outcomes and all three questions, against Hallmark, Reactome and GO
    many_sets  35,000 sets given other sets, on the first 150 of those tumours
    few_sets   400 random GO sets given other genes, with `splits: auto` and then with 6 splits
    levels     4,000 simulated samples, with a covariate of 90 levels and then one of 900
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from pcmscreen.core.settings import check_settings
from pcmscreen.core.study import load_study
from pcmscreen.pipeline.sizing import expected
from pcmscreen.screening.cost import estimate_cost, study_size
from pcmscreen.screening.stages import STAGES

from .cohorts import FILES, data_file, read_cohort, read_collection

COLLECTIONS = ("hallmark", "reactome", "go_bp")
FOLLOWS = {"prepare": ()}
FOLLOWS |= {name: ("prepare", *stage.needs) for name, stage in STAGES.items()}
FOLLOWS |= {"render": FOLLOWS["aggregate"]}
FOLLOWS |= dict.fromkeys(["report", "figures"], ("aggregate", "render"))
LAST_LINE = re.compile(r"with (\S+) s of CPU and at most (\d+) MiB")


def run(config, folder, cores, *, one_at_a_time):
    """Run the workflow in `folder`, and print its jobs beside what `check` expects of them."""
    (folder / "config.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "pcmscreen", "run", "--cores", str(cores)]
    if one_at_a_time:  # each job then asks for all the memory on offer
        command += ["--resources", "mem_mb=1"]
    with (folder / "log").open("w") as log:
        if subprocess.run(command, cwd=folder, stdout=log, stderr=log).returncode:
            sys.exit((folder / "log").read_text())
    (prepared,) = folder.glob("results/work/*/study")
    size = study_size(load_study(prepared))
    print(f"\n{size.n_rows:,} samples, {size.n_sets:,} sets, given {config['condition_on']}")
    describe(read_logs(prepared.parent / "logs"), estimate_cost(size, check_settings(config)))


def read_logs(folder):
    """Return each job's rule, CPU seconds and peak MiB. Only a first run has much to compile."""
    rows = [
        (log.stem.split("-")[0], *map(float, LAST_LINE.search(log.read_text()).groups()))
        for log in folder.glob("*.log")
    ]
    return pd.DataFrame(rows, columns=["rule", "cpu", "mib"]).query("rule != 'compile'")


def describe(jobs, cost):
    rows = {}
    for rule in filter(set(jobs.rule).__contains__, FOLLOWS):
        own = jobs[jobs.rule == rule]
        seconds, megabytes = expected(cost, rule, jobs.rule.value_counts().to_dict())
        rows[rule] = {
            "jobs": len(own),
            "shortest s": own.cpu.min(),
            "mean s": own.cpu.mean(),
            "longest s": own.cpu.max(),
            "expected s": seconds,
            "within 1.5": int(own.cpu.between(seconds / 1.5, seconds * 1.5).sum()),
            "most MiB": round(own.mib.max()),
            "expected MiB": round(megabytes / 1.048576),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    memory = table["expected MiB"] / table["most MiB"]
    print(table.round(1).to_string())
    print(f"{table['within 1.5'].sum()} of {len(jobs)} jobs are within 1.5 of their expected time.")
    print(f"The expected memory is {memory.min():.2f} to {memory.max():.2f} times a rule's peak.")
    chain = longest_chain(jobs.groupby("rule").cpu.max())
    total, longest = jobs.cpu.sum(), sum(chain.values())
    print("Longest chain:", ", ".join(f"{rule} {cpu:.1f}" for rule, cpu in chain.items()))
    print(f"CPU time over longest chain: {total:.0f} s / {longest:.1f} s = {total / longest:.1f}")
    print(f"`check` expects {cost.seconds:.0f} s")
    sys.stdout.flush()


def longest_chain(longest):
    """Return the slowest series of rules, given each rule's longest job."""

    def slowest(chains):
        return max(chains, key=lambda chain: sum(chain.values()), default={})

    ending = {}
    for rule, earlier in FOLLOWS.items():
        own = {rule: longest[rule]} if rule in longest else {}
        ending[rule] = slowest(ending[one] for one in earlier) | own
    return slowest(ending.values())


def breast(data, scratch, tiny):
    yield {
        "data": str(data_file(data, FILES["breast"])),
        "gene_sets": [str(data_file(data, f"{name}.gmt")) for name in COLLECTIONS[: 3 - 2 * tiny]],
        "outcome": ["lobular"] if tiny else ["er_positive", "lobular", "basal"],
        "covariates": ["age"],
        "condition_on": ["other_genes", "other_sets", "covariates"],
        "splits": "auto",
        "controls": not tiny,
    }


def many_sets(data, scratch, tiny):
    """Each set is a random part of a real one, so that they overlap as those of MSigDB do."""
    cohort, rng = read_cohort(data, "breast")[:150], np.random.default_rng(0)
    cohort.copy().write_h5ad(scratch / "cohort.h5ad")
    known = set(cohort.var_names)
    listed = (genes for name in COLLECTIONS for genes in read_collection(data, name).values())
    real = [
        found for genes in listed if 10 <= len(found := sorted(known.intersection(genes))) <= 500
    ]
    drawn = {}
    while len(drawn) < (100 if tiny else 35_000):
        genes = real[rng.integers(len(real))]
        drawn["\t".join(sorted(rng.choice(genes, len(genes) * 2 // 3, replace=False)))] = None
    write_sets(scratch / "sets.gmt", drawn)
    yield {
        "data": str(scratch / "cohort.h5ad"),
        "gene_sets": str(scratch / "sets.gmt"),
        "outcome": "lobular",
        "covariates": ["age"],
        "condition_on": ["other_sets"],
        "splits": "auto",
    }


def few_sets(data, scratch, tiny):
    known = set(read_cohort(data, "breast").var_names)
    listed = read_collection(data, "go_bp").values()
    tested = ["\t".join(genes) for genes in listed if 5 <= len(known.intersection(genes)) <= 500]
    write_sets(scratch / "sets.gmt", np.random.default_rng(0).permutation(tested)[:400])
    for splits in ("auto", 6):
        yield {
            "data": str(data_file(data, FILES["breast"])),
            "gene_sets": str(scratch / "sets.gmt"),
            "outcome": "lobular",
            "covariates": ["age"],
            "condition_on": ["other_genes"],
            "splits": splits,
            "controls": False,
        }


def levels(data, scratch, tiny):
    rng, (n, p) = np.random.default_rng(0), (300, 100) if tiny else (4000, 1000)
    values = rng.normal(size=(n, 5)) @ rng.normal(size=(5, p)) / 3 + rng.normal(size=(n, p))
    counts = (9,) if tiny else (90, 900)
    obs = pd.DataFrame({f"site{count}": rng.permutation(n) % count for count in counts})
    obs = ("s" + obs.astype(str)).assign(y=values[:, :3].sum(axis=1) / 4 + rng.normal(size=n))
    cohort = AnnData(values.astype(np.float32), obs.rename(index=str))
    cohort.var_names = [f"G{k}" for k in range(p)]
    cohort.write_h5ad(scratch / "cohort.h5ad")
    write_sets(scratch / "sets.gmt", map("\t".join, np.reshape(cohort.var_names, (-1, 20))))
    for count in counts:
        yield {
            "data": str(scratch / "cohort.h5ad"),
            "gene_sets": str(scratch / "sets.gmt"),
            "outcome": "y",
            "covariates": [f"site{count}"],
            "condition_on": ["other_genes"],
        }


def write_sets(path, members):
    path.write_text("".join(f"SET{k}\t\t{genes}\n" for k, genes in enumerate(members)))


def main():
    studies = {study.__name__: study for study in (breast, many_sets, few_sets, levels)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--study", choices=studies, default="breast")
    parser.add_argument("--cores", type=int, default=64, help="that the jobs are planned for")
    parser.add_argument("--keep", type=Path, help="a folder for the inputs and the runs")
    parser.add_argument("--tiny", action="store_true", help="only show that the benchmark runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = (options.keep or Path(name)).resolve()
        scratch.mkdir(parents=True, exist_ok=True)
        for config in studies[options.study](options.folder.resolve(), scratch, options.tiny):
            folder = Path(tempfile.mkdtemp(prefix=f"{options.study}-", dir=scratch))
            run(config, folder, options.cores, one_at_a_time=True)


if __name__ == "__main__":
    main()
