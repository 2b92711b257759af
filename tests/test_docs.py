"""The manual's examples run, and it names what the code has."""

import importlib
import re
import shutil

import pytest
from support import ROOT

from ildyn.cli import main
from ildyn.kinds import KINDS
from ildyn.study import schema

DOCS = ROOT / "docs"


def first_block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


@pytest.fixture
def example(tmp_path, monkeypatch):
    shutil.copy(DOCS / "simulated-diary.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_tutorials_study(example, capsys):
    (example / "study.yaml").write_text(first_block("tutorial.md", "yaml"))
    assert main(["check", "study.yaml"]) == 0
    assert "Warnings" not in capsys.readouterr().out


@pytest.mark.parametrize(
    "page", ["ou-extensions.md", "latent-class-var.md", "ordinal-factor.md", "latent-sde.md"]
)
def test_each_models_example(example, page):
    (example / "study.yaml").write_text(first_block(page, "yaml"))
    assert main(["fit", "study.yaml"]) == 0
    assert (example / "fit/estimates.csv").is_file()


def test_the_python_example(example):
    names = {}
    exec(first_block("python.md", "python"), names)
    assert names["two"].bic < names["one"].bic
    assert (example / "decay.pdf").is_file()


def test_every_key_of_the_study_file_is_described():
    sections = [schema.StudyFile, schema.Source, schema.Time, schema.Condition]
    sections += [importlib.import_module(f"ildyn.{k}.specification").Specification for k in KINDS]
    page = (DOCS / "study-file.md").read_text()
    keys = [key for section in sections for key in section.model_fields]
    assert [key for key in keys if not re.search(rf"`{key}`|\b{key}:", page)] == []


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.is_file(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [h.lower().replace("`", "").replace(" ", "-") for h in headings]
