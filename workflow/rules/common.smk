"""The plan of the build, and the helpers that the rules share."""

import json
import os
import sys
from pathlib import Path

from ildyn.errors import InputError
from ildyn.build import faults, recording
from ildyn.build.dependencies import notebook_imports, source_digest
from ildyn.build.lock import hold
from ildyn.build.plan import Plan, as_inputs, hashes_of_the_rest, require_book_extra


def or_exit(action, *arguments):
    """Return the action's result; on bad input, say what is wrong without a traceback."""
    try:
        return action(*arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


PLAN = or_exit(Plan, config)
SEED = PLAN.config.seed
NOTEBOOKS = Path(workflow.basedir) / "notebooks"
REPORTS = Path(PLAN.config.reports)
DERIVED = Path("data/derived")
STUDY = DERIVED / "studies/{study}"
MODEL = STUDY / "{model}"
PYTHON = sys.executable

recording.announce(PLAN.config.scale, SEED)


def guarded(execute):
    """Lock the folder and mend it before Snakemake plans the jobs; `onstart` would come after."""

    def run(executor_plugin, **options):
        if executor_plugin.common_settings.dryrun_exec:
            faults.mend(dry_run=True)
            return execute(executor_plugin=executor_plugin, **options)
        if executor_plugin.common_settings.local_exec:
            # Local jobs need no limit on their rate. With one, each finished job leaves a timer
            # that wakes the scheduler every second until the build ends.
            workflow.scheduling_settings.max_jobs_per_timespan = None
        with or_exit(hold, Path(".snakemake/build.lock")):
            faults.mend(dry_run=False)
            return execute(executor_plugin=executor_plugin, **options)

    return run


if workflow.is_main_process:
    or_exit(faults.require_room)
    workflow.execute = guarded(workflow.execute)


onerror:
    or_exit(faults.require_room)


wildcard_constraints:
    study=r"[\w-]+",
    model=r"[\w-]+",
    page=r"\w+",
    experiment=r"\w+",
    condition=r"[\w-]+",
    factors=r"\d+",


def step(call, recorded=True):
    """Return the command that runs and records a function of ildyn.steps, and logs its output."""
    record = " --rule {rule} --log {log:q} --inputs {input:q} --outputs {output:q}" * recorded
    killed = f"A job of the rule {{rule}} was killed, perhaps for lack of memory. {faults.RESUME}"
    explain = f' || (status=$?; [ $status -le 128 ] || echo "{killed}"; exit $status)'
    return "({PYTHON:q} -m ildyn.steps " + call + record + explain + ") 2>&1 | tee {log:q}"


def code(*steps, modules=()):
    """Return a hash of the source behind these steps, so that editing it reruns the rule."""
    return source_digest(*(f"ildyn.steps.{name}" for name in steps), *modules)


def notebook_code(notebook):
    return code("notebook", modules=notebook_imports(notebook)), hashes_of_the_rest([notebook])


def captioned(folder, category):
    """Mark a page's folder of figures for `snakemake --report`."""
    return report(
        directory(folder),
        patterns=["{figure}.png"],
        caption="../report/figure.rst",
        category=category,
        subcategory="{page}",
        labels={"figure": "{figure}"},
    )


def needs(megabytes, minutes, megabytes_per_mb=0, minutes_per_mb=0):
    """Return a job's memory and run time. They grow with its input, and double with each retry."""

    def growing(least, rate):
        def need(wildcards, input, attempt):
            amount = least(wildcards) if callable(least) else least
            # Snakemake's `input.size_mb` prints a warning for each job under `--report`.
            growth = rate and rate * sum(map(os.path.getsize, input)) / 2**20
            return int(amount + growth) * 2 ** (attempt - 1)

        return need

    return {"mem_mb": growing(megabytes, megabytes_per_mb), "runtime": growing(minutes, minutes_per_mb)}


def specification(wildcards):
    return PLAN.studies[wildcards.study].specification(wildcards.model)


def likelihood_threads(wildcards):
    """Return a thread for every ten megabytes of the study's data. They change no result."""
    data = PLAN.studies[wildcards.study].data
    return min(1 + (data.stat().st_size // 10_000_000 if data and data.is_file() else 0), 32)


def kernel(wildcards):
    return DERIVED / f"kernels/ou-factor-{len(specification(wildcards).factors)}.txt"


def sampler_kernel(name):
    """Return the compiled sampler that a page or experiment of this name needs, if any."""
    kinds = {"ordinal": "ordinal_factor", "sde": "latent_sde"}
    return [DERIVED / f"kernels/sampler-{kind}.txt" for key, kind in kinds.items() if name.startswith(key)]


def only_models_of(*kinds):
    """Return a constraint on `study` that holds where the model after it in a path has such a kind."""
    studies = PLAN.studies.items()
    own = [f"{slug}/{m}/" for kind in kinds for slug, study in studies for m in study.models(kind)]
    return rf"(?={'|'.join(own) or '/'})[\w-]+"


def model_files(study, *names, kind=None):
    models = PLAN.studies[study].models(kind)
    return [DERIVED / "studies" / study / model / name for model in models for name in names]
