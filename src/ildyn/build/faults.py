"""Notice a full disk or a damaged file, say so, and prepare the build that mends it."""

import errno
import os
import shutil
import sys
from pathlib import Path

from ildyn.data.sources import sha256
from ildyn.errors import InputError, count
from ildyn.results.provenance import Job, Trail, is_raw, record_path

#: With less room than this, Snakemake cannot keep its own notes.
LEAST_FREE_BYTES = 1_000_000

FULL = "The disk is full"
RESUME = "Run the same command again: finished steps are kept, and the numbers will be the same."


def is_full_disk(error: BaseException) -> bool:
    """Go by the words, which survive a notebook's kernel and the HDF5 library."""
    return any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT))


def full_disk_message(folder: Path = Path()) -> str:
    return f"{FULL}, at {folder.resolve()} or the temporary folder. Make room. {RESUME}"


def require_room() -> None:
    if shutil.disk_usage(".").free < LEAST_FREE_BYTES:
        raise InputError(full_disk_message())


def mend(dry_run: bool) -> None:
    """Set damaged files aside, and remove what must follow them, so that this build remakes it.

    Snakemake alone would take a truncated file for a newer one, and compute from it.
    """
    trail, harmed = Trail(), []
    for path in trail.unreadable:
        print(f"{path} is damaged. Build with --forceall to record its step.", file=sys.stderr)
    for job in trail.jobs:
        written = [file for file in job.files if trail.makers[file] is job]
        damaged = [file for file in written if _is_damaged(Path(file), job)]
        # Snakemake misses the absence of a file that no rule names.
        lost = [file for file in written if file not in job.outputs and not Path(file).exists()]
        if damaged or (lost and all(map(os.path.exists, job.outputs))):
            harmed.append(job)
        for file in damaged:
            aside = Path("logs/damaged") / file.replace("../", "")
            fate = "A build will move it" if dry_run else "It has been moved"
            print(
                f"{file} is damaged: it is not what the rule {job.rule} wrote (it has "
                f"{count(Path(file).stat().st_size, 'byte')}, and had {job.files[file]['bytes']:,})"
                f". {fate} to {aside}, to be made again with all that follows from it.",
                file=sys.stderr,
            )
            if not dry_run:
                aside.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(file, aside)
    for job in [] if dry_run else trail.after(*harmed):
        for output in map(Path, job.outputs):
            shutil.rmtree(output) if output.is_dir() else output.unlink(missing_ok=True)
        record_path(job.name).unlink()


def _is_damaged(path: Path, job: Job) -> bool:
    written = job.files[path.as_posix()]
    if not path.is_file() or sha256(path) == written["sha256"]:
        return False
    if is_raw(path):
        # Raw data are the user's to edit, even simulated ones, so only a cut counts.
        return path.read_bytes().count(b"\n") < written["lines"]
    return True
