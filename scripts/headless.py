"""Runs notebooks and kernel tests in the real kernel, and fails on any error.

A kernel test is Rust in cells split by `// %%`. Two comments in a cell are checked:

    // shows: MIME-TYPE             the cell displays that type
    // prints while running: TEXT   that text arrives well before the cell ends
"""

import argparse
import contextlib
import json
import queue
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError

ROOT = Path(__file__).resolve().parent.parent
LARGEST_NOTEBOOK = 1_500_000
BUILD_LOG = re.compile(r"\s*(Compiling|Downloading|Downloaded|Updating|Locking|Adding|Blocking) .*")
COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class Failure(Exception):
    pass


class Client(NotebookClient):
    """Notes when each line is printed, and checks each cell as it ends."""

    verbose = False

    def output(self, outs, msg, display_id, cell_index):
        if msg["msg_type"] == "stream":
            self.printed.append((time.monotonic(), msg["content"]["text"]))
        return super().output(outs, msg, display_id, cell_index)

    async def async_execute_cell(self, cell, cell_index, *args, **kwargs):
        self.printed, began = [], time.monotonic()
        try:
            await super().async_execute_cell(cell, cell_index, *args, **kwargs)
        except CellExecutionError:
            # The compiler's message is in the cell's output, not in the kernel's reply.
            message = [line for output in cell.outputs for line in output.get("traceback", [])]
            raise Failure("\n".join([cell.source, "-" * 20, *message])) from None
        if cell.cell_type == "code":
            ended = time.monotonic()
            await self.take_late_lines(cell, cell_index)
            check_cell(cell, [text for when, text in self.printed if when < ended - 0.5])
            if self.verbose:
                text = "".join(output.get("text", "") for output in cell.outputs)
                print(f"{ended - began:7.1f} s  {cell.source.splitlines()[0][:60]}\n{text}", end="")
        return cell

    async def take_late_lines(self, cell, cell_index):
        """The kernel can say that a cell has ended before it has passed on all that the cell printed."""
        with contextlib.suppress(queue.Empty):
            while message := await self.kc.iopub_channel.get_msg(timeout=0.25):
                if message["msg_type"] == "stream":
                    self.output(cell.outputs, message, None, cell_index)


def check_cell(cell, printed_early):
    # The kernel reports a panic, or an error passed on by `?`, only as text on standard error.
    errors = [output for output in cell.outputs if output.get("name") == "stderr"]
    lines = COLOURS.sub("", "".join(output.text for output in errors)).splitlines()
    complaints = [line for line in lines if line.strip() and not BUILD_LOG.fullmatch(line)]
    cell.outputs = [output for output in cell.outputs if output not in errors]

    shown = {kind for output in cell.outputs for kind in output.get("data", {})}
    for kind in re.findall(r"^// shows: (.+)$", cell.source, re.MULTILINE):
        if kind not in shown:
            complaints.append(f"it did not show {kind}")
    for text in re.findall(r"^// prints while running: (.+)$", cell.source, re.MULTILINE):
        if text not in "".join(printed_early):
            complaints.append(f"it did not print {text!r} while running")
    if complaints:
        raise Failure("\n".join([cell.source, "-" * 20, *complaints]))


def kernel_test(path):
    opening = f":dep autofit = {{ path = {json.dumps(str(ROOT))} }}\nuse autofit::prelude::*;"
    cells = [opening, *re.split(r"^// %%.*\n", path.read_text(), flags=re.MULTILINE)]
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells if c.strip()])


def execute(notebook, folder):
    options = {"timeout": 1800, "record_timing": False, "coalesce_streams": True}
    Client(notebook, kernel_name="rust", resources={"metadata": {"path": folder}}, **options).execute()


def run(path, update):
    if path.suffix == ".evcxr":
        with tempfile.TemporaryDirectory() as folder:
            return execute(kernel_test(path), folder)
    notebook = nbformat.read(path, as_version=4)
    execute(notebook, str(path.parent))
    text = nbformat.writes(notebook) + "\n"
    if len(text.encode()) > LARGEST_NOTEBOOK:
        raise Failure(f"with its outputs it is {len(text.encode()):,} bytes; the limit is 1.5 MB")
    if update:
        path.write_text(text)


def attempt(path, update):
    began = time.monotonic()
    try:
        run(path.resolve(), update)
    except (Failure, CellTimeoutError, RuntimeError, OSError) as error:
        print(f"FAILED  {path.name}\n{COLOURS.sub('', str(error))}\n", flush=True)
        return False
    print(f"ok      {path.name} ({time.monotonic() - began:.0f} s)", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--update", action="store_true", help="save the notebooks' new outputs")
    parser.add_argument("--verbose", action="store_true", help="print each cell's time and text")
    parser.add_argument("--jobs", type=int, default=2, help="how many kernels run at once")
    parser.add_argument("files", nargs="*", type=Path)
    arguments = parser.parse_args()
    Client.verbose = arguments.verbose
    everything = sorted(ROOT.glob("notebooks/*.ipynb")) + sorted(ROOT.glob("tests/kernel/*.evcxr"))
    first, *others = files = arguments.files or everything
    # The first compiles the library, for the others to share.
    passes = [attempt(first, arguments.update)]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        passes += pool.map(attempt, others, [arguments.update] * len(others))
    failed = passes.count(False)
    print(f"{len(files) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
