"""Times autofit and its peers side by side, with one thread each."""

import argparse
import statistics

import problems
from shared import build_bench, header, median, row, run_ours, run_peer

SEARCHES = ["DynestyStatic", "DynestyDynamic", "Emcee"]
SLOW = {("nautilus-sampler", "shells 5"), ("nautilus-sampler", "correlated 10"), ("dynesty", "correlated 30")}
# Our case, the peer, the peer's case, and what its likelihood is written in.
PAIRS = [
    *[(f"DynestyStatic, {name}", "dynesty", name, kind) for name in problems.SUITE for kind in ("NumPy", "Numba")],
    ("Nautilus, closure", "nautilus-sampler", "Gaussian", "NumPy"),
    ("Nautilus, closure", "nautilus-sampler", "Gaussian", "Numba"),
    *[(f"Nautilus, {name}", "nautilus-sampler", name, "Numba") for name in ("shells 5", "correlated 10")],
    ("Emcee, closure", "emcee", "Gaussian", "NumPy"),
    ("Emcee, closure", "emcee crate", "Gaussian", "Rust"),
]


def theirs(peer, case, kind, runs):
    environment = "pyautofit" if peer == "PyAutoFit" else "samplers"
    return [run_peer(environment, "peer.py", peer, case, kind, seed) for seed in range(1, runs + 1)]


def times_faster(ours, theirs):
    ratio = median(theirs, "seconds") / median(ours, "seconds")
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2f}"


def figures(runs, truth):
    misses = [abs(run["log_evidence"] - truth) for run in runs if run["log_evidence"] is not None]
    miss = f"{statistics.median(misses):.2f}" if misses else "–"
    return f"{median(runs, 'seconds'):.3g}", f"{median(runs, 'calls'):,.0f}", miss, f"{median(runs, 'effective_samples'):,.0f}"


def side_by_side(ours, theirs, truth):
    return times_faster(ours, theirs), *map(" / ".join, zip(figures(ours, truth), figures(theirs, truth)))


FIGURES = "times faster", "seconds", "calls", "miss in ln Z", "effective samples"


def pyautofit(program, options):
    header("search", "our likelihood", "PyAutoFit's", *FIGURES, words=3)
    truth = problems.gaussian_evidence()
    for search in SEARCHES:
        peer = {kind: theirs("PyAutoFit", search, kind, options.runs) for kind in ("NumPy", "JAX")}
        ours = {kind: run_ours(program, f"{search}, {kind}") for kind in ("built-in", "closure")}
        for our_kind, kind in [("built-in", "NumPy"), ("closure", "NumPy"), ("closure", "JAX")]:
            row(search, our_kind, kind, *side_by_side(ours[our_kind], peer[kind], truth))


def samplers(program, options):
    header("case", "peer", "its likelihood", *FIGURES, words=3)
    gaussian_evidence = problems.gaussian_evidence()
    for case, peer, their_case, kind in PAIRS:
        is_slow = (peer, their_case) in SLOW
        if options.slow or not is_slow:
            truth = problems.SUITE[their_case][3] if their_case in problems.SUITE else gaussian_evidence
            runs = theirs(peer, their_case, kind, 1 if is_slow else options.runs)
            row(case, peer, kind, *side_by_side(run_ours(program, case), runs, truth))


def overhead(program, _):
    header("search", "whole fit over its bare calls", "threads on over one thread")
    for search in SEARCHES:
        seconds = lambda kind: median(run_ours(program, f"{search}, {kind}"), "seconds")
        ratios = seconds("closure") / seconds("bare"), seconds("threads on") / seconds("built-in")
        row(search, *(f"{ratio:.2f}" for ratio in ratios))
    header("more", "×1", "×10", "×100")
    for what in ["live points", "steps", "data"]:
        cases = (run_ours(program, f"{what} ×{factor}.") for factor in (1, 10, 100))
        row(what, *(f"{median(runs, 'seconds'):.3g} s, {runs[0]['megabytes']:.0f} MB" for runs in cases))


TABLES = {"pyautofit": pyautofit, "samplers": samplers, "overhead": overhead}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/compare", description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--slow", action="store_true", help="add one run of each sampler's cases that take minutes")
    parser.add_argument("--runs", type=int, default=3, help="runs of a peer on each other case")
    options = parser.parse_args()
    TABLES[options.table](build_bench("speed"), options)
