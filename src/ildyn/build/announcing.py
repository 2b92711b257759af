"""What a build of the book prints: how far it is, in place of each job's details."""

import logging
import sys
import time

#: Snakemake's events that only its log file keeps.
_DETAILS = {"job_info", "job_started", "job_finished", "run_info", "resources_info"}
_CHATTER = ("Select jobs to execute", "Execute ", "Provided cores", "Rules claiming")

#: Seconds between two lines of progress, at least.
_PAUSE = 20

_EXPECTED = {
    "quick": "A first build takes about nine minutes on two cores.",
    "paper": "A first build takes several hours on two cores.",
}


def be_brief(logger: logging.Logger, scale: str) -> None:
    began = shown = time.monotonic()

    def passes(record: logging.LogRecord) -> bool:
        nonlocal shown
        event = str(getattr(record, "event", ""))
        if event != "progress":
            return event not in _DETAILS and not record.getMessage().startswith(_CHATTER)
        done, total, now = vars(record)["done"], vars(record)["total"], time.monotonic()
        if done == total or now - shown > _PAUSE:
            (minutes, seconds), shown = divmod(round(now - began), 60), now
            print(f"{minutes}:{seconds:02}  {done} of {total} steps done", file=sys.stderr)
        return False

    for handler in logger.handlers:
        if not isinstance(handler, logging.FileHandler):
            handler.addFilter(passes)
    print(
        "Building the book: the compiled likelihoods, the example studies' fits, the simulations, "
        f"and then the pages. {_EXPECTED.get(scale, '')}\nIf it is stopped, the same command goes "
        "on from there. Each step's details are in .snakemake/log, or add --verbose.",
        file=sys.stderr,
    )
