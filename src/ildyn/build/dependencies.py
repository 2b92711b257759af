"""The source files that a step or notebook imports, so that an edit reruns just what it affects."""

import ast
import functools
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]

#: The folders whose files a module reads.
_READ_BY = {
    "reporting/html.py": "reporting/templates",
    "reporting/book/binding.py": "reporting/book/theme",
}


def snakefile() -> Path:
    """Return the copy that a wheel carries, or else the checkout's own."""
    packaged = PACKAGE / "_project" / "Snakefile"
    return packaged if packaged.is_file() else PACKAGE.parents[1] / "Snakefile"


def source_files(*modules: str) -> list[Path]:
    """Return the files of these modules, and of all that they import from the package."""
    found: set[Path] = set()
    waiting = list(modules)
    while waiting:
        file = file_of(waiting.pop())
        if file is not None and file not in found:
            found.add(file)
            waiting += _imports_of(file)
    for module, folder in _READ_BY.items():
        if PACKAGE / module in found:
            found.update(file for file in (PACKAGE / folder).rglob("*") if file.is_file())
    return sorted(found)


@functools.cache
def source_digest(*modules: str) -> str:
    """Return a hash of `source_files`. Snakemake is slow to watch hundreds of them as inputs."""
    return hashlib.sha256(b"".join(map(Path.read_bytes, source_files(*modules)))).hexdigest()


@functools.cache
def notebook_imports(notebook: Path) -> list[str]:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return list(_imports(code))


@functools.cache
def file_of(module: str) -> Path | None:
    """Return a module's file. A package has none that matters: its `__init__` holds no logic."""
    top, *parts = module.split(".")
    file = PACKAGE.joinpath(*parts).with_suffix(".py")
    return file if top == "ildyn" and parts and file.is_file() else None


@functools.cache
def _imports_of(file: Path) -> list[str]:
    return list(_imports(file.read_text(encoding="utf-8")))


def _imports(code: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
