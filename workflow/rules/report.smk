"""Notebooks, run by papermill, and the book that binds them."""


def page_results(wildcards):
    """Return all that the workflow makes of the page's models, and nothing of other kinds'.

    Only a kind with a baseline shows the study's whole comparison, which ranks that baseline.
    """
    if wildcards.page == "data":
        return []
    kind, study = KINDS[wildcards.page], DERIVED / "studies" / wildcards.study
    files = [
        study / slug / file
        for slug, model in PLAN.models(wildcards.study, kind.name).items()
        for stage in kind.stages_of(model).values()
        for file in stage.writes
        if file == FIT or not file.endswith(".json")
    ]
    return [study / "comparison.csv", *files] if kind.baseline else files


rule study_page:
    """One chapter of a study's report: its data, or its models of one kind."""
    input:
        rules.preprocess.output,
        results=page_results,
        notebook=lambda w: as_inputs([NOTEBOOKS / f"applications/{w.page}.ipynb"]),
    output:
        REPORTS / "notebooks/studies/{study}/{page}.ipynb",
        captioned(REPORTS / "figures/studies/{study}/{page}", "study {study}"),
        directory(REPORTS / "tables/studies/{study}/{page}"),
    log:
        "logs/{study}/page-{page}.log",
    params:
        code=lambda w: notebook_code(NOTEBOOKS / f"applications/{w.page}.ipynb"),
        notebook=lambda w: str(NOTEBOOKS / f"applications/{w.page}.ipynb"),
        parameters=lambda w: json.dumps({"results": str(DERIVED / "studies" / w.study)}),
        figures=lambda w: REPORTS / "figures/studies" / w.study / w.page,
    threads: 1
    resources:
        **needs(megabytes=1200, minutes=15, megabytes_per_mb=20, minutes_per_mb=0.5),
    run:
        step(
            "notebook.page notebook={params.notebook:q} reports={REPORTS:q}"
            " name=studies/{wildcards.study}/{wildcards.page} parameters={params.parameters:q}"
        )


CONTENTS = {
    "parts": PARTS if PLAN.config.project else {},
    "studies": {study: ["data", *PLAN.kinds(study)] for study in PLAN.studies},
    "absent": PLAN.absent,
    "build": {"scale": PLAN.config.scale, "seed": SEED, "with_answers": PLAN.config.with_answers},
}
PAGES = [page for pages in CONTENTS["parts"].values() for page in pages] + [
    f"studies/{slug}/{page}" for slug, pages in CONTENTS["studies"].items() for page in pages
]
SHOWN_REPORTS = [KINDS[kind].report for study in PLAN.studies for kind in PLAN.kinds(study)]
BINDING = "contents={params.contents:q} derived={DERIVED}/studies reports={REPORTS:q}"


rule book:
    """Bind the executed notebooks, and their audit trail, with Sphinx."""
    input:
        [REPORTS / f"notebooks/{page}.ipynb" for page in PAGES],
        [DERIVED / "studies" / study / "comparison.csv" for study in PLAN.studies],
    output:
        REPORTS / "index.html",
    log:
        "logs/book.log",
    params:
        code=lambda _: code("book", *(f for r in SHOWN_REPORTS for f in (r.findings, r.cautions, r.sensitivity))),
        manual=lambda _: hashes(manual.files(Path(workflow.basedir))),
        contents=lambda _: json.dumps(CONTENTS),
    threads: 1
    resources:
        **needs(megabytes=1000, minutes=10),
    run:
        step("book.bind " + BINDING)


rule one_page:
    """One page of the book, for whoever names it as a target, without waiting for the rest."""
    input:
        REPORTS / "notebooks/{name}.ipynb",
    output:
        REPORTS / "notebooks/{name}.html",
    log:
        "logs/one_page/{name}.log",
    params:
        contents=lambda _: json.dumps(CONTENTS),
    threads: 1
    resources:
        **needs(megabytes=1000, minutes=10),
    run:
        step("book.renew page={wildcards.name:q} " + BINDING, recorded=False)
