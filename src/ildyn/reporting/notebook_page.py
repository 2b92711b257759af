"""An executed notebook as one HTML page that needs no network and no script."""

import re
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markupsafe import Markup, escape
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ildyn.reporting import html


def _mathml(latex: str, options: dict[str, Any]) -> str:
    return convert(latex, display="block" if options["display_mode"] else "inline")


_markdown = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_mathml)


def _output(output: Any) -> Markup:
    data = output.get("data", {})
    if "text/html" in data:
        return Markup(data["text/html"])
    text = output.get("text") or data.get("text/plain", "")
    kind = "stderr" if output.get("name") == "stderr" else "output"
    return Markup(f'<pre class="{kind}">{escape(text)}</pre>')


def notebook_html(notebook: Any, home: str, download: str) -> str:
    """Return the page. Code is folded unless its cell has the tag `show`."""
    cells = [
        {"prose": Markup(_markdown.render(cell.source))}
        if cell.cell_type == "markdown"
        else {
            "code": cell.source,
            "open": "show" in cell.metadata.get("tags", []),
            "outputs": [_output(output) for output in cell.outputs],
        }
        for cell in notebook.cells
    ]
    # Set-up cells before the title go to the foot, so that a page opens with what it is about.
    first = next(i for i, cell in enumerate(cells) if cell.get("prose") or cell.get("outputs"))
    body = html.render("cells.html", cells=cells[first:], setup=cells[:first])
    title = re.search(r"<h1>(.*?)</h1>", body, re.DOTALL)
    name = Markup(title[1]).striptags() if title else "ildyn"
    return html.render("notebook.html", title=name, body=Markup(body), home=home, download=download)
