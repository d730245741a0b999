"""Counts the calls for each real effective sample, of our searches and of four peers, with no gradients.

Each is asked for 10,000 effective samples. A peer runs only if --run names it and the cache lacks that run.
Every run in the cache counts.
"""

import argparse
import itertools
import math
import statistics
from typing import NamedTuple

import builds
from batched import PROBLEMS
from effective import quantiles, real_size, true_deciles
from shared import ENVIRONMENTS, cached, header, row, run_ours, run_peer

SAMPLES = 10_000
SEARCHES = ["DynestyDynamic", "Nautilus"]
# Each peer's environment.
PEERS = {"dynesty": "samplers", "ultranest": "samplers", "nautilus-sampler": "samplers", "pocomc": "pocomc"}


class Cost(NamedTuple):
    sampler: str
    runs: int
    calls: float
    quoted: float
    real: float
    error: float

    def per_sample(self):
        return self.calls / self.real

    def per_credited_sample(self):
        """A peer's few runs measure it roughly, so its own claim stands as far as two standard errors allow."""
        reach = math.exp(2 * self.error)
        return self.calls / min(max(self.quoted, self.real / reach), self.real * reach)


def cost_of(sampler, runs, deciles):
    calls, quoted = (statistics.mean(run[name] for run in runs) for name in ("calls", "effective_samples"))
    return Cost(sampler, len(runs), calls, quoted, *real_size(runs, deciles))


def our_runs(program, search, problem, seeds):
    for seed in range(1, seeds + 1):
        [run] = run_ours(program, search, problem, seed, SAMPLES)
        yield run | {"quantiles": quantiles(run["points"], run["weights"])}


def their_runs(peer, problem, seeds):
    """Runs as many seeds as are missing, and goes on while the cache has more."""
    version = next(package for package in ENVIRONMENTS[PEERS[peer]] if package.startswith(f"{peer}=="))
    for seed in itertools.count(1):
        fit = lambda: run_peer(PEERS[peer], "efficiency_peer.py", peer, problem, seed, SAMPLES)
        if not (run := cached(version, f"{problem} {SAMPLES}", seed, fit if seed <= seeds else None)):
            return
        yield run


def costs(program, problem, options):
    deciles = cached("importance sampling", problem, 0, lambda: true_deciles(problem))
    ours = [cost_of(search, list(our_runs(program, search, problem, options.our_seeds)), deciles) for search in SEARCHES]
    theirs = {peer: list(their_runs(peer, problem, options.seeds if peer in options.run else 0)) for peer in PEERS}
    return ours, [cost_of(peer, runs, deciles) for peer, runs in theirs.items() if runs]


def main():
    parser = argparse.ArgumentParser(prog="scripts/compare efficiency", description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--run", nargs="+", choices=PEERS, default=[], help="peers to run; each takes minutes a problem")
    parser.add_argument("--seeds", type=int, default=1, help="runs of each of those")
    parser.add_argument("--our-seeds", type=int, default=20, help="runs of each of our searches")
    options, program, results = parser.parse_args(), builds.program(builds.NOW, "efficiency"), {}

    header("problem", "sampler", "runs", "calls", "effective samples: quoted", "real", "calls for each", words=2)
    for problem in options.problems:
        results[problem] = costs(program, problem, options)
        for cost in itertools.chain(*results[problem]):
            sizes = f"{cost.quoted:,.0f}", f"{cost.real:,.0f} ± {cost.error:.0%}"
            row(problem, cost.sampler, cost.runs, f"{cost.calls:,.0f}", *sizes, f"{cost.per_sample():.1f}")

    header("problem", "our best", "best peer", "peers not run", "calls for each real effective sample", "ratio", words=4)
    for problem, (ours, theirs) in results.items():
        if theirs:
            our, their = min(ours, key=Cost.per_sample), min(theirs, key=Cost.per_credited_sample)
            missing = ", ".join(peer for peer in PEERS if peer not in [cost.sampler for cost in theirs])
            figures = our.per_sample(), their.per_credited_sample()
            row(problem, our.sampler, their.sampler, missing, "{:.1f} / {:.1f}".format(*figures), f"{figures[0] / figures[1]:.2f}")
        else:
            row(problem, "", "", "all: see --run", "", "")


if __name__ == "__main__":
    main()
