"""The pages that belong to no study: where to start, derivations, simulations and the ledger."""

#: The kinds' chapters by page, each with its kind.
CHAPTERS = {c.page: (KINDS[kind], c) for kind, paper in PAPERS.items() for c in paper.chapters}
JUDGED = [paper for paper in PAPERS.values() if paper.ledger]


def labels(part):
    return {page: chapter.label for page, (_, chapter) in CHAPTERS.items() if page.startswith(f"{part}/")}


#: The book's parts in order, with the label of each page under notebooks/. Studies fill the fourth.
PARTS = {
    "Start here": labels("start") | {"start/course": "A reading order for a course"},
    "Derivations": labels("derivations"),
    "Simulations": labels("simulations"),
    "Applications": {},
    "The ledger": {"simulations/ledger": "Each published result beside ours"},
}


def shown(chapter):
    """Return the simulations' files that a chapter reads."""
    names = [experiment.load.__name__ for experiment in chapter.experiments]
    files = [f"{name}/{file}.csv" for name in names for file in ("replicates", "summary", "origin", "reruns", "own")]
    return [SIMULATED / file for file in (*files, *chapter.reads)]


#: The experiments that some page shows.
IN_BOOK = [
    file.parent.name for _, chapter in CHAPTERS.values() for file in shown(chapter) if file.name == "origin.csv"
]


def chapter_inputs(wildcards):
    page = f"{wildcards.part}/{wildcards.page}"
    if page in PARTS["The ledger"]:
        judged = [paper.numbers for paper in JUDGED if paper.numbers]
        return [SIMULATED / file for file in ("ledger.csv", *judged, *(f"{name}/origin.csv" for name in IN_BOOK))]
    if page not in CHAPTERS:
        return []
    kind, chapter = CHAPTERS[page]
    if chapter.study:
        study = DERIVED / "studies" / chapter.study
        return [study / "panel.npz", study / "comparison.csv", *model_files(chapter.study, FIT)]
    if wildcards.part != "derivations":
        return shown(chapter)
    or_exit(require_book_extra)
    published = [PUBLISHED / kind.paper.published] if chapter.lesson else []
    return [*kernel(kind, len(PLAN.config.lesson.sigma)), *published]


def chapter_parameters(wildcards):
    if f"{wildcards.part}/{wildcards.page}" in PARTS["The ledger"]:
        return json.dumps({"results": str(SIMULATED), "experiments": IN_BOOK})
    if wildcards.part == "simulations":
        return json.dumps({"results": str(SIMULATED)})
    kind, chapter = CHAPTERS.get(f"{wildcards.part}/{wildcards.page}", (None, None))
    if chapter is None:
        return json.dumps({})
    if chapter.study:
        return json.dumps({"results": str(DERIVED / "studies" / chapter.study)})
    if chapter.lesson:
        return json.dumps(PLAN.config.lesson.model_dump() | {"tables": str(PUBLISHED / kind.paper.published)})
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
        hashes=lambda w: hashes(file for file in map(Path, chapter_inputs(w)) if file.parent == PUBLISHED),
        parameters=chapter_parameters,
        figures=lambda w: REPORTS / "figures" / w.part / w.page,
    threads: 1
    resources:
        **needs(megabytes=2000, minutes=15),
    run:
        step(
            "notebook.page notebook={params.notebook:q} reports={REPORTS:q}"
            " name={wildcards.part}/{wildcards.page} parameters={params.parameters:q}"
        )


rule ledger:
    """One row for each figure, table, lemma and numerical claim."""
    input:
        checks=[REPORTS / "tables" / page for paper in JUDGED for page in paper.derivations],
        simulations=[file for paper in JUDGED for chapter in paper.chapters for file in shown(chapter)],
        stand_ins=[DERIVED / "studies" / paper.stand_in / paper.judged / FIT for paper in JUDGED],
    output:
        SIMULATED / "ledger.csv",
    log:
        "logs/ledger.log",
    params:
        code=lambda _: code("ledger", *(paper.ledger for paper in JUDGED)),
    threads: 1
    resources:
        **needs(megabytes=600, minutes=5),
    run:
        step("ledger.entries tables={REPORTS:q}/tables studies={DERIVED}/studies out={output:q}")
