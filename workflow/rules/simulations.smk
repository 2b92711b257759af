"""The papers' simulation studies, which each kind declares in its `paper/contents.py`."""

SIMULATED = DERIVED / "simulations"
PUBLISHED = Path(workflow.basedir) / "data/published"
STORE = Path(workflow.basedir) / "data/stored"

#: The kind that each experiment belongs to.
EXPERIMENTS = {name: KINDS[kind] for kind, paper in PAPERS.items() for name in paper.experiments}


def experiment(name):
    return EXPERIMENTS[name].paper.experiments[name]


def kernels(kind):
    return [file for factors in kind.paper.factors for file in kernel(kind, factors)]


def stored_run(name):
    return [file for file in sorted((STORE / name).glob("*.csv*")) if file.name != "numbers.csv"]


def batches(name):
    return [
        SIMULATED / f"{name}/batches/{condition}/{first}-{last}.csv"
        for condition, first, last in experiment(name).size(PLAN.scale).batches()
    ]


rule simulate_and_fit:
    """One batch of replicates. Each has its own seed, so batches and cores change nothing."""
    input:
        lambda w: kernels(EXPERIMENTS[w.experiment]),
    output:
        SIMULATED / r"{experiment}/batches/{condition}/{first,\d+}-{last,\d+}.csv",
    log:
        "logs/{experiment}/{condition}/{first}-{last}.log",
    params:
        code=lambda w: code("batch", experiment(w.experiment).load),
        seed=SEED,
        options=lambda w: json.dumps(experiment(w.experiment).size(PLAN.scale).options),
    threads: 1
    resources:
        **needs(megabytes=1500, minutes=120),
    run:
        step(
            "batch.run experiment={wildcards.experiment} condition={wildcards.condition}"
            " first={wildcards.first} last={wildcards.last} seed={params.seed}"
            " options={params.options:q} out={output:q}"
        )


rule summarise:
    """An experiment's replicates and their summary: the stored run's, if that has more of them."""
    input:
        stored=lambda w: as_inputs(stored_run(w.experiment)),
        batches=lambda w: batches(w.experiment),
    output:
        replicates=SIMULATED / "{experiment}/replicates.csv",
        summary=SIMULATED / "{experiment}/summary.csv",
        own=SIMULATED / "{experiment}/own.csv",
        reruns=SIMULATED / "{experiment}/reruns.csv",
        origin=SIMULATED / "{experiment}/origin.csv",
    log:
        "logs/{experiment}/summarise.log",
    params:
        code=lambda w: code("paper", EXPERIMENTS[w.experiment].paper.summarise),
        batches=lambda w: json.dumps(list(map(str, batches(w.experiment)))),
        kind=lambda w: EXPERIMENTS[w.experiment].name,
        out=subpath(output.summary, parent=True),
        hashes=lambda w: hashes(stored_run(w.experiment)),
        seed=SEED,
        options=lambda w: json.dumps(experiment(w.experiment).size(PLAN.scale).options),
        store=lambda _: str(STORE),
        from_store=json.dumps(PLAN.config.stored),
    threads: 1
    resources:
        **needs(megabytes=600, minutes=10, megabytes_per_mb=10),
    run:
        step(
            "paper.summarise kind={params.kind} batches={params.batches:q} out={params.out:q} seed={params.seed}"
            " options={params.options:q} store={params.store:q} from_store={params.from_store}"
        )


for kind, paper in PAPERS.items():
    for stage in paper.stages:

        rule:
            name:
                stage.rule
            input:
                [SIMULATED / file for file in stage.reads],
                kernels(KINDS[kind]) if stage.compiled else [],
                as_inputs([PUBLISHED / paper.published]),
            output:
                [SIMULATED / file for file in stage.writes],
            log:
                f"logs/{stage.rule}.log",
            params:
                code=lambda _, run=stage.run: code("paper", run),
                hashes=lambda _, file=paper.published: hashes([PUBLISHED / file]),
                kind=kind,
                published=lambda _, file=paper.published: str(PUBLISHED / file),
                seed=SEED,
            threads: 1
            resources:
                **needs(megabytes=600, minutes=10),
            run:
                step(
                    "paper.stage kind={params.kind} rule={rule} simulations={SIMULATED}"
                    " published={params.published:q} seed={params.seed}"
                )

    # A target for an experiment's fits alone, without its summary.
    for target, name in paper.targets.items():

        rule:
            name:
                target
            input:
                batches(name),
