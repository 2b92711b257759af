"""Two bootstraps of each fitted OU factor model."""


rule parametric_bootstrap:
    """The paper's draws of θ, for the intervals of σ and the correlation-decay bands."""
    input:
        fit=MODEL / "fit.json",
        code=code("ou_bootstrap"),
    output:
        MODEL / "volatility.csv",
        MODEL / "decay.csv",
    log:
        "logs/{study}/{model}/parametric_bootstrap.log",
    params:
        model=subpath(input.fit, parent=True),
        draws=PLAN.scale.draws,
        seed=SEED,
    threads: 1
    shell:
        step("ou_bootstrap.parametric model={params.model:q} draws={params.draws} seed={params.seed}")


rule refit_bootstrap:
    """Simulate data sets from the fit, and fit each again."""
    input:
        rules.preprocess.output.panel,
        fit=MODEL / "fit.json",
        code=code("ou_refit"),
    output:
        MODEL / "refits.csv",
    log:
        "logs/{study}/{model}/refit_bootstrap.log",
    params:
        model=subpath(input.fit, parent=True),
        refits=PLAN.scale.refits,
        seed=SEED,
    threads: 1
    shell:
        step("ou_refit.refit model={params.model:q} refits={params.refits} seed={params.seed}")
