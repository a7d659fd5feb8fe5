# Only a large run with cores to spare has these jobs.
rule render:
    """Make the page, the workbook or some of the figures, for the next two rules to collect."""
    input:
        **this_run.needs("aggregate"),
    output:
        part=directory(plan.part("render")),
    log:
        plan.work / "logs/render-{chunk}-of-{chunks}.log",
    resources:
        **this_run.resources("render", like="report"),
    params:
        settings=plan.settings_of("aggregate"),
        inputs=plan.inputs,
    message:
        "Making the report and the figures, chunk {wildcards.chunk} of {wildcards.chunks}"
    run:
        this_run.job("render", log, threads, input, output, params, wildcards)


rule report:
    """Write the page and the workbook."""
    input:
        rules.aggregate.output,
        this_run.outdated(plan.report_stamp),
        rendered=this_run.parts("render"),
    output:
        stamp=plan.report_stamp,
        page=report(
            str(plan.output / REPORT),
            caption="../report/report.rst",
            category="Results",
        ),
        workbook=plan.output / WORKBOOK,
    log:
        plan.work / "logs/report.log",
    resources:
        **this_run.resources("report"),
    params:
        folder=subpath(output.page, parent=True),
    message:
        "Writing the report"
    run:
        this_run.job("report", log, threads, input, output, params)


rule figures:
    """Draw the figures."""
    input:
        rules.aggregate.output,
        this_run.outdated(plan.figures_stamp),
        rendered=this_run.parts("render"),
    output:
        stamp=plan.figures_stamp,
        figures=report(
            directory(plan.output / FIGURES),
            patterns=["{name}.pdf"],
            caption="../report/figures.rst",
            category="Figures",
        ),
    log:
        plan.work / "logs/figures.log",
    resources:
        **this_run.resources("figures"),
    params:
        folder=subpath(output.figures, parent=True),
    message:
        "Drawing the figures"
    run:
        this_run.job("figures", log, threads, input, output, params)
