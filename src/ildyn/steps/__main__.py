"""Call one step, with each `name=value` converted to the type that the function declares."""

import importlib
import json
import sys
import typing
from pathlib import Path

from ildyn.errors import InputError


def main(step: str, *assignments: str) -> int:
    module, name = step.split(".")
    function = getattr(importlib.import_module(f"ildyn.steps.{module}"), name)
    types = typing.get_type_hints(function)
    arguments = {}
    for key, _, text in (assignment.partition("=") for assignment in assignments):
        arguments[key] = types[key](text) if types[key] in (Path, str, int) else json.loads(text)
    try:
        function(**arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
