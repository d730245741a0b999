"""Installs evcxr, and tells Jupyter about the kernel."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from jupyter_client.kernelspec import KernelSpecManager
from prepare import estimate

HERE = Path(__file__).resolve().parent
EVCXR_VERSION = "0.22.0"
DISPLAY_NAME = "Rust (autofit)"
# Processor time, measured on the machine of docs/speed.md.
EVCXR_BUILD_SECONDS = 730


def evcxr() -> Path:
    """The program, which is built first if this version is missing."""
    cargo_home = os.environ.get("CARGO_HOME") or Path.home() / ".cargo"
    root = Path(os.environ.get("CARGO_INSTALL_ROOT") or cargo_home)
    installed = subprocess.check_output(["cargo", "install", "--list", "--root", root], text=True)
    if f"evcxr_jupyter v{EVCXR_VERSION}:" not in installed:
        print(f"Building evcxr, the Rust kernel. This takes {estimate(EVCXR_BUILD_SECONDS)}, once.", flush=True)
        command = ["cargo", "install", "evcxr_jupyter", "--locked", "--version", EVCXR_VERSION]
        subprocess.run([*command, "--root", root, "--config", HERE / "evcxr_build.toml"], check=True)
    return root / "bin" / "evcxr_jupyter"


def kernel(program: Path, name: str, prefix: str | None) -> str:
    """Registers the kernel under `prefix`, or else for the user, and returns its folder."""
    specification = {
        # -E keeps the settings of the user's own Python away from this one.
        "argv": [sys.executable, "-E", str(HERE / "kernel.py"), str(program), "{connection_file}"],
        "display_name": DISPLAY_NAME,
        "language": "rust",
        "interrupt_mode": "message",
    }
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / name
        source.mkdir()
        (source / "kernel.json").write_text(json.dumps(specification, indent=2))
        return KernelSpecManager().install_kernel_spec(str(source), name, user=prefix is None, prefix=prefix)
