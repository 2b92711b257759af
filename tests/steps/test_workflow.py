"""The Snakefile itself, at the `smoke` scale, on small studies."""

import contextlib
import hashlib
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from pages import Page, assert_pages_are_whole, crawl
from support import ROOT, write_study

import ildyn
from ildyn.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy of the project, source included, with two small studies and one that is absent."""
    folder = tmp_path_factory.mktemp("project")
    for name in ("workflow", "notebooks", "config", "profiles", "src"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("studies"))
    shutil.copy(ROOT / "Snakefile", folder)
    (folder / "config/studies").mkdir()
    shutil.copy(ROOT / "config/studies/fried.yaml", folder / "config/studies")
    for name in ("first", "second"):
        models = {"one": {"kind": "ou_factor", "factors": {"f": ["a", "b"]}}}
        if name == "second":
            models["one"] |= {"search": {"factors": 1, "resamples": 2}}
            models["one"] |= {"plan": {"people": 10, "days": 3, "replicates": 2}}
            models["types"] = {"kind": "latent_class_var", "items": ["a", "b"], "missed": "predict"}
        write_study(folder / "config/studies", name=f"{name}.yaml", models=models, simulated=True)
    snakemake(folder)
    return folder


def start(folder, *arguments, cores=2):
    paths = os.pathsep.join([str(folder / "src"), str(folder / "libraries")])
    environment = os.environ | {"PYTHONPATH": paths, "ILDYN_REFERENCE_DATA": ""}
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores)]
    command += ["--config", "scale=smoke", "project=False"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **output)


def snakemake(folder, *arguments, cores=2):
    with start(folder, *arguments, cores=cores) as process:
        log = process.communicate()[0]
    assert process.returncode == 0, log[-4000:]
    return log


def planned(project):
    """Return the jobs that a dry run plans, by the names of their logs."""
    return set(re.findall(r"log: logs/(.*)\.log", snakemake(project, "--dry-run"))) - {"book"}


def planned_after_editing(project, path):
    """Return the jobs that an edit would cause, and undo it."""
    before, times = path.read_bytes(), path.stat()
    path.write_bytes(before + b"\n# edited\n")
    jobs = planned(project)
    path.write_bytes(before)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    return jobs


def test_the_report_is_whole_and_says_how_to_get_absent_data(project, tmp_path):
    assert_pages_are_whole(project / "reports")
    reached, failed = crawl(project / "reports", tmp_path)
    assert failed == [] and "audit/files/config/studies/first.yaml" in reached
    assert not {p.name for p in (project / "reports").rglob("*")} & {"diary.csv", "panel.npz"}
    index = Page(project / "reports/index.html")
    assert "download=true" in index.text
    assert any(link.endswith("clean_ema.csv") for link in index.links)
    figures = project / "reports/figures/studies/first/ou_factor"
    stems = ["one-person", "distributions", "one-estimates", "one-decay", "one-paths", "one-scores"]
    stems += ["one-lagged-effects", "one-residuals", "one-covariances", "one-influence"]
    assert {p.name for p in figures.glob("[!.]*")} == {
        f"{s}.{e}" for s in stems for e in ("png", "pdf", "csv")
    }
    models = pd.read_csv(project / "data/derived/studies/first/comparison.csv")
    assert models.model.tolist() == ["one", "mixed-model baseline"]
    assert models.group.tolist() == [1, 1]
    assert pd.read_csv(project / "data/derived/studies/first/one/refits.csv").replicates[0] == 4


def test_a_second_build_does_nothing(project):
    assert "Nothing to be done" in snakemake(project)


def test_editing_one_study_reruns_that_study_alone(project):
    jobs = planned_after_editing(project, project / "config/studies/second.yaml")
    assert {job.partition("/")[0] for job in jobs} == {"second"}
    assert jobs >= {"second/preprocess", "second/one/maximise", "second/page-ou_factor"}


OU_PAGES, CLASS_PAGE = (
    {"first/page-ou_factor", "second/page-ou_factor"},
    "second/page-latent_class_var",
)


@pytest.mark.parametrize(
    ("file", "jobs"),
    [
        ("kinds/ou_factor/report/methods.py", OU_PAGES),
        ("kinds/latent_class_var/report/__init__.py", {CLASS_PAGE}),
        ("reporting/methods.py", {*OU_PAGES, CLASS_PAGE}),
        ("kinds/latent_sde/model/specification.py", set()),
        ("kinds/registry.py", set()),
    ],
)
def test_an_edit_reruns_just_what_runs_it(project, file, jobs):
    assert planned_after_editing(project, project / "src/ildyn" / file) == jobs


@pytest.mark.parametrize("file", ["likelihood/kernel/scores.py", "model/process.py"])
def test_editing_one_kinds_numerics_reruns_no_other_kind(project, file):
    jobs = planned_after_editing(project, project / "src/ildyn/kinds/ou_factor" / file)
    assert jobs >= {"compile_likelihood-ou-factor-1", "second/one/maximise", *OU_PAGES}
    assert not [job for job in jobs if re.search("preprocess|types|class|page-data", job)]


def test_a_kernel_that_is_due_again_hides_no_job_that_waits_for_it(tmp_path):
    for name in ("workflow", "notebooks", "config", "profiles", "src", "data/published"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", tmp_path)
    (marks := tmp_path / "data/derived/kernels").mkdir(parents=True)
    for factors in (1, 2, 3):
        (marks / f"ou-factor-{factors}.txt").write_text("compiled")
    target = "data/derived/simulations/ou_bayes/summary.csv"
    plan = snakemake(tmp_path, target, "--dry-run", "--forcerun", "compile_likelihood")
    assert "rule simulate_and_fit" in plan


def test_a_librarys_new_version_reruns_what_uses_it(project, request):
    (installed := project / "libraries/factor_analyzer-99.dist-info").mkdir(parents=True)
    request.addfinalizer(lambda: shutil.rmtree(installed))
    (installed / "METADATA").write_text("Name: factor_analyzer\nVersion: 99\n")
    jobs = planned(project)
    assert jobs >= {"first/one/cross_sectional_factor_model", *OU_PAGES}
    assert not [job for job in jobs if re.search("preprocess|types|class|compile", job)]


def test_the_search_and_the_plan_are_jobs_of_their_own_and_tables_of_the_fit(project):
    fit = ildyn.load(project / "data/derived/studies/second/one")
    direct = ildyn.fit(project / "config/studies/second.yaml", "one")
    assert fit.tables.keys() == direct.tables.keys() >= {"plan", "structures"}
    for name, table in fit.tables.items():
        pd.testing.assert_frame_equal(table, direct.tables[name], check_dtype=False, atol=1e-3)
    records = project / "data/derived/records/second/one"
    written = json.loads((records / "standard_errors.json").read_text())["files"]
    assert {file.rpartition("/")[2] for file in written} == {
        "fit.json",
        "estimates.csv",
        "trace.csv",
    }


def test_a_killed_build_resumes_on_one_core_with_the_numbers_of_two(project):
    target, folder = (
        "data/derived/simulations/ou_recovery/summary.csv",
        project / "data/derived/simulations",
    )
    snakemake(project, target)
    expected = {path: path.read_bytes() for path in folder.rglob("*.csv")}
    shutil.rmtree(folder)

    with start(project, target, cores=1) as process:
        started = (line for line in process.stdout if "rule simulate_and_fit" in line)
        assert len(list(itertools.islice(started, 3))) == 3
        os.killpg(process.pid, signal.SIGSTOP)
        assert "Another build is running" in start(project, target).communicate()[0]
        os.killpg(process.pid, signal.SIGKILL)
    finished = {path: path.stat().st_mtime_ns for path in folder.rglob("[!.]*.csv")}
    assert 2 <= len(finished) < len(expected)

    snakemake(project, target, cores=1)
    assert {path: path.read_bytes() for path in folder.rglob("[!.]*.csv")} == expected
    assert sum(path.stat().st_mtime_ns == at for path, at in finished.items()) >= 2


@pytest.fixture
def twin(project, tmp_path):
    """A second folder with the same build."""
    return shutil.copytree(project, tmp_path / "twin")


def verify(capsys, *folders):
    return main(["verify", *map(str, folders)]), capsys.readouterr().out


def test_the_audit_trail_has_the_files_true_hashes(project):
    text = Page(project / "reports/notebooks/studies/first/ou_factor.html").text
    for file in (
        "data/derived/studies/first/one/fit.json",
        "reports/figures/studies/first/ou_factor/one-decay.csv",
    ):
        assert file in text
        assert hashlib.sha256((project / file).read_bytes()).hexdigest() in text
    assert all(word in text for word in ("20230727", "smoke", "numba", "maximise"))


def test_snakemakes_own_report_has_the_captions(project, tmp_path):
    assert "Warning" not in snakemake(project, "--report", str(tmp_path / "report.html"))
    page = (project / "reports/notebooks/studies/first/ou_factor.html").read_text(encoding="utf-8")
    caption = re.search(r'one-decay.png" alt="([\w ]{20,})', page)[1]
    assert caption in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_truncated_file_is_made_again_with_the_same_numbers(project, twin, capsys):
    refits = twin / "data/derived/studies/first/one/refits.csv"
    refits.write_text("".join(refits.read_text().splitlines(keepends=True)[:-2]))
    status, said = verify(capsys, project, twin)
    assert status == 1 and "part at the rule refit_bootstrap" in said

    assert "A build will move it" in snakemake(twin, "--dry-run") and refits.exists()
    log = snakemake(twin)
    assert "first/one/refits.csv is damaged" in log and "rule maximise" not in log
    assert verify(capsys, project, twin / "reports")[0] == 0


def test_verify_names_the_first_step_that_a_changed_value_reaches(project, twin, capsys):
    (data,) = twin.glob("config/studies/*.csv")
    table = pd.read_csv(data, dtype=str)
    table.loc[3, "a"] = "9.5"
    table.to_csv(data, index=False)
    snakemake(twin, "data/derived/studies/first/one/1-cross-sectional.json")
    status, said = verify(capsys, project, twin)
    assert status == 1
    assert "part at the rule preprocess (job first/preprocess)" in said and "against 9.5" in said
    assert f"config/studies/{data.name} is not the same" in said
    assert main(["verify", str(project), str(project)]) == 2
    assert main(["verify", str(project), str(twin / "workflow")]) == 2


def test_a_killed_job_says_so(twin):
    (panel := twin / "data/derived/studies/first/panel.npz").unlink()
    with start(twin, str(panel.relative_to(twin)), cores=1) as process:
        while process.poll() is None:
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    if "forkserver" in " ".join(child.parent().cmdline()):
                        child.kill()
            time.sleep(0.02)
        assert "A job of the rule preprocess was killed" in process.stdout.read()
    assert process.returncode == 1 and not panel.exists()


def test_verify_follows_a_file_that_another_step_wrote(project, twin, capsys):
    records = twin / "data/derived/records/second/one"
    record = json.loads((records / "plan_designs.json").read_text())
    (records / "plan_designs.json").write_text(json.dumps(record | {"name": "second/one/planned"}))
    assert verify(capsys, project, twin)[0] == 0
    plan = twin / "data/derived/studies/second/one/plan.csv"
    pd.read_csv(plan).eval("truth = 2 * truth").to_csv(plan, index=False)
    status, said = verify(capsys, project, twin)
    assert status == 1 and "plan.csv: line 2" in said
