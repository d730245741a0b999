"""Installs and compiles whatever is missing, and then opens JupyterLab.

scripts/notebook [OPTIONS]             opens the first notebook; the options are JupyterLab's
scripts/notebook FOLDER [OPTIONS]      opens a folder of your own, with a starter notebook
scripts/notebook --install             adds the kernel to the Jupyter or VS Code that you have
scripts/notebook --prepare             only installs and compiles
scripts/notebook --headless [FILE...]  runs the notebooks and kernel tests, and fails on any error
scripts/notebook --update [FILE...]    the same, and saves the notebooks' new outputs
"""

import os
import subprocess
import sys
from pathlib import Path

import headless
import install
import starter
from builds import OPENING, ROOT
from prepare import prepare


def open_lab(folder: Path, notebook: Path | None, options: list[str]) -> None:
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}", *options]
    command += ["--allow-root"] if os.geteuid() == 0 else []
    command += [str(notebook)] if notebook else []
    os.chdir(folder)
    os.execv(sys.executable, command)


def main(arguments: list[str]) -> int:
    first, rest = (arguments[0], arguments[1:]) if arguments else ("", [])
    # Before the long waits, so that a wrong folder is refused at once.
    folder = starter.make_folder(Path(first)) if first and not first.startswith("-") else None

    evcxr = install.evcxr()
    prepare(evcxr)
    # First on the path, so that this kernel wins over any other named "rust".
    os.environ["JUPYTER_PATH"] = str(Path(sys.prefix) / "share" / "jupyter")
    install.kernel(evcxr, "rust", prefix=sys.prefix)

    if first == "--install":
        place = install.kernel(evcxr, "autofit", prefix=None)
        print(f'The kernel "{install.DISPLAY_NAME}" is in {place}. Begin a notebook with:\n\n{OPENING}')
    elif first in ("--headless", "--update"):
        return headless.main(rest if first == "--headless" else arguments)
    elif folder:
        open_lab(folder, starter.notebook_in(folder), rest)
    elif first != "--prepare":
        notebooks = sorted(ROOT.glob("notebooks/*.ipynb"))
        subprocess.run([sys.executable, "-m", "jupyter", "trust", *notebooks], check=True, stdout=subprocess.DEVNULL)
        open_lab(ROOT, notebooks[0], arguments)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("\nStopped. Run it again to go on.")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"scripts/notebook: {error}")
