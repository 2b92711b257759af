"""Model comparison."""


rule compare_models:
    """AIC, the usual BIC and the paper's BIC of a study's models."""
    input:
        rules.preprocess.output.about,
        fits=lambda w: model_files(w.study, "fit.json"),
        code=code("compare"),
    output:
        STUDY / "comparison.csv",
    log:
        "logs/{study}/compare_models.log",
    threads: 1
    shell:
        step("compare.compare out={output:q}")
