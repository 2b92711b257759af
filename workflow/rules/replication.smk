"""The pages that belong to no study: derivations, simulations and the ledger."""

DERIVATIONS = {
    "From AR(1) to the OU process": "1_ar1_to_ou",
    "Conditional and marginal covariance": "2_covariances",
    "The sparse precision matrix": "3_precision",
    "Identification and rescaling": "4_identification",
    "The joint likelihood and its gradients": "5_likelihood",
    "Starting values and block coordinate descent": "6_block_descent",
    "From the dense likelihood to linear time": "7_linear_time",
}
SIMULATIONS = {
    "Recovering the parameters": "ou_recovery",
    "Choosing the number of factors": "ou_selection",
    "Maximum likelihood against Bayes": "ou_bayes",
    "The ledger: each published result beside ours": "ledger",
}
CHAPTERS = {
    heading: {title: f"notebooks/{part}/{page}.html" for title, page in pages.items()}
    for heading, part, pages in [
        ("Replication of Abbott et al., by simulation", "simulations", SIMULATIONS),
        ("Derivations", "derivations", DERIVATIONS),
    ]
    if PLAN.config.project
}
CHECKS = [REPORTS / f"tables/derivations/{page}" for page in DERIVATIONS.values()]
STAND_IN = DERIVED / "studies/emotions/two/fit.json"


def chapter_inputs(wildcards):
    if wildcards.part == "derivations":
        return [DERIVED / f"kernels/ou-factor-{len(PLAN.config.lesson.sigma)}.txt", PUBLISHED]
    own = {
        "ou_recovery": [SIMULATED / "non-ild-designs.csv"],
        "ledger": [SIMULATED / "ledger.csv"],
    }
    return [SIMULATED / "numbers.csv", *own.get(wildcards.page, [])]


def chapter_parameters(wildcards):
    if wildcards.part == "derivations":
        return json.dumps(PLAN.config.lesson.model_dump() | {"tables": str(PUBLISHED)})
    return json.dumps({"results": str(SIMULATED), "workflow": f"{workflow.basedir}/workflow"})


rule chapter:
    """A derivation, or the page of a simulation."""
    input:
        chapter_inputs,
        code=lambda w: notebook_code(NOTEBOOKS / f"{w.part}/{w.page}.ipynb"),
    output:
        REPORTS / "notebooks/{part}/{page}.html",
        REPORTS / "notebooks/{part}/{page}.ipynb",
        directory(REPORTS / "figures/{part}/{page}"),
        directory(REPORTS / "tables/{part}/{page}"),
    log:
        "logs/{part}/{page}.log",
    wildcard_constraints:
        part="derivations|simulations",
    params:
        notebook=lambda w: str(NOTEBOOKS / f"{w.part}/{w.page}.ipynb"),
        parameters=chapter_parameters,
    threads: 1
    shell:
        step(
            "notebook.page notebook={params.notebook:q} reports={REPORTS:q}"
            " name={wildcards.part}/{wildcards.page} parameters={params.parameters:q}"
        )


rule ledger:
    """One row for each figure, table, lemma and numerical claim."""
    input:
        SIMULATED / "numbers.csv",
        checks=CHECKS,
        stand_in=STAND_IN,
        code=code("ledger"),
    output:
        SIMULATED / "ledger.csv",
    log:
        "logs/ledger.log",
    params:
        checks=json.dumps(list(map(str, CHECKS))),
    threads: 1
    shell:
        step("ledger.entries checks={params.checks:q} stand_in={input.stand_in:q} out={output:q}")
