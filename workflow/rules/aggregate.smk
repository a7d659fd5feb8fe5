rule aggregate:
    """Average the splits, find the p-values, and correct them."""
    input:
        study=ancient(plan.study),
        tests=plan.chunk_files("test"),
        controls=plan.chunk_files("controls"),
    output:
        stamp=plan.tables_stamp,
        table=report(
            str(plan.output / "results.tsv"),
            caption="../report/results.rst",
            category="Results",
        ),
        splits=plan.output / "splits.tsv",
        controls=plan.output / "controls.tsv",
        record=plan.output / "run.json",
    log:
        plan.work / "logs/aggregate.log",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=plan.needs["results"].mem_mb,
        runtime=plan.needs["results"].runtime,
    params:
        job=job("aggregate"),
        folder=subpath(output.table, parent=True),
        settings=lambda wildcards: plan.settings,
        checksums=lambda wildcards: plan.checksums,
    message:
        "Writing the tables"
    shell:
        "{params.job} --settings {params.settings:q} --checksums {params.checksums:q}"
        " --study {input.study:q} --tests {input.tests:q} --controls {input.controls:q}"
        " --folder {params.folder:q} --output {output.stamp:q} --log {log:q}"
