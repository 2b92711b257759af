"""Remove what earlier builds made for models that a study no longer has."""

import contextlib
import shutil
from pathlib import Path

from ildyn.results.provenance import Job, Trail, record_path, relative


def remove_leftovers(slug: str, pages: list[str], derived: Path, reports: Path) -> None:
    """Remove the study's jobs that lead to none of its `pages`, with the files that they wrote."""
    trail = Trail()
    notebooks, *shown = (
        reports / part / "studies" / slug for part in ("notebooks", "figures", "tables")
    )
    ends = [derived / slug / "comparison.csv", *(notebooks / f"{page}.ipynb" for page in pages)]
    if trail.unreadable or not all(relative(end) in trail.makers for end in ends):
        return  # there is no telling what is still needed
    needed = {job.name for job in trail.behind(*(trail.makers[relative(end)] for end in ends))}
    folders = tuple(f"{relative(folder)}/" for folder in (derived / slug, notebooks, *shown))
    for job in trail.jobs:
        if job.name not in needed and all(output.startswith(folders) for output in job.outputs):
            _remove(job, trail)


def _remove(job: Job, trail: Trail) -> None:
    for folder in filter(Path.is_dir, map(Path, job.outputs)):
        shutil.rmtree(folder)
    files = [Path(file) for file in job.files if trail.makers[file] is job]
    files += [file.with_suffix(".html") for file in files if file.suffix == ".ipynb"]
    for file in [*files, Path(f"logs/{job.name}.log"), record_path(job.name)]:
        file.unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # unless it is empty
            file.parent.rmdir()
