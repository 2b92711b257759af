"""The stored runs: they hold together, this code gives them, and the manual quotes them."""

import json
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from ildyn.errors import InputError
from ildyn.kinds.registry import PAPERS
from ildyn.replication import stored
from ildyn.replication.verdicts import read_numbers
from ildyn.steps import batch, paper, store

STORE = ROOT / "data/stored"
KIND_OF = {name: kind for kind, each in PAPERS.items() for name in each.experiments}
NAMES = [path.parent.name for path in sorted(STORE.glob("*/run.csv"))]


def study(replicates):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({stored.BATCH: "a", "replicate": np.repeat(np.arange(1, 51), 3)})
    table = table.assign(truth=1.0, estimate=rng.normal(size=150), seconds=float(replicates))
    return table[table.replicate <= replicates]


@pytest.mark.parametrize(
    ("change", "is_sampled", "verdict"),
    [
        (lambda own: own, False, "matches"),
        (lambda own: own.assign(estimate=own.estimate + 0.2 * (own.index == 0)), False, "differs"),
        (lambda own: own.assign(truth=1.01), False, "differs"),
        (lambda own: own.assign(estimate=own.estimate.mask(own.index == 0)), False, "differs"),
        (lambda own: own.assign(estimate=own.estimate + 0.1), True, "matches"),
        (lambda own: own.assign(estimate=own.estimate + 1), True, "differs"),
    ],
)
def test_a_rerun_that_has_changed_is_noticed(change, is_sampled, verdict):
    pairs = stored.beside(study(50), change(study(2)), None)
    assert stored.verdict(pairs, is_sampled)["verdict"] == verdict


def test_one_methods_match_does_not_hide_anothers_change():
    old, own = (study(n).assign(method=["block", "block", "bayes"] * n) for n in (50, 2))
    own["estimate"] += own.method == "bayes"
    assert stored.verdict(stored.beside(old, own, None), True)["verdict"] == "differs"


@pytest.mark.parametrize(
    ("first", "second", "refusal"),
    [
        ({}, {"versions": {"numpy": "2.1"}}, 'differ in "numpy"'),
        ({}, {"commit": "b"}, 'differ in "commit"'),
        ({"scale": "quick"}, {"scale": "quick"}, "at the paper scale"),
        ({"commit": "a with edits"}, {"commit": "a with edits"}, "without further edits"),
        ({}, {"versions": {"numpy": "2.0", "scipy": "1.0"}}, None),
    ],
)
def test_only_batches_of_one_commit_and_one_environment_are_stored(first, second, refusal):
    usual = {"scale": "paper", "seed": 1, "commit": "a", "versions": {"numpy": "2.0"}}
    keys = {"ended": "2026-01-01", "arguments": {"options": "{}"}, "cost": {"processor_seconds": 1}}
    jobs = [SimpleNamespace(build=usual | other, **keys) for other in (first, second)]
    with pytest.raises(InputError, match=refusal) if refusal else nullcontext():
        assert store._about("study", jobs)["scipy"] == "1.0"


def summarised(folder, name, seed=None, from_store=True, last=1):
    """Run the stored run's first condition's first replicates, and return what a page would get."""
    run = stored.Run.load(STORE / name)
    condition, options = run.replicates[stored.BATCH].iloc[0], json.loads(run.about["options"])
    path, seed = folder / name / f"batches/{condition}/1-{last}.csv", seed or int(run.about["seed"])
    batch.run(name, condition, 1, last, seed, options, path)
    paper.summarise(KIND_OF[name], [str(path)], folder / name, seed, options, STORE, from_store)
    return [pd.read_csv(folder / name / f"{file}.csv") for file in ("origin", "replicates")]


def test_a_build_shows_the_stored_run_and_checks_its_own_replicates_against_it(tmp_path):
    origin, shown = summarised(tmp_path, "ou_recovery")
    assert origin.verdict.item() == "matches" and origin.own_replicates.item() == 1
    assert shown.stored.all() and shown.replicate.max() == 1000
    assert summarised(tmp_path, "ou_recovery", seed=1)[0].verdict.isna().all()
    origin, shown = summarised(tmp_path, "ou_recovery", from_store=False)
    assert not (origin.stored.item() or shown.stored.any()) and shown.replicate.max() == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in NAMES if name not in ("ou_bayes", "sde_algorithms")]
)
def test_this_code_gives_the_stored_runs_first_replicate(name, tmp_path):
    last = 6 if name == "ordinal_calibration" else 1  # on another processor, one's ranks are noisy
    assert summarised(tmp_path, name, last=last)[0].verdict.item() == "matches"


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_stored_summary_is_that_of_the_stored_replicates(name):
    run, of_kind = stored.Run.load(STORE / name), PAPERS[KIND_OF[name]]
    assert len(run.about["commit"]) == 40 and "numpy" in run.about
    if not of_kind.experiments[name].stored_rows:
        again = of_kind.summarise(name, run.replicates.drop(columns=stored.BATCH))
        # Replicates are kept to six digits, which can tip one interval or criterion the other way.
        apart = np.abs(again.ours.to_numpy() - run.summary.ours.to_numpy())
        allowed = 1e-3 * run.summary.ours.abs() + run.summary.error.fillna(0) / 2 + 1e-6
        assert not (apart > allowed).any()


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind, each in PAPERS.items() if each.numbers])
def test_the_stored_verdicts_follow_from_the_stored_summaries(kind):
    of_kind = PAPERS[kind]
    (judging,) = [stage for stage in of_kind.stages if of_kind.numbers in stage.writes]
    again = judging.run(STORE, ROOT / "data/published" / of_kind.published, 0)[of_kind.numbers]
    kept = read_numbers(STORE / of_kind.numbers)
    for column in ("verdict", "reason", "not_counted"):
        assert again[column].tolist() == kept[column].tolist()


def test_the_manuals_tables_are_those_of_the_stored_runs():
    text = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    assert store.manual_text(text, STORE) == text
    assert store.manual_text(text.replace("| Abbott", "| Someone"), STORE) == text
