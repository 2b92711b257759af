"""A study's models. Each stage that a kind declares, in its folder under src/ildyn/kinds, is a rule."""


rule compile_likelihood:
    """Compile a kernel for one number of factors, once for all studies."""
    output:
        DERIVED / "kernels/{kind}-{factors}.txt",
    log:
        "logs/compile_likelihood-{kind}-{factors}.log",
    params:
        code=lambda w: code("model", KINDS[w.kind.replace("-", "_")].kernel.warm),
        kind=lambda w: w.kind.replace("-", "_"),
    threads: 1
    resources:
        **needs(megabytes=900, minutes=10),
    run:
        step("model.warm kind={params.kind} factors={wildcards.factors} out={output:q}")


rule compile_sampler:
    """Compile one kind's sampler, once for all studies."""
    output:
        DERIVED / "kernels/sampler-{kind}.txt",
    log:
        "logs/compile_sampler-{kind}.log",
    params:
        code=lambda w: code("model", KINDS[w.kind].kernel.warm),
    threads: 1
    resources:
        **needs(megabytes=1200, minutes=15),
    run:
        step("model.warm kind={wildcards.kind} factors=1 out={output:q}")


class StageJobs:
    """What the jobs of one rule take and need, for the model that the wildcards name."""

    def __init__(self, name):
        self.name = name

    def find(self, wildcards):
        model = PLAN.models(wildcards.study)[wildcards.model]
        kind = KINDS[model.kind]
        return kind, kind.stages_of(model)[self.name], model

    def studies(self):
        """Return a constraint on `study` that holds where the model after it has this stage."""
        folders = [
            f"{study}/{slug}/"
            for study in PLAN.studies
            for slug, model in PLAN.models(study).items()
            if self.name in KINDS[model.kind].stages_of(model)
        ]
        return rf"(?={'|'.join(folders) or '/'})[\w-]+"

    def inputs(self, wildcards):
        kind, stage, model = self.find(wildcards)
        study = DERIVED / "studies" / wildcards.study
        earlier = [study / wildcards.model / file for file in stage.reads]
        compiled = kernel(kind, len(model.factors)) if stage.compiled else []
        return [study / "panel.npz", study / "study.json", *earlier, *compiled]

    def code(self, wildcards):
        kind, stage, model = self.find(wildcards)
        return code("model", stage.run or kind.fit), hashes(model.files)

    def size(self, wildcards):
        key = self.find(wildcards)[1].size
        return getattr(PLAN.scale, key) if key else 0

    def needs(self, wildcards):
        _, stage, model = self.find(wildcards)
        return stage.needs(model)

    def threads(self, wildcards):
        """Threads change no result."""
        asked, data = self.needs(wildcards), PLAN.studies[wildcards.study].data
        megabytes = data.stat().st_size / 1e6 if data and data.is_file() else 0
        return asked.threads + min(int(asked.threads_per_mb * megabytes), 31)

    def memory(self, wildcards, input, attempt):
        asked = self.needs(wildcards)
        return grown(asked.megabytes, asked.megabytes_per_mb, input, attempt)

    def minutes(self, wildcards, input, attempt):
        asked = self.needs(wildcards)
        return grown(asked.minutes, asked.minutes_per_mb * (self.size(wildcards) or 1), input, attempt)


for stage in {stage.rule: stage for kind in KINDS.values() for stage in kind.stages}.values():
    stage_jobs = StageJobs(stage.rule)

    rule:
        name:
            stage.rule
        input:
            stage_jobs.inputs,
        output:
            [MODEL / file for file in stage.writes],
        log:
            "logs/{study}/{model}/" + stage.rule + ".log",
        wildcard_constraints:
            study=stage_jobs.studies(),
        params:
            code=stage_jobs.code,
            study=lambda w: str(PLAN.studies[w.study].path),
            folder=lambda w: str(DERIVED / "studies" / w.study / w.model),
            seed=SEED if stage.size else 0,
            replicates=stage_jobs.size,
        priority: stage.priority
        threads: stage_jobs.threads
        resources:
            mem_mb=stage_jobs.memory,
            runtime=stage_jobs.minutes,
        run:
            step(
                "model.stage rule={rule} study={params.study:q} model={params.folder:q}"
                " threads={threads} seed={params.seed} size={params.replicates}"
            )
