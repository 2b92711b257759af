"""The plan of the build, and the helpers that the rules share."""

import json
import sys
from pathlib import Path

from ildyn.errors import InputError
from ildyn.steps.dependencies import notebook_imports, source_files
from ildyn.steps.lock import hold
from ildyn.steps.plan import Plan, as_inputs, hashes_of_the_rest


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
LOCKS = []


onstart:
    LOCKS.append(or_exit(hold, Path(".snakemake/build.lock")))


wildcard_constraints:
    study=r"[\w-]+",
    model=r"[\w-]+",
    page=r"\w+",
    experiment=r"\w+",
    condition=r"[\w-]+",
    factors=r"\d+",


def step(call):
    """Return the command that runs a function of ildyn.steps, and copies its output to the log."""
    return "{PYTHON:q} -m ildyn.steps " + call + " 2>&1 | tee {log:q}"


def code(*steps, modules=()):
    """Return the source files behind these steps, so that editing one reruns the rule."""
    return as_inputs(source_files(*(f"ildyn.steps.{name}" for name in steps), *modules))


def notebook_code(notebook):
    return as_inputs([notebook]) + code("notebook", modules=notebook_imports(notebook))


def specification(wildcards):
    return PLAN.studies[wildcards.study].specification(wildcards.model)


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
