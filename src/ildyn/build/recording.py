"""Write a job's record, from which the audit trail, `ildyn verify` and repairs all work."""

import contextlib
import glob
import json
import os
import platform
import re
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from ildyn.build.dependencies import PACKAGE
from ildyn.data.sources import sha256
from ildyn.results.files import noting_writes
from ildyn.results.provenance import Job, files_in, fingerprint, record_path, relative

_VARIABLE = "ILDYN_BUILD"


def announce(scale: str, seed: int) -> None:
    """Tell the jobs what all their records share. As a parameter, a commit would rerun them."""
    build = {"scale": scale, "seed": seed, "commit": _commit(), "versions": _versions()}
    os.environ[_VARIABLE] = json.dumps(build)


def _commit() -> str:
    def git(*words: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(PACKAGE.parents[1]), *words]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    if (PACKAGE.parents[1] / ".git").exists():
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            edited = " with uncommitted changes" if git("status", "--porcelain") else ""
            return git("rev-parse", "HEAD") + edited
    origin = json.loads(metadata.distribution("ildyn").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id", "unknown (not a git checkout)")


def _versions() -> dict[str, str]:
    found = {"Python": platform.python_version(), "ildyn": metadata.version("ildyn")}
    for requirement in metadata.requires("ildyn") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        if not re.search(r"extra == .dev", requirement):
            with contextlib.suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
    return found


@contextlib.contextmanager
def job(
    rule: str,
    log: Path,
    step: str,
    arguments: dict[str, str],
    inputs: list[str],
    outputs: list[str],
) -> Iterator[list[Path]]:
    """Record the job if it ends well. Add to the yielded list what it reads besides `inputs`."""
    name = Path(*log.parts[1:]).with_suffix("").as_posix()
    record_path(name).unlink(missing_ok=True)
    for output in map(Path, outputs):  # what a killed try left half written
        for partial in output.parent.glob(f".[0-9]*-{glob.escape(output.name)}"):
            partial.unlink()
    also_read: list[Path] = []
    began = time.perf_counter()
    with noting_writes() as written:
        yield also_read
    Job(
        name=name,
        rule=rule,
        step=step,
        arguments=arguments,
        inputs={relative(file): sha256(file) for file in files_in([*inputs, *also_read])},
        outputs=list(map(relative, outputs)),
        files={relative(file): fingerprint(file) for file in files_in([*outputs, *written])},
        modules=[module for module in sys.modules if module.startswith("ildyn.")],
        ended=datetime.now(UTC).isoformat(timespec="microseconds"),
        cost={"seconds": round(time.perf_counter() - began, 2), **_usage()},
        build=json.loads(os.environ[_VARIABLE]),
    ).save()


def _usage() -> dict[str, float]:
    both = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    unit = 1 if sys.platform == "darwin" else 1024
    return {
        "processor_seconds": round(sum(usage.ru_utime + usage.ru_stime for usage in both), 2),
        "megabytes": round(sum(usage.ru_maxrss for usage in both) * unit / 1e6),
    }
