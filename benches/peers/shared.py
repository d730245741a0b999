"""What the comparisons share: their folders and cache, running either side, and printing a table."""

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
WORK = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "autofit-compare"
FIRST_RELEASE = "19d03d8"

# The peers, in Python environments of their own: PyAutoFit holds dynesty at an older version, and pocoMC
# brings gigabytes of PyTorch.
ENVIRONMENTS = {
    "pyautofit": ["autofit==2026.10.26.1", "dynesty", "emcee", "jax"],
    "samplers": ["dynesty==3.2.0", "nautilus-sampler==1.0.6", "ultranest==4.6.3", "emcee==3.1.6", "numba"],
    "pocomc": ["pocomc==1.2.6"],
    "gradients": ["arviz", "numpyro", "nutpie"],
    "curves": ["scipy", "lmfit"],
}


def python_of(environment):
    """Installs the environment, if its packages are new."""
    folder, packages = WORK / "python" / environment, ENVIRONMENTS[environment]
    python, stamp = folder / "bin" / "python", folder / "installed"
    if not stamp.exists() or stamp.read_text().split() != packages:
        print(f"Installing {', '.join(packages)} in {folder}.", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-compile", *packages], check=True)
        stamp.write_text(" ".join(packages))
    return python


def first_release():
    """Its checkout."""
    folder = WORK / FIRST_RELEASE
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    return folder


def cached(version, case, seed, run):
    """What `run` gave before for this version, case and seed. Without `run`, a run that is missing is None."""
    path = WORK.joinpath("runs", *(re.sub(r"[^\w.]+", "-", str(part)) for part in (version, case, f"{seed}.json")))
    if run and not path.exists():
        text = json.dumps(run())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return json.loads(path.read_text()) if path.exists() else None


def build_bench(bench):
    """With the optimisation that a notebook has."""
    command = ["cargo", "build", "--bench", bench, "--message-format=json"]
    messages = map(json.loads, subprocess.check_output(command, cwd=ROOT, text=True).splitlines())
    return next(message["executable"] for message in messages if message.get("executable"))


def run_ours(*command):
    """The lines of JSON that one of our programs prints."""
    return [json.loads(line) for line in subprocess.check_output(list(map(str, command)), text=True).splitlines()]


def run_peer(environment, script, *arguments):
    """The last line of JSON that a script prints, on one thread and in an empty folder."""
    # These slow a current NumPy, and the others would let it use every core.
    variables = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    variables |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    command = [python_of(environment), HERE / script, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(command, cwd=folder, env=variables, text=True, capture_output=True)
    if done.returncode:
        sys.exit(f"{script} failed on {arguments}, with status {done.returncode}:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def median(runs, name):
    return statistics.median(run[name] for run in runs)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names, words=1):
    """The first columns, as many as `words`, are set to the left."""
    print()
    row(*names)
    row(*["---"] * words, *["--:"] * (len(names) - words))


if __name__ == "__main__":
    print(python_of(sys.argv[1]))
