"""The kernel that Jupyter starts: kernel.py EVCXR_JUPYTER CONNECTION_FILE.

It passes messages between Jupyter and evcxr, and adds what evcxr lacks: displays that update in
place, an interrupt that a fit can answer, and a stop to Run All at the first failure.
"""

import asyncio
import contextlib
import os
import signal
import sys
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

import builds
from evcxr import COMPILING, Evcxr
from frontend import Frontend, Message
from outputs import Outputs

# All in seconds. The library looks for an interrupt 20 times a second.
WAIT_FOR_FIT = 1.0
POLL_INTERVAL = 0.02
# evcxr can say that a cell has ended just before it passes on the last line.
WAIT_FOR_LAST_LINE = 0.03
# Restart and Run All sends its first cell sooner than this, and has no use for a warm-up.
WAIT_BEFORE_WARM_UP = 0.25

# Asking for this variable's type makes evcxr read the library, and changes nothing.
WARM_UP = f'{builds.OPENING}\nlet data = Dataset::load("").unwrap().y.iter().sum::<f64>();\ndata'
# evcxr allows `?` only after a cell has failed to compile for it. If that `?` is in the value that the
# cell shows, it also gives up on drawing the value. So it is shown this one first.
QUESTION_MARK = "Ok::<(), std::fmt::Error>(())?;"
STOPPING = "Interrupted: the fit is stopping. A second interrupt would lose every variable.\n"


@dataclass
class Request:
    """A message on the shell channel, and the identities to send its reply to."""

    message: Message
    identities: list[bytes]
    is_idle: asyncio.Event = field(default_factory=asyncio.Event)
    is_interrupted: bool = False
    is_aborted: bool = False
    compiled_before: int = 0

    @property
    def is_cell(self) -> bool:
        return bool(self.message["msg_type"] == "execute_request")

    def caused(self, message: Message) -> bool:
        return bool(message["parent_header"].get("msg_id") == self.message["header"]["msg_id"])


