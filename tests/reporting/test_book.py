"""The book in a browser. tests/steps/test_run.py reads the book that it builds there too."""

import os
from pathlib import Path

import browser
import nbformat
import pytest
from support import ROOT

from ildyn.book.binding import Leaf, bound
from ildyn.book.notebook_page import notebook_html


def test_the_projects_book_has_no_fault():
    folder = os.environ.get("ILDYN_BOOK")
    if not folder:
        pytest.skip("ILDYN_BOOK does not name the reports of a whole build")
    assert browser.faults_of(Path(folder)) == []
    assert "OU 3: the sparse precision matrix" in browser.search(Path(folder), "Markov")


@pytest.mark.slow
def test_every_notebooks_formulas_render():
    leaves = {}
    for path in ROOT.glob("notebooks/*/*.ipynb"):
        body = notebook_html(nbformat.read(path, 4), path.name)
        leaves[path.stem] = Leaf(path.stem, "<h1>Title</h1>" * ("<h1>" not in body) + body)
    assert sum(leaf.body.count("<math") for leaf in leaves.values()) > 300
    first = Leaf("Contents", "<h1>Contents</h1>", {"All": {name: name for name in leaves}})
    with bound({"index": first, **leaves}, "index") as site:
        assert browser.faults_of(site, ignore=["links"]) == []


@pytest.mark.slow
def test_the_browser_finds_each_kind_of_fault(tmp_path):
    (tmp_path / "page.html").write_text(
        """<!doctype html><meta name="viewport" content="width=device-width"><article>
        <a href="absent.html">a</a> <a href="#nowhere">b</a> <figure><img src="absent.png"></figure>
        $x^2$ <math><mi>\\unknown</mi></math> <p style="width: 900px">wide</p>
        <script>console.error("oh"); fetch("http://127.0.0.1:1/").catch(() => {})</script>"""
    )
    found = "\n".join(browser.faults_of(tmp_path))
    kinds = ["absent.html", "#nowhere", "images", "latex", "formulas", "overflow", "console: oh"]
    assert [kind for kind in [*kinds, "network", "untraced"] if kind not in found] == []
