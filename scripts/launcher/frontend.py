"""The kernel's sockets towards Jupyter. jupyter_client encodes, signs and checks the messages."""

import sys
from typing import Any

import zmq
import zmq.asyncio
from jupyter_client.connect import ConnectionFileMixin

Message = dict[str, Any]


class Frontend:
    def __init__(self, connection_file: str) -> None:
        connection = ConnectionFileMixin()
        connection.load_connection_file(connection_file)
        self.session = connection.session
        self.context = zmq.asyncio.Context()
        separator = ":" if connection.transport == "tcp" else "-"

        def bind(kind: int, port: int) -> zmq.asyncio.Socket:
            socket = self.context.socket(kind)
            # No limit, since a full queue would drop output without a word.
            socket.sndhwm = 0
            socket.bind(f"{connection.transport}://{connection.ip}{separator}{port}")
            return socket

        self.shell = bind(zmq.ROUTER, connection.shell_port)
        self.control = bind(zmq.ROUTER, connection.control_port)
        self.stdin = bind(zmq.ROUTER, connection.stdin_port)
        self.heartbeat = bind(zmq.ROUTER, connection.hb_port)
        self.iopub = bind(zmq.PUB, connection.iopub_port)

    async def has_request(self, within_seconds: float) -> bool:
        return bool(await self.shell.poll(round(1000 * within_seconds)))

    async def receive(self, socket: zmq.asyncio.Socket) -> tuple[list[bytes], Message]:
        """The next message with a right signature, and the identities to send its reply to."""
        while True:
            frames = await socket.recv_multipart()
            try:
                identities, parts = self.session.feed_identities(frames)
                return identities, self.session.deserialize(parts)
            except (ValueError, TypeError) as error:
                print(f"A message was ignored: {error}", file=sys.stderr)

    def reply(self, socket: zmq.asyncio.Socket, identities: list[bytes], request: Message, content: Message) -> None:
        kind = request["msg_type"].replace("_request", "_reply")
        self.session.send(socket, kind, content, request["header"], identities)

    def publish(self, kind: str, content: Message, parent: Message) -> None:
        self.session.send(self.iopub, kind, content, parent)

    async def ask(self, identities: list[bytes], question: Message) -> str:
        self.session.send(self.stdin, "input_request", question["content"], question["parent_header"], identities)
        _, answer = await self.receive(self.stdin)
        return str(answer["content"]["value"])

    async def echo_heartbeats(self) -> None:
        while True:
            await self.heartbeat.send_multipart(await self.heartbeat.recv_multipart())

    def close(self) -> None:
        self.context.destroy(linger=500)
