"""The code behind a build, copied into the book so that its links need no checkout."""

import keyword
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from markupsafe import Markup
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexer import RegexLexer
from pygments.token import Comment, Keyword, String, Text

from ildyn.reporting import html
from ildyn.results.provenance import Job

_PACKAGE = Path(__file__).resolve().parents[1]
_RULE = re.compile(r'^rule (\w+):\n    """(.*?)"""', re.MULTILINE)


class _Outline(RegexLexer):
    """Colours comments, strings and keywords. Python's whole lexer is slow for so many files."""

    flags = re.DOTALL
    _keywords = rf"(?:{'|'.join(keyword.kwlist)})\b"
    tokens: ClassVar = {
        "root": [
            (r"#[^\n]*", Comment),
            (r'""".*?"""', String.Doc),
            (r"""\"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""", String),
            (_keywords, Keyword),
            (rf"""(?:(?!{_keywords})\w+|[^\w#"'])+|.""", Text),
        ]
    }


class Rule(NamedTuple):
    summary: str
    file: str
    line: int


def declared(summary: str, function: Any) -> Rule:
    """Return the rule of a kind's stage, which is defined by the function that it runs."""
    file = Path(function.__code__.co_filename).resolve().relative_to(_PACKAGE).as_posix()
    return Rule(summary, f"src/ildyn/{file}", function.__code__.co_firstlineno)


class Source:
    """Names source files as the project does, and remembers which the book links to."""

    def __init__(
        self,
        snakefile: Path,
        imports_of: Callable[[Path], list[str]],
        stages: dict[str, dict[str, Rule]],
    ) -> None:
        self._snakefile, self._imports_of, self._stages = snakefile, imports_of, stages
        self._linked: dict[str, Path] = {}

    def of_modules(self, modules: Iterable[str]) -> list[str]:
        found = {}
        for module in modules:
            inside = "/".join(module.split(".")[1:]) + ".py"
            if module.startswith("ildyn.") and (_PACKAGE / inside).is_file():
                found[f"src/ildyn/{inside}"] = _PACKAGE / inside
        self._linked |= found
        return list(found)

    def of_notebook(self, job: Job) -> list[str]:
        """Return the files that a page's notebook imports."""
        notebook = Path(job.arguments["notebook"])
        return self.of_modules(self._imports_of(notebook) if notebook.is_file() else [])

    def rules(self) -> dict[str, Rule]:
        """Return the rules in the order in which the Snakefile includes them."""
        found: dict[str, Rule] = {}
        for name in re.findall(r'^include: "(.*)"', _text(self._snakefile), re.MULTILINE):
            self._linked[name] = self._snakefile.parent / name
            for rule in _RULE.finditer(text := _text(self._linked[name])):
                found[rule[1]] = Rule(rule[2], name, text.count("\n", 0, rule.start()) + 1)
            for stage, defined in self._stages.get(Path(name).name, {}).items():
                found[stage] = defined
                self._linked[defined.file] = _PACKAGE / defined.file.removeprefix("src/ildyn/")
        return found

    def write_listings(self, site: Path) -> None:
        """Write a page for each file that was asked for, with an anchor on every line."""
        formatter = HtmlFormatter(lineanchors="line", linenos="inline")
        for name, path in self._linked.items():
            (out := site / f"audit/code/{name}.html").parent.mkdir(parents=True, exist_ok=True)
            listing = Markup(highlight(_text(path), _Outline(), formatter))
            page = html.render("listing.html", name=name, up="../" * name.count("/"), code=listing)
            out.write_text(page, encoding="utf-8")


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
