"""Builds our benchmarks against today's code or the first release, each as its own notebook would build it."""

import json
import os
import resource
import runpy
import shutil
import subprocess
import time
from pathlib import Path

from shared import FIRST_RELEASE, HERE, ROOT, first_release

NOW = "now"
FOLDER = Path(os.environ.get("CARGO_TARGET_DIR") or ROOT / "target").resolve() / "compare"

# The profile is evcxr's.
MANIFEST = """\
[package]
name = "calls"
edition = "2024"

{programs}
[dependencies]
autofit = {library}
rand = {{ version = "0.10", default-features = false }}
rand_distr = "0.6"
rand_xoshiro = "0.8"

[profile.dev]
opt-level = 2
debug = false
codegen-units = 16
incremental = false

[workspace]
"""
ADAPTER = """\
[package]
name = "adapter"
edition = "2024"

[lib]
path = {source}

[dependencies]
autofit = {{ path = {library} }}
num-traits = "0.2"
"""


def quoted(path):
    return json.dumps(str(path), ensure_ascii=False)


def set_up(version):
    """Writes a package that depends on this version, and returns its folder."""
    folder = FOLDER / version
    folder.mkdir(parents=True, exist_ok=True)
    if version == FIRST_RELEASE:
        checkout, benches, library = first_release(), ["calls"], '{ path = "adapter", package = "adapter" }'
        settings = runpy.run_path(checkout / "scripts" / "kernel.py")["CARGO_CONFIG"]
        adapter = ADAPTER.format(source=quoted(HERE / "first-release" / "lib.rs"), library=quoted(checkout))
        (folder / "adapter").mkdir(exist_ok=True)
        (folder / "adapter" / "Cargo.toml").write_text(adapter)
    else:
        checkout, benches, library = ROOT, ["calls", "efficiency"], f"{{ path = {quoted(ROOT)} }}"
        settings = (ROOT / "scripts" / "launcher" / "cell_build.toml").read_text()
    programs = "".join(f'[[bin]]\nname = "{name}"\npath = {quoted(HERE.parent / f"{name}.rs")}\n' for name in benches)
    (folder / "Cargo.toml").write_text(MANIFEST.format(programs=programs, library=library))
    (folder / "settings.toml").write_text(settings)
    shutil.copyfile(checkout / "Cargo.lock", folder / "Cargo.lock")
    return folder


def cargo(folder, *words):
    command = ["cargo", "--quiet", "--config", "settings.toml", *words]
    subprocess.run(command, cwd=folder, env=os.environ | {"CARGO_TARGET_DIR": "target"}, check=True)


def program(version, bench):
    folder = set_up(version)
    cargo(folder, "build", "--bin", bench)
    return folder / "target" / "debug" / bench


def time_clean_build(version, is_release):
    """The processor and wall seconds for the library and its dependencies, once they are downloaded."""

    def clocks():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime, time.monotonic()

    folder, profile = set_up(version), ["--profile", "release" if is_release else "dev"]
    cargo(folder, "fetch")
    cargo(folder, "clean", *profile)
    began = clocks()
    cargo(folder, "build", "--package", "autofit", *profile)
    return [end - start for start, end in zip(began, clocks())]
