"""Notebooks, run by papermill, and the page that leads to them."""

#: What each kind's notebook reads of a model, besides its fit.
DRAWN_FROM = {"ou_factor": ["volatility.csv", "decay.csv", "refits.csv", "scores.csv"]}


def page_results(wildcards):
    if wildcards.page == "data":
        return []
    comparison = DERIVED / "studies" / wildcards.study / "comparison.csv"
    names = ["fit.json", *DRAWN_FROM.get(wildcards.page, [])]
    return [comparison, *model_files(wildcards.study, *names, kind=wildcards.page)]


rule study_page:
    """One chapter of a study's report: its data, or its models of one kind."""
    input:
        rules.preprocess.output,
        results=page_results,
        code=lambda w: notebook_code(NOTEBOOKS / f"applications/{w.page}.ipynb"),
    output:
        REPORTS / "notebooks/studies/{study}/{page}.html",
        REPORTS / "notebooks/studies/{study}/{page}.ipynb",
        directory(REPORTS / "figures/studies/{study}/{page}"),
        directory(REPORTS / "tables/studies/{study}/{page}"),
    log:
        "logs/{study}/page-{page}.log",
    params:
        notebook=lambda w: str(NOTEBOOKS / f"applications/{w.page}.ipynb"),
        parameters=lambda w: json.dumps({"results": str(DERIVED / "studies" / w.study)}),
    threads: 1
    shell:
        step(
            "notebook.page notebook={params.notebook:q} reports={REPORTS:q}"
            " name=studies/{wildcards.study}/{wildcards.page} parameters={params.parameters:q}"
        )


rule index:
    """The report's first page."""
    input:
        pages=[
            REPORTS / f"notebooks/studies/{slug}/{page}.html"
            for slug, study in PLAN.studies.items()
            for page in study.pages
        ],
        chapters=[REPORTS / link for pages in CHAPTERS.values() for link in pages.values()],
        code=code("index"),
    output:
        REPORTS / "index.html",
    log:
        "logs/index.log",
    params:
        studies=lambda _: json.dumps({slug: study.pages for slug, study in PLAN.studies.items()}),
        chapters=lambda _: json.dumps(CHAPTERS),
        absent=lambda _: json.dumps(PLAN.absent),
        scale=PLAN.config.scale,
    threads: 1
    shell:
        step(
            "index.index derived={DERIVED}/studies studies={params.studies:q} scale={params.scale:q}"
            " chapters={params.chapters:q} absent={params.absent:q} out={output:q}"
        )
