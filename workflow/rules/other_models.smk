"""The kinds of model whose whole fit is one step. Their folders hold what `ildyn fit` writes."""


rule fit_latent_classes:
    """Every start, combination of lags and number of classes, then errors and stability."""
    input:
        rules.preprocess.output.panel,
        rules.preprocess.output.about,
        code=code("model", modules=["ildyn.latent_class_var.fit"]),
    output:
        fit=MODEL / "fit.json",
        tables=expand(
            MODEL / "{name}.csv",
            name=["estimates", "memberships", "classes", "levels", "search", "starts"],
            allow_missing=True,
        ),
    log:
        "logs/{study}/{model}/fit_latent_classes.log",
    wildcard_constraints:
        study=only_models_of("latent_class_var"),
    params:
        model=subpath(output.fit, parent=True),
    threads: lambda w: len(PLAN.studies[w.study].specification(w.model).class_counts)
    shell:
        step("model.fit model={params.model:q} threads={threads}")
