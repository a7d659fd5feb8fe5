# The user's files are no `input`: their checksums are in the name of `plan.work`, which
# notices what dates cannot, such as an older file put in the place of a newer.
rule prepare:
    """Read and check the inputs once, and save a study that jobs can map into memory."""
    output:
        study=plan.study,
    log:
        plan.work / "logs/prepare.log",
    priority: 3
    resources:
        **this_run.resources("prepare"),
    params:
        settings=plan.reading,
        checksums=plan.checksums,
    message:
        "Reading and checking the inputs"
    run:
        this_run.job("prepare", log, threads, output, params)


rule compile:
    """Compile the solver once, or find it in numba's cache, before many jobs need it."""
    output:
        solver=plan.work / "compiled",
    log:
        plan.work / "logs/compile.log",
    resources:
        **this_run.resources("compile"),
    params:
        many_cells=plan.has_many_cells,
    message:
        "Compiling the solver, which is slow only the first time"
    run:
        this_run.job("compile_solver", log, threads, output, params)
