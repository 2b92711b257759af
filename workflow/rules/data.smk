"""From a raw file to a panel."""

#: Each simulated study, and the kind that draws it.
STAND_INS = {name: kind for kind, paper in PAPERS.items() for name in paper.simulated_studies}


rule simulate_stand_in:
    """A simulated study, such as the stand-in for a paper's private one."""
    output:
        "data/raw/simulated-{name}.csv",
    log:
        "logs/simulate_stand_in-{name}.log",
    wildcard_constraints:
        name="|".join(STAND_INS),
    params:
        code=lambda w: code("paper", PAPERS[STAND_INS[w.name]].simulated_studies[w.name]),
        seed=SEED,
        kind=lambda w: STAND_INS[w.name],
    threads: 1
    resources:
        **needs(megabytes=500, minutes=5),
    run:
        step("paper.stand_in kind={params.kind} name={wildcards.name} seed={params.seed} out={output:q}")


rule preprocess:
    """Read the data as the study file says, and account for every row."""
    input:
        files=lambda w: as_inputs(PLAN.studies[w.study].files),
    output:
        panel=STUDY / "panel.npz",
        about=STUDY / "study.json",
        table=STUDY / "panel.csv",
        left_out=STUDY / "rows-left-out.csv",
    log:
        "logs/{study}/preprocess.log",
    params:
        code=lambda w: code("preprocess", *(KINDS[kind].specification.__module__ for kind in PLAN.kinds(w.study))),
        study=lambda w: str(PLAN.studies[w.study].path),
        hashes=lambda w: hashes(PLAN.studies[w.study].files),
        out=subpath(output.panel, parent=True),
    threads: 1
    resources:
        **needs(megabytes=600, minutes=5, megabytes_per_mb=12, minutes_per_mb=0.1),
    run:
        step("preprocess.preprocess study={params.study:q} out={params.out:q}")
