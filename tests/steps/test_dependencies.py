"""What a job watches: all of the code and libraries that it runs, and no other kind's."""

import ast
import re
import subprocess
import sys

import pytest
from support import ROOT

from ildyn.build.dependencies import PACKAGE, library_versions, notebook_imports, source_files
from ildyn.kinds.registry import KINDS, PAPERS

OU, CLASSES = KINDS["ou_factor"], KINDS["latent_class_var"]
STAGES = {stage.rule: stage.run for stage in OU.stages}


def watched(*code):
    return {file.relative_to(PACKAGE).as_posix() for file in source_files(*code)}


def kinds_among(files):
    return {kind for kind in KINDS for file in files if file.startswith(f"kinds/{kind}/")}


def test_imports_are_followed_inside_functions_and_through_packages():
    assert {"data/read/delimited.py", "data/read/__init__.py"} <= watched("ildyn.steps.preprocess")


@pytest.mark.parametrize("step", sorted(p.stem for p in (PACKAGE / "steps").glob("[!_]*.py")))
def test_a_step_by_itself_watches_no_kind(step):
    assert kinds_among(watched(f"ildyn.steps.{step}")) == set()


@pytest.mark.parametrize("name", KINDS)
def test_a_kinds_fit_and_page_watch_their_own_folder_alone(name):
    fit = watched("ildyn.steps.model", KINDS[name].fit)
    page = watched(*notebook_imports(ROOT / f"notebooks/applications/{name}.ipynb"))
    assert kinds_among(fit) == kinds_among(page) == {name}
    assert f"kinds/{name}/estimation/fit.py" in fit
    assert not any(re.search("/report/|/paper/|theme", file) for file in fit)
    assert {f"kinds/{name}/report/methods.py", "reporting/methods.py"} <= page
    assert not any("/kernel/sweep" in file for file in page) or name == "ou_factor"


def test_a_stage_watches_what_it_calls_and_not_its_neighbours():
    maximise, refit = watched(STAGES["maximise"]), watched(STAGES["refit_bootstrap"])
    assert "kinds/ou_factor/likelihood/kernel/sweep.py" in maximise & refit
    assert "kinds/ou_factor/analysis/refitting.py" in refit - maximise
    assert "kinds/ou_factor/analysis/planning.py" not in watched(STAGES["standard_errors"])


def test_a_simulations_fits_do_not_watch_its_summaries():
    paper, summaries = PAPERS["ou_factor"], "kinds/ou_factor/paper/summaries.py"
    assert summaries in watched(paper.summarise) - watched(paper.experiments["ou_recovery"].load)


def test_libraries_count_where_they_are_used():
    assert {"numba", "llvmlite", "scipy"} <= library_versions(STAGES["maximise"]).keys()
    assert "factor_analyzer" in library_versions(STAGES["cross_sectional_factor_model"])
    assert "factor_analyzer" not in library_versions(STAGES["maximise"])
    assert not {"numba", "matplotlib", "tqdm"} & library_versions(CLASSES.fit).keys()


def test_every_module_that_a_fit_loads_is_watched():
    script = """
import sys, support, ildyn.kinds.latent_class_var.kind as kind
panel, before = support.class_panel(), set(sys.modules)
kind.LATENT_CLASS_VAR.fit(panel, kind.Specification(items=["a", "b"], starts=2), 1, None)
print([module.__file__ for name, module in sys.modules.items() if name not in before
       and name.startswith("ildyn")])
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT / "tests", text=True)
    assert set() < set(ast.literal_eval(printed)) <= set(map(str, source_files(CLASSES.fit)))


def test_outside_the_kinds_folders_only_the_registry_names_a_kind():
    files = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.html"), *ROOT.glob("workflow/**/*.smk")]
    naming = {
        (name, file.name)
        for file in files
        for name in KINDS
        if name in file.read_text(encoding="utf-8") and not set(KINDS) & set(file.parts)
    }
    assert naming == {(name, "registry.py") for name in KINDS}


def test_help_loads_no_numerical_library():
    script = "import sys, ildyn.cli; ildyn.cli._parser(); assert 'numpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
