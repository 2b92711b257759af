"""pyproject.toml lists what the project imports, and nothing that it does not need."""

import ast
import json
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

from support import ROOT

#: The distributions that are needed without being imported, and by what.
UNIMPORTED = {
    "furo": "Sphinx, as the theme",
    "h5netcdf": "xarray, to write posterior.nc",
    "h5py": "h5netcdf",
    "ipykernel": "Jupyter, for whoever opens a notebook there",
    "snakemake": "`ildyn run`, as a command",
    "snakemake-executor-plugin-slurm": "profiles/slurm",
    "tzdata": "zoneinfo, where the system has no time zones",
}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
DERIVATIONS = sorted(ROOT.glob("notebooks/derivations/*.ipynb"))
SOURCE = sorted(ROOT.glob("src/**/*.py"))
OTHER_NOTEBOOKS = sorted(set(ROOT.glob("notebooks/*/*.ipynb")) - set(DERIVATIONS))


def names(requirements):
    return {re.sub(r"[_.]", "-", re.match(r"[\w.-]+", line)[0]).lower() for line in requirements}


PLAIN = names(PROJECT["dependencies"])
BOOK, DEV = (names(PROJECT["optional-dependencies"][extra]) for extra in ("book", "dev"))


def imports(*files):
    for file in files:
        code = file.read_text(encoding="utf-8")
        if file.suffix == ".ipynb":
            cells = [cell for cell in json.loads(code)["cells"] if cell["cell_type"] == "code"]
            code = "\n".join("".join(cell["source"]) for cell in cells)
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


PROVIDERS = packages_distributions()


def distributions(*files):
    packages = {name.partition(".")[0] for name in imports(*files)}
    foreign = packages - sys.stdlib_module_names - {"ildyn"}
    return names(PROVIDERS.get(package, [package])[0] for package in foreign)


def test_the_list_holds_what_is_imported_and_no_more():
    assert distributions(*SOURCE, *OTHER_NOTEBOOKS, *DERIVATIONS) | set(UNIMPORTED) == PLAIN | BOOK


def test_only_the_derivations_need_the_book_extra():
    assert not distributions(*OTHER_NOTEBOOKS) & BOOK
    imported = {f"{name}." for name in imports(*SOURCE, *OTHER_NOTEBOOKS)}
    for file in SOURCE:
        if distributions(file) & BOOK:
            module = ".".join(file.relative_to(ROOT / "src").with_suffix("").parts)
            assert not any(name.startswith(f"{module}.") for name in imported), module


def test_the_lock_holds_every_requirement_and_names_no_registry():
    lock = (ROOT / "requirements.lock").read_text(encoding="utf-8")
    assert (PLAIN | BOOK | DEV) - names(lock.splitlines()) == {"ildyn"}
    assert "://" not in lock


def test_without_the_book_extra_the_build_says_what_to_do(tmp_path):
    def plan(*config):
        code = "import sys; sys.modules['sympy'] = None; from snakemake.cli import main; main()"
        command = [sys.executable, "-c", code, "-s", ROOT / "Snakefile", "-n", "--config", *config]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    for folder in ("config", "data/published"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    whole = plan("project=true")
    assert whole.returncode != 0 and 'pip install ".[book]"' in whole.stderr
    assert "Traceback" not in whole.stderr
    assert plan("project=false").returncode == 0
