"""Compare candidate designs with the paper's non-ILD standard errors."""

from pathlib import Path

from ildyn.experiments import ou_non_ild, published
from ildyn.results.files import write_csv


def designs(seed: int, tables: Path, out: Path) -> None:
    write_csv(out, ou_non_ild.candidates(seed, published.read(tables)))
