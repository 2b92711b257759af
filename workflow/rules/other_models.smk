"""The kinds of model whose whole fit is one step. Their folders hold what `ildyn fit` writes."""

from ildyn.kinds.lookup import KINDS

SAMPLED = ["ordinal_factor", "latent_sde"]
WITH_OWN_RULES = ["ou_factor", "latent_class_var", *SAMPLED]


def class_megabytes(wildcards):
    """The standard errors hold a few square matrices with a row for each parameter."""
    model = specification(wildcards)
    parameters = max(model.class_counts) * len(model.items) ** 2 * (max(model.orders) + 0.5)
    return 800 + 80 * parameters**2 / 1e6


rule fit_latent_classes:
    """Every start, combination of lags and number of classes, then errors and stability."""
    input:
        rules.preprocess.output.panel,
        rules.preprocess.output.about,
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
        code=code("model", modules=["ildyn.kinds.lookup.latent_class_var.estimation.fit"]),
        model=subpath(output.fit, parent=True),
    threads: lambda w: len(specification(w).class_counts)
    resources:
        **needs(megabytes=class_megabytes, minutes=30, megabytes_per_mb=30, minutes_per_mb=1),
    shell:
        step("model.fit model={params.model:q} threads={threads}")


rule compile_sampler:
    """Compile one kind's sampler, once for all studies."""
    output:
        DERIVED / "kernels/sampler-{kind}.txt",
    log:
        "logs/compile_sampler-{kind}.log",
    params:
        code=lambda w: code("sampler_kernel", modules=[f"ildyn.{w.kind}.chain"]),
    threads: 1
    resources:
        **needs(megabytes=1200, minutes=15),
    shell:
        step("sampler_kernel.warm kind={wildcards.kind} out={output:q}")


rule sample_posterior:
    """Gibbs sampling until the diagnostics pass, then the summaries and checks."""
    input:
        rules.preprocess.output.panel,
        rules.preprocess.output.about,
        lambda w: DERIVED / f"kernels/sampler-{specification(w).kind}.txt",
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
        study=only_models_of(*SAMPLED),
    params:
        code=lambda w: code("model", modules=[f"ildyn.{specification(w).kind}.fit"]),
        model=subpath(output.fit, parent=True),
    priority: 1  # the longest jobs: started last, they would leave their pages to one core
    threads: lambda w: specification(w).chains
    resources:
        **needs(megabytes=1500, minutes=120, megabytes_per_mb=300, minutes_per_mb=120),
    shell:
        step("model.fit model={params.model:q} threads={threads}")


rule fit_model:
    """The whole fit of a kind that has no rule of its own."""
    input:
        rules.preprocess.output.panel,
        rules.preprocess.output.about,
    output:
        fit=MODEL / "fit.json",
        estimates=MODEL / "estimates.csv",
    log:
        "logs/{study}/{model}/fit_model.log",
    wildcard_constraints:
        study=only_models_of(*(kind for kind in KINDS if kind not in WITH_OWN_RULES)),
    params:
        code=lambda w: code("model", modules=[f"ildyn.{specification(w).kind}.fit"]),
        model=subpath(output.fit, parent=True),
    threads: 1
    resources:
        **needs(megabytes=1500, minutes=120, megabytes_per_mb=30, minutes_per_mb=1),
    shell:
        step("model.fit model={params.model:q} threads={threads}")
