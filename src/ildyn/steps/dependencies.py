"""The source files that a step or notebook imports, so that an edit reruns just what it affects."""

import ast
import functools
import json
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def source_files(*modules: str) -> list[Path]:
    """Return the files of these modules, and of all that they import from the package."""
    found: set[Path] = set()
    waiting = list(modules)
    while waiting:
        file = _file_of(waiting.pop())
        if file is not None and file not in found:
            found.add(file)
            waiting += _imports_of(file)
    if PACKAGE / "reporting/html.py" in found:
        found.update((PACKAGE / "reporting/templates").iterdir())
    return sorted(found)


def notebook_imports(notebook: Path) -> list[str]:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return list(_imports(code))


def _file_of(module: str) -> Path | None:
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
