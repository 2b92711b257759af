"""Compile the likelihood once, before the jobs that would each wait for it."""

from pathlib import Path

from ildyn.kinds.ou_factor.likelihood import linear_time
from ildyn.results.files import write_text


def warm(factors: int, out: Path) -> None:
    linear_time.warm(factors)
    write_text(out, f"The likelihood is compiled and cached for {factors} factor(s).\n")
