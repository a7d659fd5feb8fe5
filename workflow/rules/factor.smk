# Only a study with many cells has these jobs. All its tests share what they make.
rule sum:
    """Pass over the cells, and sum a share of the Gram matrices of all halves."""
    input:
        **this_run.needs("sum"),
        solver=ancient(plan.work / "compiled"),
    output:
        part=temp(directory(plan.part("sum"))),
    log:
        plan.work / "logs/sum-{chunk}-of-{chunks}.log",
    resources:
        **this_run.resources("sum"),
    params:
        stage="sum",
        settings=plan.settings_of("sum"),
    message:
        "Summing the Gram matrices, chunk {wildcards.chunk} of {wildcards.chunks}"
    run:
        this_run.job("run_part", log, threads, input, output, params, wildcards)


rule invert:
    """Invert the Gram matrices of a share of the halves."""
    input:
        **this_run.needs("invert"),
    output:
        part=directory(plan.part("invert")),
    log:
        plan.work / "logs/invert-{chunk}-of-{chunks}.log",
    resources:
        **this_run.resources("invert"),
    params:
        stage="invert",
        settings=plan.settings_of("invert"),
    message:
        "Inverting the Gram matrices, chunk {wildcards.chunk} of {wildcards.chunks}"
    run:
        this_run.job("run_part", log, threads, input, output, params, wildcards)


rule predict:
    """Fit the outcomes on all the features, in a share of the splits."""
    input:
        **this_run.needs("predict"),
    output:
        part=directory(plan.part("predict")),
    log:
        plan.work / "logs/predict-{chunk}-of-{chunks}.log",
    priority: 3
    resources:
        **this_run.resources("predict", like="test"),
    params:
        stage="predict",
        settings=plan.settings_of("predict"),
    message:
        "Fitting the outcomes, chunk {wildcards.chunk} of {wildcards.chunks}"
    run:
        this_run.job("run_part", log, threads, input, output, params, wildcards)
