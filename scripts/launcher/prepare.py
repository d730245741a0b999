"""Compiles everything that a cell could wait for, in the terminal, before any notebook opens."""

import asyncio
import contextlib
import fcntl
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import builds
from builds import CACHE, OPENING, PREPARED, ROOT, BuildFolder
from evcxr import COMPILING, Evcxr, environment

HERE = Path(__file__).resolve().parent
# evcxr refuses this, but only after `cargo check`, which then compiles every dependency its own way.
REFUSED = "let _closure = |x: f64| x;"
# The steps keep about this many cores busy, because the library is one crate.
USEFUL_CORES = 3


class Step(NamedTuple):
    title: str
    code: str
    # Processor time with nothing built, measured on the machine of docs/speed.md.
    seconds: float


def estimate(seconds: float) -> str:
    minutes = round(seconds / min(os.cpu_count() or 1, USEFUL_CORES) / 60)
    return f"about {minutes} minutes" if minutes > 1 else "about a minute"


def steps() -> list[Step]:
    """Other crates come from this project's notebooks alone: building a crate runs its code."""
    notebooks = (json.loads(path.read_bytes()) for path in sorted(ROOT.glob("notebooks/*.ipynb")))
    cells = (cell for notebook in notebooks for cell in notebook["cells"] if cell["cell_type"] == "code")
    sources = "\n".join("".join(cell["source"]) for cell in cells)
    others = "\n".join(sorted(set(re.findall(r"^:dep (?!autofit\b).*", sources, re.MULTILINE))))
    return [
        Step("Compiling autofit", OPENING, 460),
        Step("Preparing for errors in cells", REFUSED, 100),
        Step("Compiling the crates of the examples", others, 80),
        Step("Preparing for errors in the examples", REFUSED, 60),
    ]


def stamp_of(plan: list[Step]) -> str:
    sources = [ROOT / "Cargo.toml", HERE / "cell_build.toml", *ROOT.glob("src/**/*"), *ROOT.glob("derive/**/*")]
    files = [(str(path), path.stat().st_mtime_ns) for path in sorted(sources) if path.is_file()]
    compiler = subprocess.check_output(["rustc", "-vV"])
    return hashlib.sha256(repr((compiler, plan, files)).encode()).hexdigest()


def prepare(program: Path) -> None:
    if " " in str(CACHE):
        raise OSError(f"evcxr cannot build in {CACHE}, which has a space. Set XDG_CACHE_HOME to a folder with none.")
    try:
        folder = BuildFolder(PREPARED, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("Waiting for another scripts/notebook to finish compiling.", flush=True)
        folder = BuildFolder(PREPARED, fcntl.LOCK_EX)
    plan = steps()
    with folder.lock:
        if folder.stamp != (stamp := stamp_of(plan)):
            wait = estimate(sum(step.seconds for step in plan))
            wait = f"at most {wait}" if (PREPARED / "pinned.lock").exists() else f"{wait}, once"
            print(f"Compiling now, so that no cell has to. This takes {wait}.", flush=True)
            folder.stamp = ""
            configure_cargo()
            asyncio.run(run(program, folder, plan))
            folder.stamp = stamp
    builds.claim().lock.close()


def configure_cargo() -> None:
    """Cargo reads this file for every build folder, since they are all under CACHE."""
    settings = (HERE / "cell_build.toml").read_text()
    settings += f"\n[patch.crates-io]\nstatrs = {{ path = {json.dumps(str(lighter_statrs()), ensure_ascii=False)} }}\n"
    (CACHE / ".cargo").mkdir(exist_ok=True)
    (CACHE / ".cargo" / "config.toml").write_text(settings)


def lighter_statrs() -> Path:
    """A copy of statrs with the same code and features, which names nalgebra and rand only if they are used.

    Its `std` feature mentions them, so Cargo lists them and all that they mention. evcxr's type
    inference then reads 35 MB of source that is never compiled, which doubles each start.
    """
    query = ["cargo", "metadata", "--format-version=1", "--locked"]
    packages = json.loads(subprocess.check_output(query, cwd=ROOT))["packages"]
    source = next(Path(package["manifest_path"]).parent for package in packages if package["name"] == "statrs")
    copy = CACHE / source.name
    manifest = (source / "Cargo.toml").read_text()
    manifest = manifest.replace('    "nalgebra?/std",\n', "").replace('    "rand?/std",\n', "")
    for name in ("nalgebra", "rand"):
        manifest = manifest.replace(f'"dep:{name}",', f'"dep:{name}", "{name}/std",')
    # The copy keeps the files' times, so that doing this again compiles nothing.
    shutil.copytree(source, copy, dirs_exist_ok=True)
    (copy / "Cargo.toml").write_text(manifest)
    return copy


async def run(program: Path, folder: BuildFolder, plan: list[Step]) -> None:
    log: list[str] = []

    async def keep_log() -> None:
        async for line in evcxr.log():
            log.append(line)
        raise OSError("evcxr ended unexpectedly.\n" + "".join(log[-20:]))

    async def take_steps() -> None:
        await evcxr.client.wait_for_ready()
        # By now evcxr has tried to install it.
        if "RUST_SRC_PATH" not in environment(program, folder.path):
            raise OSError("evcxr needs the source of Rust's standard library. Run: rustup component add rust-src")
        # No versions are pinned here. Adding the examples' crates takes the newest of every crate, so
        # older ones in the first step would have autofit compiled twice.
        for number, step in enumerate(plan, 1):
            await with_progress(f"[{number}/{len(plan)}] {step.title}", execute(evcxr, step), log)
            if number == 1:
                shutil.copyfile(folder.path / "Cargo.lock", PREPARED / "pinned.lock")

    with contextlib.closing(Evcxr(program, folder, {})) as evcxr:
        tasks = [asyncio.create_task(keep_log()), asyncio.create_task(take_steps())]
        ended, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in running:
            task.cancel()
        ended.pop().result()


def execute(evcxr: Evcxr, step: Step) -> asyncio.Task[None]:
    errors: list[str] = []

    def keep_errors(message: dict[str, Any]) -> None:
        errors.extend(message["content"].get("traceback", []))

    async def wait() -> None:
        reply = await evcxr.client.execute_interactive(step.code, output_hook=keep_errors, allow_stdin=False)
        if reply["content"]["status"] != "ok" and step.code != REFUSED:
            raise OSError("\n".join([f"this does not compile:\n{step.code}", *errors]))

    return asyncio.create_task(wait())


async def with_progress(title: str, task: asyncio.Task[None], log: list[str]) -> None:
    began, start = time.monotonic(), len(log)
    # A terminal gets one line that changes, and a file gets few.
    ending, interval = ("\x1b[K\r", 1) if sys.stdout.isatty() else ("\n", 60)
    while not task.done():
        crates = [found[1] for line in log[start:] if (found := COMPILING.match(line))]
        latest = f", at {crates[-1]}" if crates else ""
        print(f"{title}: {time.monotonic() - began:.0f} s{latest}", end=ending, flush=True)
        await asyncio.wait([task], timeout=interval)
    task.result()
    print(f"{title}: done in {time.monotonic() - began:.0f} s", end=ending.replace("\r", "\n"), flush=True)
