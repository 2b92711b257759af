"""Maximum likelihood for the OU factor model."""


rule maximise:
    """The study's method from the paper's start, then the restarts."""
    input:
        rules.preprocess.output.panel,
        rules.preprocess.output.about,
        start=MODEL / "3-start.json",
        code=code("ou_fit"),
    output:
        MODEL / "4-maximum.json",
    log:
        "logs/{study}/{model}/maximise.log",
    threads: 1
    shell:
        step("ou_fit.search start={input.start:q} out={output:q}")


rule standard_errors:
    """Standard errors, intervals and warnings: the same files that `ildyn fit` writes."""
    input:
        rules.preprocess.output.panel,
        maximum=MODEL / "4-maximum.json",
        code=code("ou_fit"),
    output:
        MODEL / "fit.json",
        MODEL / "estimates.csv",
        MODEL / "trace.csv",
    log:
        "logs/{study}/{model}/standard_errors.log",
    wildcard_constraints:
        study=only_models_of("ou_factor"),
    threads: lambda w: 4 if specification(w).method == "bayes" or specification(w).plan else 1
    shell:
        step("ou_fit.standard_errors search={input.maximum:q} threads={threads}")
