"""The plan of the build, and the helpers that the rules share."""

import json
import os
import shlex
import sys
from pathlib import Path

from snakemake.utils import format as filled

from ildyn.errors import InputError
from ildyn.build import announcing, faults, manual, recording, workers
from ildyn.build.dependencies import digest, notebook_imports
from ildyn.build.lock import hold
from ildyn.build.plan import Plan, as_inputs, hashes, require_book_extra
from ildyn.kinds.registry import KINDS, PAPERS
from ildyn.kinds.stage import FIT
from ildyn.steps import forked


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

recording.announce(PLAN.config.scale, SEED)


def guarded(execute):
    """Lock the folder and mend it before Snakemake plans the jobs; `onstart` would come after.

    Snakemake has no public hook here, which is why pyproject.toml caps its version.
    """

    def run(executor_plugin, **options):
        if executor_plugin.common_settings.dryrun_exec:
            faults.mend(dry_run=True)
            return execute(executor_plugin=executor_plugin, **options)
        if executor_plugin.common_settings.local_exec:
            # Local jobs need no limit on their rate. With one, each finished job leaves a timer
            # that wakes the scheduler every second until the build ends.
            workflow.scheduling_settings.max_jobs_per_timespan = None
            # A `run:` block only waits for its process, so it needs no Snakemake of its own.
            workflow.execution_settings.use_threads = True
        if PLAN.config.project and not workflow.output_settings.verbose:
            announcing.be_brief(logger, PLAN.config.scale)
        with or_exit(hold, Path(".snakemake/build.lock")):
            faults.mend(dry_run=False)
            return execute(executor_plugin=executor_plugin, **options)

    return run


if workflow.is_main_process:
    or_exit(faults.require_room)
    workflow.execute = guarded(workflow.execute)


onstart:
    if workflow.local_exec:
        workers.start(["sympy", "ildyn.numerics.sampling.summary"] if PLAN.config.project else [])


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
    """Run and record a function of ildyn.steps. `call` is filled in as a `shell:` command is."""
    record = " --rule {rule} --log {log:q} --inputs {input:q} --outputs {output:q}" if recorded else ""
    name, log, *words = shlex.split(filled("{rule} {log:q} " + call + record, stepout=2))
    if not workflow.is_main_process:  # a cluster's job, which has no other to share imports with
        workers.start(None)
    status = workers.run(forked.job, words, Path(log))
    if status < 0:
        raise WorkflowError(f"A job of the rule {name} was killed, perhaps for lack of memory. {faults.RESUME}")
    if status:
        raise WorkflowError(f"A job of the rule {name} failed, as it says above and in {log}.")


def code(module, *more):
    """Return a hash of a step's code and libraries, so that a change in them reruns the rule."""
    return digest(f"ildyn.steps.{module}", *more)


def notebook_code(notebook):
    return code("notebook", *notebook_imports(notebook)), hashes([notebook])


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


def grown(least, rate, input, attempt):
    # Snakemake's `input.size_mb` prints a warning for each job under `--report`.
    growth = rate and rate * sum(map(os.path.getsize, input)) / 2**20
    return int(least + growth) * 2 ** (attempt - 1)


def needs(megabytes, minutes, megabytes_per_mb=0, minutes_per_mb=0):
    """Return a job's memory and run time. They grow with its input, and double with each retry."""
    return {
        "mem_mb": lambda wildcards, input, attempt: grown(megabytes, megabytes_per_mb, input, attempt),
        "runtime": lambda wildcards, input, attempt: grown(minutes, minutes_per_mb, input, attempt),
    }


def kernel(kind, factors):
    """Return the mark of a compiled kernel, if the kind has one.

    A job that runs the kernel has its source in `code`. The mark must not be `ancient`: while it
    is due again, Snakemake would overlook every job that waits for it alone.
    """
    if kind.kernel is None:
        return []
    name = f"{kind.name.replace('_', '-')}-{factors}" if kind.kernel.by_factors else f"sampler-{kind.name}"
    return [DERIVED / f"kernels/{name}.txt"]


def model_files(study, *names):
    return [DERIVED / "studies" / study / model / name for model in PLAN.models(study) for name in names]
