"""The pages that belong to no study: where to start, derivations, simulations and the ledger."""

#: The book's parts in order, with the label of each page under notebooks/. Studies fill the fourth.
PARTS = {
    "Start here": {
        "start/which_model": "Which model answers my question?",
        "start/course": "A reading order for a course",
    },
    "Derivations": {
        "derivations/1_ar1_to_ou": "OU 1: from AR(1) to the OU process",
        "derivations/2_covariances": "OU 2: conditional and marginal covariance",
        "derivations/3_precision": "OU 3: the sparse precision matrix",
        "derivations/4_identification": "OU 4: identification and rescaling",
        "derivations/5_likelihood": "OU 5: the likelihood and its gradients",
        "derivations/6_block_descent": "OU 6: starting values and block descent",
        "derivations/7_linear_time": "OU 7: from dense to linear time",
        "derivations/class_em": "Classes: the EM algorithm",
        "derivations/ordinal_conditionals": "Ordinal: the full conditionals",
        "derivations/sde_euler": "SDE 1: Euler-Maruyama and its bias",
        "derivations/sde_freezing": "SDE 2: why plain Gibbs freezes ψ",
        "derivations/sde_bridges": "SDE 3: regularised Brownian bridges",
        "derivations/sde_cross_resolution": "SDE 4: the cross-resolution move",
    },
    "Simulations": {
        "simulations/ou_recovery": "OU: recovering the parameters",
        "simulations/ou_selection": "OU: choosing the number of factors",
        "simulations/ou_bayes": "OU: maximum likelihood against Bayes",
        "simulations/beyond": "OU: past the paper",
        "simulations/class_recovery": "Classes: recovering them",
        "simulations/ordinal_recovery": "Ordinal against continuous",
        "simulations/ordinal_calibration": "Ordinal: is the sampler calibrated?",
        "simulations/sde_algorithms": "SDE: four algorithms compared",
    },
    "Applications": {},
    "The ledger": {"simulations/ledger": "Each published result beside ours"},
}
CHECKS = [REPORTS / "tables" / page for page in PARTS["Derivations"]]

#: The study that "Which model answers my question?" takes through several models.
DIARY = DERIVED / "studies/ratings"


def outcome_of(*experiments):
    return [f"{own}/{name}.csv" for own in experiments for name in ("replicates", "summary")]


#: What each simulation's page reads, under SIMULATED.
SHOWN = {
    "ou_recovery": [*outcome_of("ou_recovery"), "numbers.csv", "non-ild-designs.csv"],
    "ou_selection": [*outcome_of("ou_selection"), "numbers.csv"],
    "ou_bayes": [*outcome_of("ou_bayes"), "numbers.csv"],
    "beyond": outcome_of("beyond_coverage", "beyond_groups", "beyond_structure"),
    "class_recovery": [*outcome_of("class_recovery"), "class_recovery/numbers.csv"],
    "ordinal_recovery": outcome_of("ordinal_recovery"),
    "ordinal_calibration": outcome_of("ordinal_calibration"),
    "sde_algorithms": outcome_of("sde_algorithms"),
    "ledger": ["ledger.csv", "numbers.csv", "class_recovery/numbers.csv"],
}


def chapter_inputs(wildcards):
    if wildcards.part == "simulations":
        return [SIMULATED / name for name in SHOWN[wildcards.page]]
    if wildcards.page == "which_model":
        return [DIARY / "panel.npz", DIARY / "comparison.csv", *model_files(DIARY.name, "fit.json")]
    if wildcards.part == "derivations":
        or_exit(require_book_extra)
    if wildcards.page[0].isdigit():
        return [DERIVED / f"kernels/ou-factor-{len(PLAN.config.lesson.sigma)}.txt", PUBLISHED]
    return sampler_kernel(wildcards.page)


def chapter_parameters(wildcards):
    if wildcards.part == "simulations":
        return json.dumps({"results": str(SIMULATED)})
    if wildcards.part == "start":
        return json.dumps({"results": str(DIARY)} if wildcards.page == "which_model" else {})
    if wildcards.page[0].isdigit():
        return json.dumps(PLAN.config.lesson.model_dump() | {"tables": str(PUBLISHED)})
    return json.dumps({"seed": SEED})


rule chapter:
    """Run the notebook of a derivation, a simulation or a guide."""
    input:
        chapter_inputs,
        notebook=lambda w: as_inputs([NOTEBOOKS / f"{w.part}/{w.page}.ipynb"]),
    output:
        REPORTS / "notebooks/{part}/{page}.ipynb",
        captioned(REPORTS / "figures/{part}/{page}", "{part}"),
        directory(REPORTS / "tables/{part}/{page}"),
    log:
        "logs/{part}/{page}.log",
    wildcard_constraints:
        part="start|derivations|simulations",
    params:
        code=lambda w: notebook_code(NOTEBOOKS / f"{w.part}/{w.page}.ipynb"),
        notebook=lambda w: str(NOTEBOOKS / f"{w.part}/{w.page}.ipynb"),
        parameters=chapter_parameters,
        figures=lambda w: REPORTS / "figures" / w.part / w.page,
    threads: 1
    resources:
        **needs(megabytes=2000, minutes=15),
    shell:
        step(
            "notebook.page notebook={params.notebook:q} reports={REPORTS:q}"
            " name={wildcards.part}/{wildcards.page} parameters={params.parameters:q}"
        )


rule ledger:
    """One row for each figure, table, lemma and numerical claim."""
    input:
        checks=CHECKS,
        simulations=[SIMULATED / name for page, own in SHOWN.items() if page != "ledger" for name in own],
        stand_ins=[DERIVED / f"studies/{fit}/fit.json" for fit in ("emotions/two", "types/paper", "pressure/dual")],
    output:
        SIMULATED / "ledger.csv",
    log:
        "logs/ledger.log",
    params:
        code=code("ledger"),
        checks=json.dumps(list(map(str, CHECKS))),
    threads: 1
    resources:
        **needs(megabytes=600, minutes=5),
    shell:
        step("ledger.entries checks={params.checks:q} studies={DERIVED}/studies out={output:q}")