class Kernel:
    def __init__(self, program: Path, connection_file: str) -> None:
        self.frontend = Frontend(connection_file)
        self.folder = builds.claim()
        self.outputs = Outputs()
        self.interrupt_file = self.folder.path / "interrupt"
        variables = {"AUTOFIT_DISPLAY_MARKER": self.outputs.marker, "AUTOFIT_INTERRUPT_FILE": str(self.interrupt_file)}
        self.evcxr = Evcxr(program, self.folder, variables)
        self.client = self.evcxr.client
        # The one that evcxr is working on, and those that were waiting when a cell failed.
        self.request: Request | None = None
        self.behind_failure: deque[Request] = deque()
        self.is_ready = asyncio.Event()
        self.info: Message | None = None
        self.stopping: asyncio.Task[None] | None = None
        self.allows_question_mark = False

    async def run(self) -> None:
        """Ends at a shutdown, or with evcxr, or with Jupyter."""
        asyncio.get_running_loop().add_signal_handler(signal.SIGINT, self.interrupt)
        jobs = [self.serve_shell, self.serve_control, self.pass_outputs, self.pass_input, self.pass_log]
        tasks = [asyncio.create_task(job()) for job in [*jobs, self.frontend.echo_heartbeats, wait_for_parent]]
        with contextlib.closing(self.frontend), contextlib.closing(self.evcxr):
            ended, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in running:
                task.cancel()
            ended.pop().result()

    async def serve_shell(self) -> None:
        await self.client.wait_for_ready()
        self.is_ready.set()
        self.info = await self.forward(self.own_request("kernel_info_request", {}))
        is_cold = True
        while True:
            if is_cold and not await self.frontend.has_request(WAIT_BEFORE_WARM_UP):
                is_cold = False
                warm_up = self.own_request("inspect_request", {"code": WARM_UP, "cursor_pos": len(WARM_UP)})
                await self.forward(warm_up)
                if warm_up.is_interrupted:
                    await self.abort_waiting_cells()
            request = self.behind_failure.popleft() if self.behind_failure else await self.next_request()
            is_cold &= not request.is_cell
            if request.is_aborted:
                self.frontend.publish("status", {"execution_state": "busy"}, request.message["header"])
                self.end(request, {"status": "aborted"})
                continue
            await self.allow_question_mark(request)
            reply = await self.forward(request)
            has_failed = request.is_cell and reply and reply["status"] == "error"
            if request.is_cell and not has_failed:
                self.allows_question_mark |= "?;" in request.message["content"]["code"]
            if has_failed and request.message["content"].get("stop_on_error", True):
                # Before the reply, so that a cell that is sent because of it still runs.
                await self.abort_waiting_cells()
            self.end(request, reply)

    async def allow_question_mark(self, request: Request) -> None:
        """Only when the cell's value needs it, since it takes a second and uses up a cell's number."""
        value = request.message["content"]["code"].rpartition(";")[2] if request.is_cell else ""
        if "?" in value and not self.allows_question_mark:
            self.allows_question_mark = True
            await self.forward(self.own_request("execute_request", {"code": QUESTION_MARK}))

    async def abort_waiting_cells(self) -> None:
        while await self.frontend.has_request(0):
            request = await self.next_request()
            request.is_aborted = request.is_cell
            self.behind_failure.append(request)

    def own_request(self, kind: str, content: Message) -> Request:
        return Request(self.client.session.msg(kind, content), [])

    async def next_request(self) -> Request:
        identities, message = await self.frontend.receive(self.frontend.shell)
        return Request(message, identities)

    def end(self, request: Request, reply: Message | None) -> None:
        if reply:
            self.frontend.reply(self.frontend.shell, request.identities, request.message, reply)
        self.frontend.publish("status", {"execution_state": "idle"}, request.message["header"])

    async def forward(self, request: Request) -> Message | None:
        """Has evcxr handle a request, and returns the reply."""
        self.interrupt_file.unlink(missing_ok=True)
        if ":dep" in request.message["content"].get("code", ""):
            self.folder.pin_versions()
        request.compiled_before = len(self.folder.compiled_cells())
        self.request = request
        self.client.shell_channel.send(request.message)
        await request.is_idle.wait()
        reply = await self.reply_to(request)
        if request.is_cell:
            await asyncio.sleep(WAIT_FOR_LAST_LINE)
        self.request = None
        self.interrupt_file.unlink(missing_ok=True)
        if reply and request.is_interrupted:
            reply |= {"status": "error", "ename": "Interrupted"}
        if reply and reply["status"] == "error":
            reply = {"ename": "Error", "evalue": "", "traceback": []} | reply
        return reply

    async def reply_to(self, request: Request) -> Message | None:
        """evcxr answers only these requests."""
        kind = request.message["msg_type"].removesuffix("_request")
        if kind not in ("execute", "complete", "inspect", "is_complete", "kernel_info"):
            return None
        while not request.caused(reply := await self.client.get_shell_msg()):
            pass
        return dict(reply["content"])

    async def pass_outputs(self) -> None:
        await self.is_ready.wait()
        while True:
            message, request = await self.client.get_iopub_msg(), self.request
            if request and request.caused(message) and message["content"].get("execution_state") == "idle":
                request.is_idle.set()
            elif message["parent_header"].get("session") != self.client.session.session:
                for kind, content in self.outputs.translate(message["msg_type"], message["content"]):
                    self.frontend.publish(kind, content, message["parent_header"])

    async def pass_input(self) -> None:
        while True:
            question = await self.client.get_stdin_msg()
            if self.request:
                self.client.input(await self.frontend.ask(self.request.identities, question))

    async def pass_log(self) -> None:
        """Shows which crate a cell is waiting for, and any last words of evcxr."""
        async for line in self.evcxr.log():
            crate = COMPILING.match(line)
            if crate and self.request and self.request.is_cell:
                header = self.request.message["header"]
                display = self.outputs.display(header["msg_id"], {"text/plain": f"Compiling {crate[1]}"})
                self.frontend.publish(*display, header)
            elif not crate:
                print(line, end="", file=sys.stderr)
        self.tell("evcxr has ended unexpectedly, so every variable is lost.\n")

    async def serve_control(self) -> None:
        while True:
            identities, message = await self.frontend.receive(self.frontend.control)
            kind, content = message["msg_type"], {"status": "ok"}
            if kind == "interrupt_request":
                self.interrupt()
                self.frontend.reply(self.frontend.control, identities, message, content)
            elif kind == "kernel_info_request" and self.info:
                self.frontend.reply(self.frontend.control, identities, message, self.info)
            elif kind == "shutdown_request":
                return self.frontend.reply(self.frontend.control, identities, message, message["content"] | content)

    def interrupt(self) -> None:
        if not (request := self.request):
            return
        if request.is_cell and request.is_interrupted:
            self.evcxr.kill_cell()
        elif request.is_cell:
            self.interrupt_file.touch()
            self.stopping = asyncio.create_task(self.wait_for_fit(request))
        # The warm-up stands before cells that are waiting. Other requests are too brief to stop.
        request.is_interrupted = request.is_cell or not request.identities

    async def wait_for_fit(self, cell: Request) -> None:
        """Kills the cell if no fit answers. While it compiles, that would only lose the variables."""
        waited = 0.0
        while self.request is cell and not cell.is_idle.is_set():
            if self.interrupt_file.stat().st_size > 0:
                return self.tell(STOPPING)
            if waited > WAIT_FOR_FIT:
                return self.evcxr.kill_cell()
            await asyncio.sleep(POLL_INTERVAL)
            waited += POLL_INTERVAL if len(self.folder.compiled_cells()) > cell.compiled_before else 0

    def tell(self, text: str) -> None:
        if self.request and self.request.is_cell:
            self.frontend.publish("stream", {"name": "stderr", "text": text}, self.request.message["header"])


async def wait_for_parent() -> None:
    parent = os.getppid()
    while os.getppid() == parent:
        await asyncio.sleep(1)


async def main() -> None:
    await Kernel(Path(sys.argv[1]), sys.argv[2]).run()


if __name__ == "__main__":
    asyncio.run(main())
