"""The pages that belong to no study: derivations, simulations and the ledger."""

#: Each heading of the first page, with its pages under notebooks/.
PAGES = {
    "OU factor model (Abbott et al.)": {
        "From AR(1) to the OU process": "derivations/1_ar1_to_ou",
        "Conditional and marginal covariance": "derivations/2_covariances",
        "The sparse precision matrix": "derivations/3_precision",
        "Identification and rescaling": "derivations/4_identification",
        "The joint likelihood and its gradients": "derivations/5_likelihood",
        "Starting values and block coordinate descent": "derivations/6_block_descent",
        "From the dense likelihood to linear time": "derivations/7_linear_time",
        "Simulation: recovering the parameters": "simulations/ou_recovery",
        "Simulation: choosing the number of factors": "simulations/ou_selection",
        "Simulation: maximum likelihood against Bayes": "simulations/ou_bayes",
        "Simulation: past the paper": "simulations/beyond",
    },
    "Latent class VAR (Ernst et al.)": {
        "The EM algorithm, step by step": "derivations/class_em",
        "Simulation: recovering the classes": "simulations/class_recovery",
    },
    "Ordinal dynamic factor model (Zhang and Nesselroade)": {
        "The full conditionals": "derivations/ordinal_conditionals",
        "Simulation: ordinal against continuous": "simulations/ordinal_recovery",
        "Simulation: is the sampler calibrated?": "simulations/ordinal_calibration",
    },
    "Latent SDE factor model (Lu et al.)": {
        "Euler-Maruyama and its bias": "derivations/sde_euler",
        "Why plain Gibbs freezes ψ": "derivations/sde_freezing",
        "The regularised Brownian bridges": "derivations/sde_bridges",
        "The cross-resolution move": "derivations/sde_cross_resolution",
        "Simulation: four algorithms compared": "simulations/sde_algorithms",
    },
    "The ledger": {"Each published result beside ours": "simulations/ledger"},
}
CHAPTERS = {
    heading: {title: f"notebooks/{page}.html" for title, page in pages.items()}
    for heading, pages in PAGES.items()
    if PLAN.config.project
}
CHECKS = [
    REPORTS / "tables" / page
    for pages in PAGES.values()
    for page in pages.values()
    if page.startswith("derivations")
]

#: What each simulation's page reads, under SIMULATED.
SHOWN = {
    "ou_recovery": ["numbers.csv", "non-ild-designs.csv"],
    "ou_selection": ["numbers.csv"],
    "ou_bayes": ["numbers.csv"],
    "beyond": [f"beyond_{study}/summary.csv" for study in ("coverage", "groups", "structure")],
    "class_recovery": ["class_recovery/numbers.csv"],
    "ordinal_recovery": ["ordinal_recovery/summary.csv"],
    "ordinal_calibration": ["ordinal_calibration/summary.csv"],
    "sde_algorithms": ["sde_algorithms/summary.csv"],
    "ledger": ["ledger.csv"],
}


def chapter_inputs(wildcards):
    if wildcards.part == "simulations":
        return [SIMULATED / name for name in SHOWN[wildcards.page]]
    if wildcards.page[0].isdigit():
        return [DERIVED / f"kernels/ou-factor-{len(PLAN.config.lesson.sigma)}.txt", PUBLISHED]
    return sampler_kernel(wildcards.page)


def chapter_parameters(wildcards):
    if wildcards.part == "simulations":
        return json.dumps({"results": str(SIMULATED), "workflow": f"{workflow.basedir}/workflow"})
    if wildcards.page[0].isdigit():
        return json.dumps(PLAN.config.lesson.model_dump() | {"tables": str(PUBLISHED)})
    return json.dumps({"seed": SEED})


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
        checks=CHECKS,
        simulations=[SIMULATED / name for own in SHOWN.values() for name in own if name != "ledger.csv"],
        stand_ins=[DERIVED / f"studies/{fit}/fit.json" for fit in ("emotions/two", "types/paper", "pressure/dual")],
        code=code("ledger"),
    output:
        SIMULATED / "ledger.csv",
    log:
        "logs/ledger.log",
    params:
        checks=json.dumps(list(map(str, CHECKS))),
    threads: 1
    shell:
        step("ledger.entries checks={params.checks:q} studies={DERIVED}/studies out={output:q}")
