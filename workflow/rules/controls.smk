# The same test, of simulated outcomes whose truth is known, on the user's own matrix and sets.
use rule test as controls with:
    output:
        plan.work / "controls/{chunk}-of-{chunks}.npz",
    log:
        plan.work / "logs/controls-{chunk}-of-{chunks}.log",
    priority: 0
    resources:
        mem_mb=plan.needs["controls"].mem_mb,
        runtime=plan.needs["controls"].runtime,
    params:
        job=job("controls"),
        settings=lambda wildcards: plan.fitting_settings,
    message:
        "Testing controls, chunk {wildcards.chunk} of {wildcards.chunks}"
