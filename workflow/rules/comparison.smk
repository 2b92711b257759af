"""Model comparison."""


def with_baseline(study):
    """Return the study's kinds that are ranked beside a simpler model."""
    return [KINDS[kind] for kind in PLAN.kinds(study) if KINDS[kind].baseline]


def compared(wildcards):
    study = DERIVED / "studies" / wildcards.study
    models = PLAN.models(wildcards.study).items()
    folds = [study / slug / "cross_validation.csv" for slug, model in models if KINDS[model.kind].cross_validate]
    baseline = [study / "baseline.csv"] if with_baseline(wildcards.study) else []
    return [*baseline, *model_files(wildcards.study, FIT), *folds]


rule mixed_model_baseline:
    """Each item alone, with a random intercept and slope (supplement C.3)."""
    input:
        panel=rules.preprocess.output.panel,
    output:
        STUDY / "baseline.csv",
    log:
        "logs/{study}/mixed_model_baseline.log",
    params:
        code=lambda w: code("compare", with_baseline(w.study)[0].baseline.fit),
        kind=lambda w: with_baseline(w.study)[0].name,
    threads: 1
    resources:
        **needs(megabytes=600, minutes=10, megabytes_per_mb=20, minutes_per_mb=2),
    run:
        step("compare.baseline kind={params.kind} panel={input.panel:q} out={output:q}")


rule compare_models:
    """AIC, the usual BIC and the paper's BIC of a study's models."""
    input:
        rules.preprocess.output.about,
        compared,
    output:
        STUDY / "comparison.csv",
    log:
        "logs/{study}/compare_models.log",
    params:
        code=lambda w: code("compare", *(kind.baseline.rivals for kind in with_baseline(w.study))),
    threads: 1
    resources:
        **needs(megabytes=500, minutes=5),
    run:
        step("compare.compare out={output:q}")
