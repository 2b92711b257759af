"""Time this checkout beside an earlier commit: `./run python benchmarks/release.py COMMIT`.

Each task is a whole process, and the two take turns. `fit` and `run` need ILDYN_REFERENCE_DATA.
`build` is the default build in a new copy, with its environment, and with nothing compiled.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import machine

ROOT = Path(__file__).parents[1]
STUDY = """format: 1
data: {}/data/abbott-simulated.csv
simulated: true
person: user.id
time: meas_time
models: {{two: {{kind: ou_factor, factors: {{first: [Y1, Y2], second: [Y3, Y4]}}, means: zero}}}}
"""


def seconds(command: list[object], copy: Path, **variables: object) -> float:
    environment = os.environ | {"PYTHONPATH": copy / "src", "NUMBA_CACHE_DIR": copy / "kernels"}
    began, words = time.perf_counter(), list(map(str, command))
    subprocess.run(words, cwd=copy, env=environment | variables, check=True, capture_output=True)
    return time.perf_counter() - began


def fit(copy: Path, _: Path) -> dict[str, float]:
    (copy / "study.yaml").write_text(STUDY.format(os.environ["ILDYN_REFERENCE_DATA"]))
    command, compiled = (
        [sys.executable, "-m", "ildyn", "fit", "study.yaml", "--out"],
        copy / "first",
    )
    seconds([sys.executable, "-m", "compileall", "-q", "src"], copy)
    first, second = (seconds([*command, out], copy, NUMBA_CACHE_DIR=compiled) for out in "ab")
    return {"compiling for a first `ildyn fit`": first - second}


def run(copy: Path, earlier: Path) -> dict[str, float]:
    """Both take the earlier commit's study file, with their kernels compiled."""
    study, program = earlier / "config/studies/rowland.yaml", [sys.executable, "-m", "ildyn"]
    for model in ("one", "two"):
        seconds([*program, "fit", study, "--model", model, "--out", model], copy)
    command = [*program, "run", study]
    return {
        "`ildyn run` of Rowland, one core": seconds(
            [*command, "--cores", 1, "--out", "rowland"], copy
        )
    }


def build(copy: Path, _: Path) -> dict[str, float]:
    variables = {"ILDYN_REFERENCE_DATA": "", "NUMBA_CACHE_DIR": copy / "new", "PYTHONPATH": ""}
    return {
        "the environment": seconds(
            ["./run", "true"], copy, **variables, UV_NO_CACHE="1", PIP_NO_CACHE_DIR="1"
        ),
        "the default build, two cores": seconds(
            ["./run", "snakemake", "--cores", 2], copy, **variables
        ),
    }


def copy_of(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", "--detach", commit], check=True)
    return folder


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (fit, run, build)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("tasks", nargs="*", default=list(tasks), help=", ".join(tasks))
    given = parser.parse_args()
    print(machine(), flush=True)
    with tempfile.TemporaryDirectory() as name:
        earlier, present = (
            copy_of(given.commit, Path(name, "then")),
            copy_of("HEAD", Path(name, "now")),
        )
        for task in given.tasks:
            then, now = (tasks[task](copy, earlier) for copy in (earlier, present))
            for what, took in now.items():
                print(
                    f"{what}: {took:.1f} s against {then[what]:.1f} ({took / then[what]:.2f})",
                    flush=True,
                )
