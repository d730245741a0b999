"""The folders in which cells are compiled. They last, so that a restart compiles nothing again.

Two kernels in one folder would overwrite each other's cells, so each locks a folder of its own, and
fills it from the one that `prepare` made.
"""

import contextlib
import fcntl
import itertools
import json
import os
import shutil
from pathlib import Path
from typing import IO

ROOT = Path(__file__).resolve().parents[2]
# Outside the checkout, where Cargo would take a cell for a member of the workspace.
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "autofit"
PREPARED = CACHE / "prepared"
# The first cell of a notebook. A JSON string is also a TOML one.
OPENING = f":dep autofit = {{ path = {json.dumps(str(ROOT), ensure_ascii=False)} }}\nuse autofit::prelude::*;"


class BuildFolder:
    """A locked folder. The lock lasts until every process that shares `lock` has closed it."""

    def __init__(self, path: Path, operation: int) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self.path = path
        self.lock: IO[bytes] = (path / "lock").open("ab")
        try:
            fcntl.flock(self.lock, operation)
        except OSError:
            self.lock.close()
            raise

    @property
    def stamp(self) -> str:
        """Says what was prepared here. It is empty if nothing was, or if that was cut short."""
        path = self.path / "stamp"
        return path.read_text() if path.exists() else ""

    @stamp.setter
    def stamp(self, text: str) -> None:
        (self.path / "stamp").write_text(text)

    def compiled_cells(self) -> list[Path]:
        """evcxr adds one just before it runs a cell's code, in the second place if `:cache` is on."""
        return [*self.path.glob("target/*/debug/libcode_*"), *self.path.glob("target/*/debug/deps/libcode_*")]

    def pin_versions(self) -> None:
        """Keeps the versions that were compiled, so that a `:dep` needs no network and no new build.

        evcxr empties Cargo.lock each time that it starts.
        """
        pinned, current = PREPARED / "pinned.lock", self.path / "Cargo.lock"
        if pinned.exists() and not (current.exists() and 'name = "autofit"' in current.read_text()):
            shutil.copyfile(pinned, current)


def claim() -> BuildFolder:
    """The first folder that no running kernel holds, brought up to date."""
    for number in itertools.count():
        with contextlib.suppress(BlockingIOError):
            folder = BuildFolder(CACHE / f"kernel-{number}", fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
    for cell in folder.compiled_cells():
        cell.unlink()
    # While `prepare` is at work, the folder is used as it is.
    with contextlib.suppress(BlockingIOError):
        prepared = BuildFolder(PREPARED, fcntl.LOCK_SH | fcntl.LOCK_NB)
        with prepared.lock:
            if prepared.stamp not in ("", folder.stamp):
                refill(folder, prepared)
    return folder


def refill(folder: BuildFolder, prepared: BuildFolder) -> None:
    folder.stamp = ""
    shutil.rmtree(folder.path / "target", ignore_errors=True)
    cells = shutil.ignore_patterns("libcode_*", "libctx*", "incremental")
    shutil.copytree(prepared.path / "target", folder.path / "target", ignore=cells, copy_function=link_or_copy)
    folder.stamp = prepared.stamp


def link_or_copy(source: str, target: str) -> None:
    """The compiler replaces a library whole, so folders can share one. Other files are written in place."""
    if source.endswith((".rlib", ".rmeta")):
        with contextlib.suppress(OSError):
            return os.link(source, target)
    shutil.copy2(source, target)
