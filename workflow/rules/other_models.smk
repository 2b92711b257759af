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
    threads: lambda w: len(specification(w).class_counts)
    shell:
        step("model.fit model={params.model:q} threads={threads}")


rule compile_sampler:
    """Compile one kind's sampler, once for all studies."""
    input:
        code=lambda w: code("sampler_kernel", modules=[f"ildyn.{w.kind}.chain"]),
    output:
        DERIVED / "kernels/sampler-{kind}.txt",
    log:
        "logs/compile_sampler-{kind}.log",
    threads: 1
    shell:
        step("sampler_kernel.warm kind={wildcards.kind} out={output:q}")


rule sample_posterior:
    """Gibbs sampling until the diagnostics pass, then the summaries and checks."""
    input:
        rules.preprocess.output.panel,
        rules.preprocess.output.about,
        lambda w: DERIVED / f"kernels/sampler-{specification(w).kind}.txt",
        code=lambda w: code("model", modules=[f"ildyn.{specification(w).kind}.fit"]),
    output:
        fit=MODEL / "fit.json",
        files=expand(
            MODEL / "{name}",
            name=["estimates.csv", "diagnostics.csv", "trajectories.csv", "draws.csv", "posterior.nc"],
            allow_missing=True,
        ),
    log:
        "logs/{study}/{model}/sample_posterior.log",
    wildcard_constraints:
        study=only_models_of("ordinal_factor", "latent_sde"),
    params:
        model=subpath(output.fit, parent=True),
    threads: lambda w: specification(w).chains
    shell:
        step("model.fit model={params.model:q} threads={threads}")
