"""A teacher's own example: every check of every derivation must still hold."""

import nbformat
import pytest
import yaml
from support import ROOT

from ildyn.book.notebook_page import notebook_html
from ildyn.build.plan import Plan
from ildyn.errors import InputError
from ildyn.steps.notebook import page

# Three factors with complex eigenvalues, at four times.
EXAMPLE = {
    "theta": [[0.5, 1.0, 0.0], [-1.0, 0.6, 0.2], [0.1, 0.0, 1.5]],
    "sigma": [1.0, 0.7, 1.5],
    "times": [0.5, 0.7, 2.0, 3.5],
    "tables": str(ROOT / "data/published/ou-factor.csv"),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("notebooks/derivations/*.ipynb")), ids=lambda p: p.stem
)
def test_with_another_example(path, tmp_path):
    page(path, tmp_path, "lesson", EXAMPLE if path.stem[0].isdigit() else {"seed": 1})
    text = notebook_html(nbformat.read(tmp_path / "notebooks/lesson.ipynb", 4), "lesson.ipynb")
    assert "<math" in text and 'class="check"' in text
    assert text.count('<details class="answer">') >= 2 and "✓ Exercise 2" in text
    assert 'class="stderr"' not in text
    if path.stem[0].isdigit():
        assert "<caption>σ</caption>" in text and '<td class="number">0.700</td>' in text


@pytest.mark.parametrize(
    ("lesson", "message"),
    [
        ({"theta": [[-0.5, 0], [1, 0.6]]}, "eigenvalue with the real part -0.5"),
        ({"theta": [[1, 0], [1]]}, "square matrix"),
        ({"theta": EXAMPLE["theta"]}, "`theta` has 3 rows, and `sigma` is"),
        ({"sigma": [1, float("nan")]}, "finite"),
        ({"times": [3, 1, 0.5]}, "increasing order"),
    ],
)
def test_a_wrong_example_is_refused_before_any_job(lesson, message):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    config["lesson"] |= lesson
    with pytest.raises(InputError, match=f"^config.yaml, lesson: .*{message}"):
        Plan(config)
