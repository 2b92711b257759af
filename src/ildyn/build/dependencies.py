"""The code and libraries behind a job, so that a change reruns what it affects and no more.

Imports are followed through the source, also inside functions. They are not followed through the
registry: a rule names the functions of a kind's record that its job calls.
"""

import ast
import functools
import hashlib
import inspect
import json
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
REGISTRY = "ildyn.kinds.registry"

#: The folders whose files a module reads.
_READ_BY = {
    "ildyn.reporting.html": "reporting/templates",
    "ildyn.book.audit": "book/templates",
    "ildyn.book.binding": "book/theme",
}

#: Libraries whose version changes no result. That of any other counts.
_PLUMBING = {"filelock", "platformdirs", "pooch", "requests", "threadpoolctl", "tqdm"}

#: The libraries that do another's arithmetic.
_UNDERNEATH = {
    "numba": ["llvmlite"],
    "factor_analyzer": ["scipy", "sklearn"],
    **dict.fromkeys(["arviz", "sklearn", "statsmodels"], ("scipy",)),
}

#: A module's name, or a function of a kind's record.
Code = str | Callable[..., Any]


def snakefile() -> Path:
    """Return the copy that a wheel carries, or else the checkout's own."""
    packaged = PACKAGE / "_project" / "Snakefile"
    return packaged if packaged.is_file() else PACKAGE.parents[1] / "Snakefile"


@functools.cache
def digest(*code: Code) -> str:
    """Return a hash of all that this code runs. Snakemake is slow to watch hundreds of inputs."""
    bodies = [node for part in code if callable(part) for node in _definition(part)]
    content = repr([*map(ast.dump, bodies), library_versions(*code)]).encode()
    return hashlib.sha256(content + b"".join(map(Path.read_bytes, source_files(*code)))).hexdigest()


def source_files(*code: Code) -> list[Path]:
    modules = _reached(*code)
    read = [
        file for name in modules & _READ_BY.keys() for file in (PACKAGE / _READ_BY[name]).rglob("*")
    ]
    return sorted([*filter(None, map(_file_of, modules)), *filter(Path.is_file, read)])


def library_versions(*code: Code) -> dict[str, str]:
    imported = {name.partition(".")[0] for name in _reached(*code)} - _PLUMBING - {"ildyn"}
    imported.update(*(_UNDERNEATH.get(name, ()) for name in list(imported)))
    names = sorted({name for module in imported for name in _distributions().get(module, [])})
    return {name: _version(name) for name in names}


@functools.cache
def notebook_imports(notebook: Path) -> list[str]:
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return list(_imports(ast.parse(code)))


_distributions = functools.cache(metadata.packages_distributions)
_version = functools.cache(metadata.version)


@functools.cache
def _reached(*code: Code) -> set[str]:
    """Return the names of all that is imported, with the packages that hold it."""
    found: set[str] = set()
    waiting = [part for part in code if isinstance(part, str)]
    for function in filter(callable, code):
        waiting += [name for node in _definition(function) for name in _imports(node)]
    while waiting:
        if (name := waiting.pop()) not in found and not name.startswith(REGISTRY):
            found.add(name)
            waiting += [*_imports_of(name), name.rpartition(".")[0]]
    return found


@functools.cache
def _definition(function: Callable[..., Any]) -> list[ast.stmt]:
    """Return a function's statements, and what they use of its file: not its neighbours."""
    defined: dict[str, list[ast.stmt]] = {}
    for node in ast.parse(Path(inspect.getfile(function)).read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef):
            defined[node.name] = node.body
        elif isinstance(node, ast.Import | ast.ImportFrom):
            defined |= {alias.asname or alias.name: [node] for alias in node.names}
        elif isinstance(node, ast.Assign):
            defined |= {name: [node] for name in _names(node.targets[0])}
    found = defined.pop(function.__name__, [])
    for statement in found:  # which grows meanwhile
        found += [node for name in _names(statement) for node in defined.pop(name, [])]
    return found


def _names(node: ast.AST) -> list[str]:
    return [part.id for part in ast.walk(node) if isinstance(part, ast.Name)]


@functools.cache
def _file_of(module: str) -> Path | None:
    top, *parts = module.split(".")
    stem = PACKAGE.joinpath(*parts)
    files = [stem / "__init__.py", stem.with_suffix(".py")] if top == "ildyn" else []
    return next(filter(Path.is_file, files), None)


@functools.cache
def _imports_of(module: str) -> list[str]:
    file = _file_of(module)
    return list(_imports(ast.parse(file.read_text(encoding="utf-8")))) if file else []


def _imports(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
        yield str(node.module)
    elif not (isinstance(node, ast.If) and _names(node.test) == ["TYPE_CHECKING"]):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _imports(child)
