"""Run one stage of one model: read the files that it takes, and write those that it returns."""

from pathlib import Path

from ildyn.kinds.registry import KINDS
from ildyn.kinds.stage import FIT, Given
from ildyn.results.files import read_json, write_csv, write_json, write_text
from ildyn.results.store import load_panel, load_result, save_result
from ildyn.studies import load_study, with_data_warnings


def stage(rule: str, study: Path, model: Path, threads: int, seed: int, size: int) -> None:
    """`model` is the model's folder, and `study` the file that an error should point to."""
    about = read_json(model.parent / "study.json")
    keys = next(entry for entry in about["models"] if entry["slug"] == model.name)
    kind, name, _ = KINDS[keys["kind"]], keys.pop("name"), keys.pop("slug")
    specification, panel = kind.specification(**keys), load_panel(model.parent / "panel.npz")
    stages = kind.stages_of(specification)
    read = [
        (load_result if file == FIT else read_json)(model / file) for file in stages[rule].reads
    ]
    with load_study(study).blamed(name, about["source"]):
        if run := stages[rule].run:
            files = run(Given(panel, specification, threads, seed, size), *read)
        else:
            files = {FIT: kind.fit(panel, specification, threads, None)}
    for file, content in files.items():
        if file == FIT:
            later = {k: texts for other in stages.values() for k, texts in other.tables.items()}
            save_result(with_data_warnings(content, panel, specification), model, later)
        else:
            (write_json if file.endswith(".json") else write_csv)(model / file, content)


def warm(kind: str, factors: int, out: Path) -> None:
    """Compile a kernel once, before the jobs that would each wait for it."""
    kernel = KINDS[kind].kernel
    assert kernel is not None
    kernel.warm(factors)
    write_text(out, f"The kernel of {kind} is compiled and cached for {factors} factor(s).\n")
