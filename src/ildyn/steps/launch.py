"""`ildyn run`: the project's Snakefile, on one study, in the user's folder."""

import re
import subprocess
import sys
from pathlib import Path

from tqdm import tqdm

from ildyn.results.files import write_json
from ildyn.steps.dependencies import PACKAGE
from ildyn.steps.lock import hold


def snakefile() -> Path:
    """Return the copy that a wheel carries, or else the checkout's own."""
    packaged = PACKAGE / "_project" / "Snakefile"
    return packaged if packaged.is_file() else PACKAGE.parents[1] / "Snakefile"


def build(study: Path, out: Path, cores: int, scale: str) -> str | None:
    """Build the report in `out`. Return what went wrong, if anything did."""
    logs = out / "logs"
    logs.mkdir(exist_ok=True)
    lock = hold(logs / "lock")
    try:
        settings = {"studies": [str(study.resolve())], "reports": ".", "scale": scale}
        write_json(logs / "config.json", settings | {"project": False})
        status = _snakemake(out, cores, logs / "snakemake.log")
    finally:
        lock.release()
    if status == 0:
        return None
    tail = (logs / "snakemake.log").read_text(errors="replace").splitlines()[-40:]
    return "\n".join([*tail, f"The build failed. The whole log is {logs / 'snakemake.log'}."])


def _snakemake(out: Path, cores: int, log: Path) -> int:
    command = [
        *(sys.executable, "-m", "snakemake", "--snakefile", str(snakefile())),
        *("--cores", str(cores), "--configfile", "logs/config.json"),
        *("--rerun-incomplete", "--nolock", "--nocolor"),
    ]
    print("Building the report: starting values, fits, bootstraps and pages.", flush=True)
    with (
        log.open("w", encoding="utf-8") as file,
        tqdm(
            unit="step",
            leave=False,
            delay=1,
            bar_format="{l_bar}{bar}| {n}/{total} steps [{elapsed}]",
        ) as bar,
        subprocess.Popen(
            command, cwd=out, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
        ) as process,
    ):
        for line in process.stdout or ():
            file.write(line)
            if done := re.match(r"(\d+) of (\d+) steps", line):
                bar.total = int(done[2])
                bar.update(int(done[1]) - bar.n)
    return process.returncode
