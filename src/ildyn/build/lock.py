"""One build at a time in a folder."""

from pathlib import Path

from filelock import AcquireReturnProxy, FileLock, Timeout

from ildyn.errors import InputError


def hold(path: Path) -> AcquireReturnProxy:
    """Take the lock. The system frees it when its holder dies; Snakemake's own outlives a kill."""
    try:
        return FileLock(path, timeout=0).acquire()
    except Timeout:
        folder = path.resolve().parents[1]
        raise InputError(f"Another build is running in {folder}. Wait for it to end.") from None
