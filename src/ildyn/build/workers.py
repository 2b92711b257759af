"""Each job in a process of its own, forked from one that has imported the libraries.

A new Python takes two or three seconds to import them, and most jobs take less than that.
"""

import contextlib
import multiprocessing
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from multiprocessing import forkserver, util
from pathlib import Path

#: A socket's path has at most 103 bytes, of which the server's own folder and file take some.
_DEEPEST = 70

#: What nearly every build uses. No model's code is among it, so a job's record names its own.
_SHARED = [
    "snakemake.cli",  # the main module, which `multiprocessing` imports in every child
    *("ildyn.build.recording", "ildyn.kinds.registry", "ildyn.studies"),
    *("scipy.stats", "factor_analyzer"),
    *("ildyn.numerics.jit", "ildyn.steps.notebook", "ildyn.reporting.page", "docx"),
    *("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "fontTools.subset"),
]


def start(further: Sequence[str] | None) -> None:
    """Begin to import the shared libraries and the `further` ones; with None, import nothing."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # a process with threads cannot be forked
    if further is not None:
        forkserver.set_forkserver_preload(["ildyn.steps.forked", *_SHARED, *further])
    usual = tempfile.tempdir
    if len(os.fsencode(tempfile.gettempdir())) > _DEEPEST:
        tempfile.tempdir = "/tmp"
    util.get_temp_dir()
    tempfile.tempdir = usual
    forkserver.ensure_running()


def run(main: Callable[..., None], words: Sequence[str], log: Path) -> int:
    """Call `main` with the words and a pipe. Show and log what the job writes to that pipe.

    Return its status, which is negative if a signal ended it.
    """
    context = multiprocessing.get_context("forkserver")
    reader, writer = context.Pipe(duplex=False)
    with reader:
        with writer:
            (job := context.Process(target=main, args=(words, writer))).start()
        with open(reader.fileno(), errors="replace", closefd=False) as stream:
            said = stream.read()
    job.join()
    print(said, end="", file=sys.stderr, flush=True)
    with contextlib.suppress(OSError):  # on a full disk, the job has said so
        log.write_text(said, encoding="utf-8")
    return job.exitcode or 0
