"""What each subcommand does. Each returns the exit status."""

import shlex
import sys
from pathlib import Path

from ildyn import kinds, studies
from ildyn.data import sources
from ildyn.errors import InputError, count, listing
from ildyn.progress import ticker
from ildyn.reporting import console
from ildyn.results.files import write_text
from ildyn.results.store import save_result


def init(file: Path, out: Path, sheet: str | None) -> int:
    from ildyn.drafting.draft import draft_study

    if out.exists():
        raise InputError(f"{out} exists already. Delete it, or name another file with --out.")
    text, problem = draft_study(file, out, sheet)
    write_text(out, text)
    print(f"{text}\nWrote the above to {out}.")
    if problem:
        print(f"One thing to settle first:\n{problem}")
    print(f"Read it through, then run: ildyn check {shlex.quote(str(out))}")
    return 0


def check(study: Path, download: bool) -> int:
    loaded = studies.load_study(study)
    reading = studies.read_data(loaded, download)
    print(console.reading_summary(reading), flush=True)
    studies.check_models(loaded, reading, loaded.models)
    print(f"\n{count(len(loaded.models), 'model')} can be fitted: {listing(loaded.models)}.")
    return 0


def fit(study: Path, download: bool, model: str | None, out: Path, cores: int) -> int:
    loaded = studies.load_study(study)
    name = loaded.model_name(model)
    reading = studies.read_data(loaded, download)
    studies.check_models(loaded, reading, [name])
    _make_folder(out, loaded, ["fit.json", "estimates.csv", "trace.csv", "draws.csv"])
    result = kinds.fit(reading.panel, loaded.models[name], cores, ticker())
    result.warnings.extend(reading.warnings)
    save_result(result, out)
    rows = ", ".join(f"{n:,} {why}" for why, n in reading.account()["rows"].items())
    print(f"Rows: {rows}.\n\n{console.fit_summary(result)}\n\nSaved in {out}.")
    return 0


def run(study: Path, download: bool, scale: str, out: Path, cores: int) -> int:
    from ildyn.steps.launch import build

    check(study, download)
    _make_folder(out, studies.load_study(study), ["index.html"])
    if failure := build(study, out, cores, scale):
        print(failure, file=sys.stderr)
        return 1
    print(f"The report is ready. Open {out / 'index.html'} in a browser.")
    return 0


def _make_folder(out: Path, study: studies.Study, outputs: list[str]) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give --out a folder.")
    inputs = [study.path, *filter(None, [sources.locate(study.settings.data, study.path.parent)])]
    for name in outputs:
        if (out / name).resolve() in [path.resolve() for path in inputs]:
            raise InputError(
                f"{out / name} is one of the study's own files. Give --out another folder."
            )
    out.mkdir(parents=True, exist_ok=True)
