"""Compare candidate designs with the paper's non-ILD standard errors."""

from pathlib import Path

from ildyn.kinds.ou_factor.paper import non_ild
from ildyn.replication import published
from ildyn.results.files import write_csv


def designs(seed: int, tables: Path, out: Path) -> None:
    write_csv(out, non_ild.candidates(seed, published.read(tables)))
