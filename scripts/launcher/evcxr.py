"""One evcxr process, which cannot outlive the one that starts it."""

import asyncio
import contextlib
import hashlib
import os
import re
import secrets
import signal
import subprocess
from collections.abc import AsyncIterator
from pathlib import Path
from sys import platform

import psutil
from builds import CACHE, BuildFolder
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.connect import write_connection_file

# Kills the whole process group once standard input closes, as it does however this process ends.
WATCHDOG = 'exec 3<&0; (read _ <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-'
COMPILING = re.compile(r"\s*Compiling (\S+)")


class Evcxr:
    def __init__(self, program: Path, folder: BuildFolder, variables: dict[str, str]) -> None:
        connection_file = str(folder.path / "connection.json")
        write_connection_file(connection_file, ip="127.0.0.1", key=secrets.token_hex().encode())
        self.process = subprocess.Popen(
            ["sh", "-c", WATCHDOG, "sh", program, "--control_file", connection_file],
            env=environment(program, folder.path) | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            pass_fds=[folder.lock.fileno()],
        )
        self.client = AsyncKernelClient()
        self.client.load_connection_file(connection_file)
        self.client.start_channels(hb=False)

    async def log(self) -> AsyncIterator[str]:
        """The lines that evcxr itself prints. They end when it does."""
        reader = asyncio.StreamReader(limit=2**26)
        protocol = asyncio.StreamReaderProtocol(reader)
        await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, self.process.stdout)
        async for line in reader:
            if not line.startswith(b"No configuration file found"):
                yield line.decode(errors="replace")

    def kill_cell(self) -> None:
        """Ends the process that holds the variables, and any programs of the cell's, which evcxr would wait for."""
        with contextlib.suppress(psutil.Error):
            evcxr = psutil.Process(self.process.pid)
            runtimes = [child for child in evcxr.children() if child.name() == evcxr.name()]
            programs = [program for runtime in runtimes for program in runtime.children(recursive=True)]
            for process in runtimes + programs:
                with contextlib.suppress(psutil.Error):
                    process.kill()

    def close(self) -> None:
        # Leaving the block closes the pipes, and waits.
        with self.process, contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.client.stop_channels()


def environment(program: Path, folder: Path) -> dict[str, str]:
    variables = dict(os.environ)

    def append(name: str, value: object, separator: str = os.pathsep) -> None:
        variables[name] = separator.join(filter(None, [variables.get(name), str(value)]))

    # An editor that was not started from a shell may not have Cargo on its path.
    append("PATH", program.parent)
    query = ["rustc", "--print", "sysroot", "--print", "target-libdir"]
    sysroot, libraries = subprocess.check_output(query, env=variables, text=True).splitlines()
    # A cell's own relative path to libstd is one level off, which shows when both are in $HOME.
    append("DYLD_FALLBACK_LIBRARY_PATH" if platform == "darwin" else "LD_LIBRARY_PATH", libraries)
    # Only evcxr's type inference sees this flag, since it builds with flags of its own.
    append("RUSTFLAGS", "--cfg autofit_analysis", " ")
    if source := standard_library_source(Path(sysroot)):
        variables.setdefault("RUST_SRC_PATH", str(source))
    # Where it finds no kernel, evcxr does not put its own in the place of ours.
    return variables | {"EVCXR_TMPDIR": str(folder), "JUPYTER_PATH": str(folder)}


def standard_library_source(sysroot: Path) -> Path | None:
    """The three crates that type inference needs. It would parse all the rest too, twice in each start."""
    whole = sysroot / "lib" / "rustlib" / "src" / "rust" / "library"
    if not whole.exists():
        return None
    part = CACHE / "std" / hashlib.sha256(bytes(whole)).hexdigest()[:16]
    part.mkdir(parents=True, exist_ok=True)
    for name in ("core", "alloc", "std"):
        with contextlib.suppress(FileExistsError):
            (part / name).symlink_to(whole / name)
    return part
