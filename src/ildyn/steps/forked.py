"""A step as the workflow runs it. The process that jobs are forked from imports this first."""

import gc
import os
import sys
from collections.abc import Sequence
from multiprocessing.connection import Connection

from ildyn import lifetime
from ildyn.steps.__main__ import main

lifetime.enter()
# Else each job's collector would touch, and so copy, every page of the shared libraries.
os.register_at_fork(before=gc.freeze)


def job(words: Sequence[str], output: Connection) -> None:
    """Do what `python -m ildyn.steps` would with these words, and write all output to the pipe."""
    for stream in (sys.stdout, sys.stderr):
        os.dup2(output.fileno(), stream.fileno())
    sys.exit(main(*words))
