rule test:
    """Test a share of the gene sets. The numbers do not depend on how they are shared out."""
    input:
        study=ancient(plan.study),
        solver=ancient(plan.work / "compiled"),
    output:
        plan.work / "test/{chunk}-of-{chunks}.npz",
    log:
        plan.work / "logs/test-{chunk}-of-{chunks}.log",
    priority: 1
    conda:
        "../../envs/environment.yaml"
    threads: plan.threads
    resources:
        mem_mb=plan.needs["test"].mem_mb,
        runtime=plan.needs["test"].runtime,
    params:
        job=job("test"),
        settings=lambda wildcards: plan.fitting_settings,
    message:
        "Testing gene sets, chunk {wildcards.chunk} of {wildcards.chunks}"
    shell:
        "{params.job} --settings {params.settings:q} --study {input.study:q}"
        " --chunk {wildcards.chunk} --chunks {wildcards.chunks}"
        " --output {output:q} --log {log:q}"
