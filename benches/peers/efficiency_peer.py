"""Asks one peer for so many effective samples, and prints a last line of JSON: PEER PROBLEM SEED SAMPLES.

Every other setting is the peer's default, or what its own warning advises. Those that can take many points
at once are given them so.
"""

import json
import sys

import numpy as np

import batched
from effective import kish, quantiles


def with_dynesty(problem, seed, samples, **advised):
    import dynesty

    rng = np.random.default_rng(seed)
    sampler = dynesty.DynamicNestedSampler(problem.log_likelihood, problem.from_unit, problem.dim, rstate=rng, **advised)
    sampler.run_nested(n_effective=samples, print_progress=False)
    return sampler.results.samples, sampler.results.importance_weights()


def with_nautilus(problem, seed, samples):
    import nautilus

    sampler = nautilus.Sampler(problem.from_unit, problem.log_likelihood, n_dim=problem.dim, vectorized=True, seed=seed)
    sampler.run(n_eff=samples)
    points, log_weights, _ = sampler.posterior()
    return points, np.exp(log_weights)


def with_ultranest(problem, seed, samples):
    import ultranest

    np.random.seed(seed)
    names = [f"p{k}" for k in range(problem.dim)]
    sampler = ultranest.ReactiveNestedSampler(names, problem.log_likelihood, problem.from_unit, vectorized=True)
    weighted = sampler.run(min_ess=samples, show_status=False, viz_callback=False)["weighted_samples"]
    return weighted["points"], weighted["weights"]


def with_pocomc(problem, seed, samples):
    import pocomc
    from scipy.special import ndtr
    from scipy.stats import norm

    # It takes no transform from the unit cube. It moves in unbounded coordinates, as here.
    prior, point_at = pocomc.Prior([norm()] * problem.dim), lambda z: problem.from_unit(ndtr(z))
    sampler = pocomc.Sampler(prior, lambda z: problem.log_likelihood(point_at(z)), vectorize=True, random_state=seed)
    # The calls that it would add for the evidence bring no samples.
    sampler.run(n_total=samples, n_evidence=0, progress=False)
    z, weights, *_ = sampler.posterior()
    return point_at(z), weights


PEERS = {"dynesty": with_dynesty, "nautilus-sampler": with_nautilus, "ultranest": with_ultranest, "pocomc": with_pocomc}
ADVISED = {("dynesty", "kilpisjarvi"): {"bootstrap": 0}}

if __name__ == "__main__":
    peer, name, seed, samples = sys.argv[1:]
    problem, calls = batched.PROBLEMS[name](), 0

    def counted(points):
        global calls
        calls += points.size // problem.dim
        return problem.log_likelihood(points)

    advised = ADVISED.get((peer, name), {})
    points, weights = PEERS[peer](problem._replace(log_likelihood=counted), int(seed), int(samples), **advised)
    print("\n" + json.dumps({"calls": calls, "effective_samples": kish(weights), "quantiles": quantiles(points, weights)}))
