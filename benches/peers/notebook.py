"""Times the kernel beside bare evcxr and the first release, with everything already compiled."""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import time

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

from shared import ROOT, WORK, first_release


def register(name, command):
    folder = WORK / "kernels" / name
    folder.mkdir(parents=True, exist_ok=True)
    specification = {"argv": [*map(str, command), "{connection_file}"], "display_name": name, "language": "rust"}
    (folder / "kernel.json").write_text(json.dumps(specification | {"interrupt_mode": "message"}))


def set_up(evcxr):
    """Returns the first release's checkout."""
    old, ours = first_release(), KernelSpecManager().get_kernel_spec("rust").argv[:-1]
    evcxr, launcher = evcxr or ours[-1], [sys.executable, old / "scripts" / "kernel.py"]
    own = ["env", f"XDG_CACHE_HOME={WORK}", f"JUPYTER_PATH={WORK / 'old'}"]
    subprocess.run([*own, *launcher, "install", evcxr], check=True)
    register("bare", [*own, evcxr, "--control_file"])
    register("old", [*own, *launcher, evcxr, "--control_file"])
    register("ours", ours)
    return old


def run(kernel, folder, cells, reading=0.0):
    """The seconds from the kernel's start to the end of each cell, less those spent reading."""
    shutil.rmtree(folder / "output" / "introduction", ignore_errors=True)
    specifications = KernelSpecManager(kernel_dirs=[str(WORK / "kernels")])
    manager, began = KernelManager(kernel_name=kernel, kernel_spec_manager=specifications), time.monotonic()
    manager.start_kernel(cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    client = manager.client()
    client.start_channels()
    client.wait_for_ready()
    time.sleep(max(0.0, began + reading - time.monotonic()))
    ends = []
    for code in cells:
        reply = client.execute_interactive(code, output_hook=lambda _: None)
        assert reply["content"]["status"] == "ok", code
        ends.append(time.monotonic() - began - reading)
    client.stop_channels()
    manager.shutdown_kernel()
    return ends


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--evcxr", help="evcxr_jupyter as `cargo install` builds it, for the other two")
    options = parser.parse_args()
    old = set_up(options.evcxr)
    notebook = json.loads((old / "notebooks" / "01_introduction.ipynb").read_text())
    cells = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    cases = {
        "bare evcxr": ("bare", old, ["let x = 1;"]),
        "first release": ("old", old / "notebooks", cells),
        "now": ("ours", ROOT / "notebooks", cells),
        "now, after 20 s of reading": ("ours", ROOT / "notebooks", cells[:2], 20.0),
    }
    run("old", old / "notebooks", cells[:1])
    rounds = [{name: run(*case) for name, case in cases.items()} for _ in range(options.repeats)]
    print("| kernel | first variable | Restart and Run All |\n|---|--:|--:|")
    for name, (_, _, code, *_) in cases.items() if rounds else ():
        first = statistics.median(times[name][int(code[0] == cells[0])] for times in rounds)
        whole = statistics.median(times[name][-1] for times in rounds)
        print(f"| {name} | {first:.1f} s | {f'{whole:.1f} s' if code == cells else ''} |")


if __name__ == "__main__":
    main()
