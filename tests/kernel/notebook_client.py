"""Drives a kernel as a notebook does. `scripts/notebook --headless` registers the one that it starts."""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.manager import start_new_kernel

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts" / "launcher"))
from builds import OPENING

Message = dict[str, Any]
# Only a hang takes this many seconds.
PATIENCE = 150

SET_UP = (
    OPENING
    + """
#[derive(Component, Clone, Debug)]
struct Point { #[prior(uniform(-9.0, 9.0))] x: f64, #[prior(uniform(-9.0, 9.0))] y: f64 }

fn pausing(micros: u64) -> LikelihoodFn<Point> {
    LikelihoodFn::new(move |point: &Point| {
        std::thread::sleep(std::time::Duration::from_micros(micros));
        -2.0 * ((point.x - 1.0).powi(2) + (point.y - point.x).powi(2))
    })
}
let model = Model::<Point>::new();
let search = DynestyStatic::new().nlive(100).seed(1).threads(1);
let slow = pausing(1000);
let kept = 42;
"""
)


@dataclass
class Cell:
    id: str
    messages: list[Message] = field(default_factory=list)
    status: str = ""

    def contents(self, *kinds: str) -> list[Message]:
        return [message["content"] for message in self.messages if message["msg_type"] in kinds]

    @property
    def text(self) -> str:
        """All that it printed, its errors, and its value."""
        printed = [content["text"] for content in self.contents("stream")]
        errors = [line for content in self.contents("error") for line in content["traceback"]]
        values = [content["data"]["text/plain"] for content in self.contents("execute_result")]
        return "".join(printed + errors + values)

    @property
    def displays(self) -> list[list[Message]]:
        """Each display's states, in order."""
        states: dict[str, list[Message]] = {}
        for content in self.contents("display_data"):
            assert content["transient"]["display_id"] not in states
            states[content["transient"]["display_id"]] = [content["data"]]
        for content in self.contents("update_display_data"):
            states[content["transient"]["display_id"]].append(content["data"])
        return list(states.values())


class Notebook:
    def __init__(self) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.manager, self.client = start_new_kernel(PATIENCE, kernel_name="rust", cwd=self.folder.name)

    def send(self, code: str) -> Cell:
        return Cell(self.client.execute(code))

    def watch(self, cell: Cell, until: Callable[[Cell], object]) -> Cell:
        while not until(cell):
            assert not is_over(cell), f"it ended too soon: {cell.text}"
            message = self.client.get_iopub_msg(timeout=PATIENCE)
            if message["parent_header"].get("msg_id") == cell.id:
                cell.messages.append(message)
        return cell

    def finish(self, cell: Cell) -> Cell:
        self.watch(cell, is_over)
        while (reply := self.client.get_shell_msg(timeout=PATIENCE))["parent_header"]["msg_id"] != cell.id:
            pass
        cell.status = reply["content"]["status"]
        return cell

    def run(self, code: str) -> Cell:
        return self.finish(self.send(code))

    def interrupt(self) -> None:
        """Waits for the reply, so that a later cell cannot overtake it."""
        self.client.control_channel.send(self.client.session.msg("interrupt_request"))
        self.client.get_control_msg(timeout=PATIENCE)

    def processes(self) -> list[psutil.Process]:
        """The launcher, evcxr, and then the rest."""
        launcher = psutil.Process(self.manager.provisioner.pid)  # type: ignore[union-attr]
        return [launcher, *launcher.children(recursive=True)]

    def close(self) -> None:
        self.client.stop_channels()
        self.manager.shutdown_kernel()
        self.folder.cleanup()


def is_over(cell: Cell) -> bool:
    return bool(cell.messages) and cell.messages[-1]["content"].get("execution_state") == "idle"
