"""Write the simulated stand-in for the OU paper's private study."""

from pathlib import Path

from ildyn.experiments.stand_in import emotion_table
from ildyn.results.files import write_csv


def emotions(seed: int, out: Path) -> None:
    write_csv(out, emotion_table(seed))
