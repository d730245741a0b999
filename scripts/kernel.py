"""Starts the Rust kernel in a build folder that lasts, so that a restart compiles nothing again.

Two kernels in one folder would overwrite each other's cells, so each locks a folder of its own.

    kernel.py install EVCXR_JUPYTER      registers this launcher under JUPYTER_PATH
    kernel.py EVCXR_JUPYTER ARGUMENTS    what Jupyter then runs
"""

import fcntl
import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

# Outside the checkout, where Cargo would take a cell for a member of the workspace.
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "autofit"

# Shortens the first build. Cells, and any other crates, are built as evcxr would have them.
CARGO_CONFIG = """\
[profile.dev.package]
autofit = { debug-assertions = false, incremental = false }
libsqlite3-sys = { opt-level = 1 }
"""


def install(kernel):
    subprocess.run([kernel, "--install"], check=True, stdout=subprocess.DEVNULL)
    path = Path(os.environ["JUPYTER_PATH"]) / "kernels" / "rust" / "kernel.json"
    spec = json.loads(path.read_text())
    spec["argv"] = [sys.executable, str(Path(__file__).resolve()), *spec["argv"]]
    path.write_text(json.dumps(spec, indent=2))
    (CACHE / ".cargo").mkdir(parents=True, exist_ok=True)
    (CACHE / ".cargo" / "config.toml").write_text(CARGO_CONFIG)


def claim_folder():
    """The first folder that no running kernel holds. The lock lasts as long as this process."""
    for number in itertools.count():
        folder = CACHE / f"kernel-{number}"
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(folder / "lock", os.O_CREAT | os.O_RDWR)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            continue
        os.set_inheritable(lock, True)
        return folder


def borrow_build(folder):
    """Gives a new folder the first one's compiled dependencies."""
    source, target = CACHE / "kernel-0" / "target", folder / "target"
    if source.exists() and not target.exists():
        try:
            shutil.copytree(source, target, ignore=shutil.ignore_patterns("libcode_*", "incremental"))
        except OSError:
            shutil.rmtree(target, ignore_errors=True)


def standard_library():
    """A cell's own relative path to libstd is one level off, which shows when both are in $HOME."""
    variable = "DYLD_FALLBACK_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
    folder = subprocess.check_output(["rustc", "--print", "target-libdir"], text=True).strip()
    return {variable: os.pathsep.join(filter(None, [folder, os.environ.get(variable)]))}


def launch(command):
    folder = claim_folder()
    borrow_build(folder)
    # Only the kernel's type inference sees this flag, since evcxr builds with flags of its own.
    flags = f"{os.environ.get('RUSTFLAGS', '')} --cfg autofit_analysis"
    settings = {"EVCXR_TMPDIR": str(folder), "RUSTFLAGS": flags}
    os.execve(command[0], command, {**os.environ, **standard_library(), **settings})


if __name__ == "__main__":
    if sys.argv[1] == "install":
        install(sys.argv[2])
    else:
        launch(sys.argv[1:])
