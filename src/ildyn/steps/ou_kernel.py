"""Compile the likelihood once, before the jobs that would each wait for it."""

from pathlib import Path

from ildyn.ou_factor import likelihood
from ildyn.results.files import write_text


def warm(factors: int, out: Path) -> None:
    likelihood.warm(factors)
    write_text(out, f"The likelihood is compiled and cached for {factors} factor(s).\n")
