"""Call one step, with each `name=value` converted to the type that the function declares."""

import argparse
import importlib
import json
import sys
import typing
from pathlib import Path

from ildyn import lifetime
from ildyn.errors import InputError


def call(step: str, assignments: dict[str, str]) -> list[Path]:
    """Return the files that the step says it read, besides its rule's inputs."""
    module, name = step.split(".")
    function = getattr(importlib.import_module(f"ildyn.steps.{module}"), name)
    types = typing.get_type_hints(function)
    arguments = {
        key: types[key](text) if types[key] in (Path, str, int) else json.loads(text)
        for key, text in assignments.items()
    }
    return function(**arguments) or []


def main(*words: str) -> int:
    parser = argparse.ArgumentParser(prog="python -m ildyn.steps", description=__doc__)
    parser.add_argument("step", metavar="MODULE.FUNCTION")
    parser.add_argument("assignments", nargs="*", metavar="name=value")
    parser.add_argument("--rule", help="with the next three: record the job for the audit trail")
    parser.add_argument("--log", type=Path)
    parser.add_argument("--inputs", nargs="*", default=[])
    parser.add_argument("--outputs", nargs="*", default=[])
    given = parser.parse_args(words)
    assignments = dict(assignment.split("=", 1) for assignment in given.assignments)
    from ildyn.build import faults, recording  # after `lifetime.enter`

    try:
        if given.rule is None:
            call(given.step, assignments)
        else:
            with recording.job(
                given.rule, given.log, given.step, assignments, given.inputs, given.outputs
            ) as also_read:
                also_read += call(given.step, assignments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except Exception as error:
        if not faults.is_full_disk(error):
            raise
        print(faults.full_disk_message(), file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    lifetime.enter()
    lifetime.leave(main(*sys.argv[1:]))
