"""Sets today's code beside the first release: its calls, Nautilus's own time, and the time of a clean build."""

import argparse
import functools
import json
import resource
import signal
import statistics
import subprocess
import sys

import builds
from builds import NOW
from shared import FIRST_RELEASE, cached, header, median, row, run_ours

# The first release is slow, so it is given small problems, and is stopped at these limits.
MOST_PARAMETERS = {"DynestyStatic": 20, "Nautilus": 4}
GENERATED = {"DynestyStatic": 40, "Nautilus": 12}
NAMED = {"DynestyStatic": ["tutorial"], "Nautilus": ["tutorial", "correlated 10"]}
MOST_CALLS = 5_000_000
MOST_SECONDS = 60
NO_LIMIT = 2**63


@functools.cache
def program(version):
    return builds.program(version, "calls")


def problems(search):
    """Each with the seed of its fit."""
    small = [each["seed"] for each in run_ours(program(NOW)) if each["parameters"] <= MOST_PARAMETERS[search]]
    return [(name, 1) for name in NAMED[search]] + [(seed, seed) for seed in small[: GENERATED[search]]]


def fit_now(search, problem, seed):
    return run_ours(program(NOW), search, problem, seed, NO_LIMIT)[0]


def fit_first(search, problem, seed, is_limited=True):
    """Gives None if it reaches a limit."""
    command = [program(FIRST_RELEASE), *map(str, (search, problem, seed, MOST_CALLS))]
    limit = lambda: resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    done = subprocess.run(command, stdout=subprocess.PIPE, preexec_fn=limit if is_limited else None)
    if is_limited and done.returncode in (-signal.SIGKILL, -signal.SIGXCPU):
        return None
    done.check_returncode()
    fit = json.loads(done.stdout)
    # It stops before a batch that would pass the limit.
    return fit if fit["calls"] < 0.999 * MOST_CALLS else None


def right_at_first(search):
    """The problems that the first release gets right, each with its seed and that fit."""
    for problem, seed in problems(search):
        fit = cached(FIRST_RELEASE, f"{search} {problem} {MOST_CALLS}", seed, lambda: fit_first(search, problem, seed))
        if fit and fit["is_right"]:
            yield problem, seed, fit


def paired(first, now, figure, options):
    if abs(first["true_log_evidence"] - now["true_log_evidence"]) > 0.02 or first["name"] != now["name"]:
        sys.exit(f"The problem {now['name']!r} has changed. Delete the cached runs of {FIRST_RELEASE}.")
    if options.each:
        verdict = "right" if now["is_right"] else "WRONG"
        figures = f"{now[figure]:,.8g} / {first[figure]:,.8g} = {now[figure] / first[figure]:.2f}"
        print(f"{figures}, {verdict} [{now['name']}]", file=sys.stderr)
    return now, first


def ratio(pairs, figure):
    return statistics.geometric_mean(now[figure] / first[figure] for now, first in pairs)


def accuracy(fits):
    miss = statistics.median(abs(fit["log_evidence"] - fit["true_log_evidence"]) for fit in fits)
    return f"{miss:.3f}", f"{median(fits, 'log_evidence_error'):.3f}", f"{median(fits, 'posterior_miss'):.2f}"


def calls(options):
    accuracies = "miss in ln Z", "its quoted error", "miss in the posterior"
    header("search", "problems", "right then", "of those, right now", "calls", "ratio", *accuracies)
    for search in options.searches:
        pairs = [paired(first, fit_now(search, *case), "calls", options) for *case, first in right_at_first(search)]
        sides = list(zip(*pairs))
        counts = len(problems(search)), len(pairs), sum(fit["is_right"] for fit in sides[0])
        means = (f"{statistics.geometric_mean(fit['calls'] for fit in fits):,.0f}" for fits in sides)
        misses = map(" / ".join, zip(*map(accuracy, sides)))
        row(search, *counts, " / ".join(means), f"{ratio(pairs, 'calls'):.2f}", *misses)


def nautilus(options):
    groups = {}
    for problem, seed, _ in right_at_first("Nautilus"):
        first = fit_first("Nautilus", problem, seed, is_limited=False)
        pair = paired(first, fit_now("Nautilus", problem, seed), "seconds_outside", options)
        groups.setdefault(problem if problem in NAMED["Nautilus"] else "generated", []).append(pair)
    groups["all"] = sum(groups.values(), [])
    header("problems", "how many", "seconds outside the likelihood", "ratio")
    for name, pairs in groups.items():
        means = (f"{statistics.geometric_mean(fit['seconds_outside'] for fit in fits):.3g}" for fits in zip(*pairs))
        row(name, len(pairs), " / ".join(means), f"{ratio(pairs, 'seconds_outside'):.2f}")


def build(options):
    now, first = (builds.time_clean_build(version, options.release) for version in (NOW, FIRST_RELEASE))
    header("clean build" + (", with --release" if options.release else ""), "now", "first release", "ratio")
    for clock, ours, theirs in zip(["processor seconds", "wall seconds"], now, first):
        row(clock, f"{ours:.0f}", f"{theirs:.0f}", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/compare", description=__doc__)
    add = parser.add_subparsers(required=True).add_parser
    parsers = {table: add(table.__name__) for table in (calls, nautilus, build)}
    for table, its_parser in parsers.items():
        its_parser.set_defaults(table=table)
    for table in (calls, nautilus):
        parsers[table].add_argument("--each", action="store_true", help="also a line for each problem, on standard error")
    parsers[calls].add_argument("--searches", nargs="+", choices=NAMED, default=list(NAMED))
    parsers[build].add_argument("--release", action="store_true", help="Cargo's release profile, and not a notebook's")
    options = parser.parse_args()
    options.table(options)
