"""Runs autofit and its peers side by side, one thread each, and prints the tables of docs/speed.md."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import problems

HERE = Path(__file__).resolve().parent
SEARCHES = ["DynestyStatic", "DynestyDynamic", "Emcee"]
SLOW = {("nautilus-sampler", "shells 5"), ("nautilus-sampler", "correlated 10"), ("dynesty", "correlated 30")}
# Our case, the peer, and the peer's case.
PAIRS = [
    *[(f"{search}, {kind}", "PyAutoFit", search) for search in SEARCHES for kind in ("built-in", "closure")],
    ("Emcee, closure", "emcee", "Gaussian"),
    ("Emcee, closure", "emcee crate", "Gaussian"),
    ("Nautilus, closure", "nautilus-sampler", "Gaussian"),
    *[(f"Nautilus, {name}", "nautilus-sampler", name) for name in ("shells 5", "correlated 10")],
    *[(f"DynestyStatic, {name}", "dynesty", name) for name in problems.SUITE],
]


def build(bench):
    command = ["cargo", "bench", "--bench", bench, "--no-run", "--message-format=json"]
    messages = map(json.loads, subprocess.check_output(command, cwd=HERE.parents[1], text=True).splitlines())
    return next(message["executable"] for message in messages if message.get("executable"))


def ours(program, case):
    return [json.loads(line) for line in subprocess.check_output([program, case], text=True).splitlines()]


def theirs(python, peer, case, seed):
    # These slow a current NumPy, and the others would let it use every core.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        command = [python, HERE / "peer.py", peer, case, str(seed)]
        done = subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)
    if done.returncode:
        sys.exit(f"{peer} failed on {case}:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def median(runs, name):
    return statistics.median(run[name] for run in runs)


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def header(*names):
    print()
    row(*names)
    row("---", *["--:"] * (len(names) - 1))


def figures(runs, truth):
    misses = [abs(run["log_evidence"] - truth) for run in runs if run["log_evidence"] is not None]
    rate = statistics.median(run["effective_samples"] / run["seconds"] for run in runs)
    miss = f"{statistics.median(misses):.2f}" if misses else "–"
    return f"{median(runs, 'seconds'):.3g}", f"{median(runs, 'calls'):,.0f}", miss, f"{rate:,.0f}"


def against_peers(program, arguments):
    header("case", "peer", "times faster", "seconds", "calls", "miss in ln Z", "effective samples a second")
    gaussian_evidence, done = problems.gaussian_evidence(), {}
    for case, peer, their_case in PAIRS:
        is_slow = (peer, their_case) in SLOW
        if is_slow and not arguments.slow:
            continue
        if (peer, their_case) not in done:
            python = arguments.pyautofit_python if peer == "PyAutoFit" else sys.executable
            seeds = range(1, 2 if is_slow else arguments.runs + 1)
            done[peer, their_case] = [theirs(python, peer, their_case, seed) for seed in seeds]
        sides = ours(program, case), done[peer, their_case]
        truth = problems.SUITE[their_case][3] if their_case in problems.SUITE else gaussian_evidence
        ratio = median(sides[1], "seconds") / median(sides[0], "seconds")
        cells = zip(*(figures(runs, truth) for runs in sides))
        row(case, peer, f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2f}", *map(" / ".join, cells))


def against_ourselves(program):
    header("search", "whole fit over its bare calls", "threads on over one thread")
    for search in SEARCHES:
        seconds = lambda kind: median(ours(program, f"{search}, {kind}"), "seconds")
        ratios = seconds("closure") / seconds("bare"), seconds("threads on") / seconds("built-in")
        row(search, *(f"{ratio:.2f}" for ratio in ratios))
    header("more", "×1", "×10", "×100")
    for what in ["live points", "steps", "data"]:
        cases = (ours(program, f"{what} ×{factor}.") for factor in (1, 10, 100))
        row(what, *(f"{median(runs, 'seconds'):.3g} s, {runs[0]['megabytes']:.0f} MB" for runs in cases))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/compare", description=__doc__)
    parser.add_argument("pyautofit_python", help=argparse.SUPPRESS)
    parser.add_argument("--slow", action="store_true", help="add one run of each peer that takes minutes")
    parser.add_argument("--runs", type=int, default=3, help="runs of each other peer; 0 skips the peers")
    arguments = parser.parse_args()
    program = build("speed")
    if arguments.runs:
        against_peers(program, arguments)
    against_ourselves(program)
