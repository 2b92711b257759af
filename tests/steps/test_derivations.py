"""A teacher's own example: every check of every derivation must still hold."""

import pytest
from support import ROOT

from ildyn.steps.notebook import page

# Three factors with complex eigenvalues, at four times.
EXAMPLE = {
    "theta": [[0.5, 1.0, 0.0], [-1.0, 0.6, 0.2], [0.1, 0.0, 1.5]],
    "sigma": [1.0, 0.7, 1.5],
    "times": [0.5, 0.7, 2.0, 3.5],
    "tables": str(ROOT / "data/published/ou-factor.csv"),
}


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("notebooks/derivations/*.ipynb")), ids=lambda p: p.stem
)
def test_with_another_example(path, tmp_path):
    page(path, tmp_path, "lesson", EXAMPLE if path.stem[0].isdigit() else {"seed": 1})
    text = (tmp_path / "notebooks/lesson.html").read_text(encoding="utf-8")
    assert "<math" in text and 'class="check"' in text
    assert 'class="stderr"' not in text
