"""Run a notebook with papermill, in this process: a kernel would import every library again."""

import contextlib
from pathlib import Path
from typing import Any

import nbformat
import papermill
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from nbformat.v4 import new_output
from papermill.engines import Engine, papermill_engines
from traitlets.config import Config

from ildyn.results.files import write_text


class _Here(Engine):
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **_: Any) -> None:
        settings = Config(HistoryManager={"enabled": False}, InteractiveShell={"colors": "nocolor"})
        with contextlib.ExitStack() as stack:
            shell = InteractiveShell.instance(config=settings)
            stack.callback(InteractiveShell.clear_instance)
            stack.callback(shell.restore_sys_module_state)
            code = [
                (at, cell) for at, cell in enumerate(nb_man.nb.cells) if cell.cell_type == "code"
            ]
            for number, (position, cell) in enumerate(code, start=1):
                nb_man.cell_start(cell, position)
                cell.execution_count, cell.outputs = number, _outputs(shell, cell.source)
                nb_man.cell_complete(cell, position)
                if any(output.output_type == "error" for output in cell.outputs):
                    break


def _outputs(shell: Any, source: str) -> list[Any]:
    """Run a cell, and return what it printed, then what it showed; or else its error."""
    with capture_output() as said:
        ended = shell.run_cell(source)
    if error := ended.error_before_exec or ended.error_in_exec:
        name, lines = type(error).__name__, said.stdout.splitlines()
        return [new_output("error", ename=name, evalue=str(error), traceback=lines)]
    streams = {"stdout": said.stdout, "stderr": said.stderr}
    return [
        *(new_output("stream", name=name, text=text) for name, text in streams.items() if text),
        *(
            new_output("display_data", shown.data, metadata=shown.metadata)
            for shown in said.outputs
        ),
    ]


papermill_engines.register("here", _Here)


def execute(notebook: Path, parameters: dict[str, Any]) -> Any:
    read = nbformat.read(notebook, as_version=4)
    options = {"engine_name": "here", "kernel_name": "python3", "progress_bar": False}
    return papermill.execute_notebook(read, None, parameters, **options)


def page(notebook: Path, reports: Path, name: str, parameters: dict[str, Any]) -> None:
    """Write reports/notebooks/`name`.ipynb; the notebook saves its figures and tables."""
    for folder in ("figures", "tables"):
        (reports / folder / name).mkdir(parents=True, exist_ok=True)
    executed = execute(notebook, {**parameters, "reports": str(reports), "name": name})
    write_text(reports / "notebooks" / f"{name}.ipynb", nbformat.writes(executed))
