"""Runs notebooks and kernel tests in the real kernel, and fails on any error.

A kernel test is Rust in cells split by `// %%`. A comment `// shows: MIME-TYPE` in a cell checks that
the cell displays that type. The launcher has tests of its own, in Python.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from builds import OPENING, ROOT
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

EVERYTHING = ["tests/kernel/test_*.py", "notebooks/*.ipynb", "tests/kernel/*.evcxr"]
LARGEST_NOTEBOOK = 1_500_000
COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class Failure(Exception):
    pass


class Client(NotebookClient):
    """Checks each cell as it ends."""

    verbose = False

    async def async_execute_cell(self, cell: NotebookNode, *arguments: Any, **options: Any) -> NotebookNode:  # noqa: ANN401
        began = time.monotonic()
        try:
            await super().async_execute_cell(cell, *arguments, **options)
        except CellExecutionError:
            # The compiler's message is in the cell's output, not in the kernel's reply.
            message = [line for output in cell.outputs for line in output.get("traceback", [])]
            raise Failure("\n".join([cell.source, "-" * 20, *message])) from None
        if cell.cell_type == "code":
            check_cell(cell)
            if self.verbose:
                text = "".join(output.get("text", "") for output in cell.outputs)
                print(f"{time.monotonic() - began:7.1f} s  {cell.source.splitlines()[0][:60]}\n{text}", end="")
        return cell


def check_cell(cell: NotebookNode) -> None:
    # The kernel reports a panic, or an error passed on by `?`, only as text on standard error.
    complaints = [output.text for output in cell.outputs if output.get("name") == "stderr"]
    shown = [output.data for output in cell.outputs if "data" in output]
    for kind in re.findall(r"^// shows: (.+)$", cell.source, re.MULTILINE):
        if not any(kind in data for data in shown):
            complaints.append(f"it did not show {kind}")
    if any(data.get("text/plain", "").startswith("Compiling ") for data in shown):
        complaints.append("it waited for a crate to compile, which scripts/notebook should have done")
    if complaints:
        raise Failure("\n".join([cell.source, "-" * 20, *complaints]))


def execute(notebook: NotebookNode, folder: str, verbose: bool) -> None:
    options: dict[str, Any] = {"timeout": 1800, "record_timing": False, "coalesce_streams": True}
    client = Client(notebook, kernel_name="rust", resources={"metadata": {"path": folder}}, **options)
    client.verbose = verbose
    client.execute()


def run(path: Path, options: argparse.Namespace) -> None:
    if path.suffix == ".py":
        tests = subprocess.run([sys.executable, path], cwd=path.parent, capture_output=True, text=True)
        if tests.returncode != 0:
            raise Failure(tests.stderr)
        return
    if path.suffix == ".evcxr":
        cells = [OPENING, *re.split(r"^// %%.*\n", path.read_text(), flags=re.MULTILINE)]
        with tempfile.TemporaryDirectory() as folder:
            return execute(new_notebook(cells=[new_code_cell(c) for c in cells if c.strip()]), folder, options.verbose)
    notebook = nbformat.read(path, as_version=4)
    execute(notebook, str(path.parent), options.verbose)
    text = nbformat.writes(notebook) + "\n"
    if len(text.encode()) > LARGEST_NOTEBOOK:
        raise Failure(f"with its outputs it is {len(text.encode()):,} bytes; the limit is 1.5 MB")
    if options.update:
        path.write_text(text)


def attempt(path: Path, options: argparse.Namespace) -> bool:
    began = time.monotonic()
    try:
        run(path.resolve(), options)
    except (Failure, CellTimeoutError, RuntimeError, OSError) as error:
        print(f"FAILED  {path.name}\n{COLOURS.sub('', str(error))}\n", flush=True)
        return False
    print(f"ok      {path.name} ({time.monotonic() - began:.0f} s)", flush=True)
    return True


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("scripts/notebook --headless", description=__doc__)
    parser.add_argument("--update", action="store_true", help="save the notebooks' new outputs")
    parser.add_argument("--verbose", action="store_true", help="print each cell's time and text")
    parser.add_argument("--jobs", type=int, default=2, help="how many kernels run at once")
    parser.add_argument("files", nargs="*", type=Path)
    options = parser.parse_args(arguments)
    files = options.files or [path for pattern in EVERYTHING for path in sorted(ROOT.glob(pattern))]
    with ProcessPoolExecutor(options.jobs) as pool:
        failed = list(pool.map(attempt, files, [options] * len(files))).count(False)
    print(f"{len(files) - failed} passed, {failed} failed")
    return 1 if failed else 0
