"""The Snakefile itself, at the `smoke` scale, on small studies."""

import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from html.parser import HTMLParser

import nbformat
import pandas as pd
import pytest
from support import ROOT, simulated_frame, write_study

import ildyn
from ildyn.cli import main
from ildyn.steps.dependencies import PACKAGE, source_files
from ildyn.steps.plan import slugs

NASTY = ["=1+1", "<script>alert(1)</script>", "$(touch pwned) {x}", 'it\'s "$x_{$"']


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def assert_pages_are_whole(folder):
    pages = list(folder.rglob("*.html"))
    assert pages
    for path in pages:
        page = Page(path)
        assert "script" not in page.tags
        assert 'class="stderr"' not in path.read_text(encoding="utf-8")
        local = [link for link in page.links if not link.startswith(("data:", "https:", "#"))]
        assert [link for link in local if not (path.parent / link).is_file()] == []


def test_run_keeps_users_text_as_text(tmp_path):
    folder = tmp_path / "my {study} 'one' $HOME"
    folder.mkdir()
    frame = simulated_frame().rename(columns=dict(zip("abcd", NASTY, strict=True)))
    frame["person"] = "=" + frame.person
    factors = {NASTY[1]: NASTY[:2], NASTY[2]: NASTY[2:]}
    frame["=w"], frame[NASTY] = (
        frame.person.str[-1].isin(list("01234")).map({True: "=x", False: "<b>"}),
        frame[NASTY].round().clip(-3, 3),
    )
    beside, brief = (
        {"categorical": ["=w"]},
        {"factors": {NASTY[1]: NASTY[:2]}, "draws": 20, "warmup": 20, "sweeps": 1},
    )
    (folder / "my drift.py").write_text("def f(x, t, p):\n    return -p[0] * x[0]\n")
    drift = {
        "drift": "my drift.py:f",
        "parameters": {NASTY[3]: {"guess": 1, "spread": 1, "positive": True}},
    }
    models = {
        "../" + NASTY[2]: {
            "kind": "ou_factor",
            "factors": factors,
            "drift_by": "=w",
            "covariates": "=w",
            **beside,
        },
        "classes": {
            "kind": "latent_class_var",
            "items": NASTY,
            "missed": "predict",
            "describe": "=w",
            "starts": 2,
        },
        "ordinal": {"kind": "ordinal_factor", **brief},
        "sde": {"kind": "latent_sde", "resolutions": [0, 1], **brief, **beside, **drift},
    }
    study = write_study(
        folder, frame, name="a {b} $c.yaml", models=models, title=NASTY[1], simulated=True
    )
    out = folder / "the report {x}"
    arguments = ["run", str(study), "--out", str(out), "--cores", "2", "--scale", "smoke"]
    assert main(arguments) == 0

    assert_pages_are_whole(out)
    assert list(tmp_path.rglob("pwned")) == []
    for kind in ("latent_class_var", "ordinal_factor", "latent_sde", "ou_factor"):
        (results,) = out.rglob(f"{kind}.html")
        assert all(name in Page(results).text for name in [*NASTY[:2], "Simulated data"])
    assert all(name in Page(results).text for name in NASTY)
    for table in out.rglob("*.csv"):
        assert not re.search(r'(^|,)"?=', table.read_text(encoding="utf-8"), re.MULTILINE), table
    (saved,) = out.rglob("touch*/fit.json")
    assert ildyn.load(saved).loglik == pytest.approx(
        ildyn.fit(study, next(iter(models))).loglik, abs=1e-4
    )

    # Snakemake cannot take these paths as inputs, and must notice an edit all the same.
    built = results.stat().st_mtime_ns
    assert main(arguments) == 0
    assert results.stat().st_mtime_ns == built
    write_study(folder, frame.head(600), name=study.name, models={"classes": models["classes"]})
    assert main(arguments) == 0
    assert json.loads(next(out.rglob("classes/fit.json")).read_text())["n_occasions"] == 600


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
        write_study(folder / "config/studies", name=f"{name}.yaml", models=models, simulated=True)
    snakemake(folder)
    return folder


def start(folder, *arguments, cores=2):
    environment = os.environ | {"PYTHONPATH": str(folder / "src"), "ILDYN_REFERENCE_DATA": ""}
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores)]
    command += ["--config", "scale=smoke", "project=False"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **output)


def snakemake(folder, *arguments, cores=2):
    with start(folder, *arguments, cores=cores) as process:
        log = process.communicate()[0]
    assert process.returncode == 0, log[-4000:]
    return log


def planned_after_editing(project, path):
    """Return the rules, and the studies, that a dry run plans after an edit that is then undone."""
    before, times = path.read_bytes(), path.stat()
    path.write_bytes(before + b"\n# edited\n")
    log = snakemake(project, "--dry-run")
    path.write_bytes(before)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    rules = set(re.findall(r"^(?:local)?rule (\w+):", log, re.MULTILINE)) - {"all", "index"}
    return rules, set(re.findall(r"wildcards: study=(\w+)", log))


def test_the_report_is_whole_and_says_how_to_get_absent_data(project):
    assert_pages_are_whole(project / "reports")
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
    rules, studies = planned_after_editing(project, project / "config/studies/second.yaml")
    assert studies == {"second"}
    assert rules >= {"preprocess", "maximise", "study_page"}


def test_editing_source_reruns_what_depends_on_it(project):
    source = project / "src/ildyn"
    assert planned_after_editing(project, source / "reporting/ou_figures.py")[0] == {"study_page"}
    rules, _ = planned_after_editing(project, source / "ou_factor/kernel/scores.py")
    assert rules >= {"compile_likelihood", "maximise"}
    assert "preprocess" not in rules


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
    assert sum(path.stat().st_mtime_ns == time for path, time in finished.items()) >= 2


def test_dependencies_follow_imports_inside_functions():
    assert PACKAGE / "data/formats/delimited.py" in source_files("ildyn.steps.preprocess")


def test_slugs_are_safe_and_distinct():
    found = slugs(["Two", "two", "../é f", "模型", "{}"])
    assert list(found.values()) == ["two", "two-2", "e-f", "unnamed", "unnamed-2"]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*/*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_are_parameterized_and_hold_no_output(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1
    assert not any(cell.outputs for cell in cells)
