# The user's files are no `input`: their checksums are in the name of `plan.work`, which
# notices what dates cannot, such as an older file put in the place of a newer.
rule prepare:
    """Read and check the inputs once, and save a study that jobs can map into memory."""
    output:
        plan.study,
    log:
        plan.work / "logs/prepare.log",
    priority: 2
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=plan.needs["prepare"].mem_mb,
        runtime=plan.needs["prepare"].runtime,
    params:
        job=job("prepare"),
        settings=lambda wildcards: plan.fitting_settings,
        checksums=lambda wildcards: plan.checksums,
    message:
        "Reading and checking the inputs"
    shell:
        "{params.job} --settings {params.settings:q} --checksums {params.checksums:q}"
        " --output {output:q} --log {log:q}"


rule compile:
    """Compile the solver once, or find it in numba's cache, before many jobs need it."""
    output:
        plan.work / "compiled",
    log:
        plan.work / "logs/compile.log",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=plan.needs["compile"].mem_mb,
        runtime=plan.needs["compile"].runtime,
    params:
        job=job("compile"),
    message:
        "Compiling the solver, which is slow only the first time"
    shell:
        "{params.job} --output {output:q} --log {log:q}"
