rule test:
    """Test a share of the gene sets. The numbers do not depend on how they are shared out."""
    input:
        **this_run.needs("test"),
        solver=ancient(plan.work / "compiled"),
    output:
        part=plan.part("test"),
    log:
        plan.work / "logs/test-{chunk}-of-{chunks}.log",
    priority: 2
    threads: plan.threads
    resources:
        **this_run.resources("test"),
    params:
        stage="test",
        settings=plan.settings_of("test"),
    message:
        "Testing gene sets, chunk {wildcards.chunk} of {wildcards.chunks}"
    run:
        this_run.job("run_part", log, threads, input, output, params, wildcards)


rule controls:
    """Test simulated outcomes whose truth is known, on the user's own matrix and sets."""
    input:
        **this_run.needs("controls"),
        solver=ancient(plan.work / "compiled"),
    output:
        part=plan.part("controls"),
    log:
        plan.work / "logs/controls-{chunk}-of-{chunks}.log",
    # In an atlas these are the longest jobs. If one began late, it would end alone.
    priority: 4 if plan.has_many_cells else 0
    threads: plan.threads
    resources:
        **this_run.resources("controls", like="test"),
    params:
        stage="controls",
        settings=plan.settings_of("controls"),
    message:
        "Testing controls, chunk {wildcards.chunk} of {wildcards.chunks}"
    run:
        this_run.job("run_part", log, threads, input, output, params, wildcards)


rule tree:
    """Cluster the sets' scores, and test the families from the root down."""
    input:
        **this_run.needs("tree"),
        solver=ancient(plan.work / "compiled"),
    output:
        part=plan.part("tree"),
    log:
        plan.work / "logs/tree-{chunk}-of-{chunks}.log",
    priority: 3
    threads: plan.threads
    resources:
        **this_run.resources("tree", like="refine"),
    params:
        stage="tree",
        settings=plan.settings_of("tree"),
    message:
        "Testing families of sets, chunk {wildcards.chunk} of {wildcards.chunks}"
    run:
        this_run.job("run_part", log, threads, input, output, params, wildcards)


rule refine:
    """Given the sets' own tests, find the significant families, and test single genes."""
    input:
        **this_run.needs("refine"),
    output:
        part=plan.part("refine"),
    log:
        plan.work / "logs/refine-{chunk}-of-{chunks}.log",
    priority: 1
    threads: plan.threads
    resources:
        **this_run.resources("refine", like="test"),
    params:
        stage="refine",
        settings=plan.settings_of("refine"),
    message:
        "Finding the significant families and single genes, chunk {wildcards.chunk} of {wildcards.chunks}"
    run:
        this_run.job("run_part", log, threads, input, output, params, wildcards)
