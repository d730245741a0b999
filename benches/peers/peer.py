"""Runs one fit with one peer, and prints a last line of JSON: peer.py PEER CASE SEED."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import problems


def kish(weights):
    return float(np.sum(weights) ** 2 / np.sum(np.square(weights)))


def effective_in_chain(chain):
    """Of steps × walkers × parameters, after a burn-in of a fifth."""
    import emcee

    kept = chain[len(chain) // 5 :]
    return float(kept[..., 0].size / emcee.autocorr.integrated_time(kept, tol=0).max())


def problem(case):
    return problems.SUITE.get(case, (lambda x: problems.gaussian(*x), problems.gaussian_from_unit, 3, None))[:3]


class Peak:
    def __init__(self, centre=0.0, normalization=1.0, sigma=1.0):
        self.centre, self.normalization, self.sigma = centre, normalization, sigma


def with_pyautofit(case, seed):
    import autofit as af

    class Analysis(af.Analysis):
        calls = 0

        def log_likelihood_function(self, instance):
            Analysis.calls += 1
            return problems.gaussian(instance.centre, instance.normalization, instance.sigma)

    priors = af.UniformPrior(0.0, 100.0), af.LogUniformPrior(0.01, 100.0), af.UniformPrior(0.0, 30.0)
    model = af.Model(Peak, **dict(zip(["centre", "normalization", "sigma"], priors)))
    options = {"DynestyStatic": {"nlive": 500}, "Emcee": {"nwalkers": 30, "nsteps": 1000}}.get(case, {})
    np.random.seed(seed)
    search = getattr(af, case)(silence=True, **options)
    began = time.perf_counter()
    result = search.fit(model=model, analysis=Analysis())
    seconds = time.perf_counter() - began
    if case == "Emcee":
        return seconds, Analysis.calls, None, effective_in_chain(result.search_internal.get_chain())
    return seconds, Analysis.calls, result.samples.log_evidence, kish(result.samples.weight_list)


def with_dynesty(case, seed):
    import dynesty

    began = time.perf_counter()
    sampler = dynesty.NestedSampler(*problem(case), nlive=500, rstate=np.random.default_rng(seed))
    sampler.run_nested(print_progress=False)
    results = sampler.results
    return time.perf_counter() - began, sampler.ncall, results.logz[-1], kish(results.importance_weights())


def with_nautilus(case, seed):
    import nautilus

    log_likelihood, transform, dim = problem(case)
    began = time.perf_counter()
    live = 2000 if case in problems.SUITE else 500
    sampler = nautilus.Sampler(transform, log_likelihood, n_dim=dim, n_live=live, seed=seed)
    sampler.run()
    return time.perf_counter() - began, sampler.n_like, sampler.log_z, sampler.n_eff


def with_emcee(_, seed):
    import emcee

    def log_posterior(x):
        inside = 0 < x[0] < 100 and 0.01 < x[1] < 100 and 0 < x[2] < 30
        return problems.gaussian(*x) - np.log(x[1]) if inside else -np.inf

    np.random.seed(seed)
    began = time.perf_counter()
    sampler = emcee.EnsembleSampler(30, 3, log_posterior)
    sampler.run_mcmc([50, 25, 10] + 1e-5 * np.random.randn(30, 3), 1000)
    return time.perf_counter() - began, 30_030, None, effective_in_chain(sampler.get_chain())


def with_emcee_crate(*_):
    manifest = Path(__file__).parent / "emcee-crate" / "Cargo.toml"
    pairs = "\n".join(f"{y} {noise}" for y, noise in zip(problems.Y, problems.NOISE))
    command = ["cargo", "run", "--quiet", "--release", "--manifest-path", manifest]
    seconds, *chain = map(float, subprocess.check_output(command, input=pairs, text=True).split())
    return seconds, 30_030, None, effective_in_chain(np.reshape(chain, (1000, 30, 3)))


PEERS = {
    "PyAutoFit": with_pyautofit,
    "dynesty": with_dynesty,
    "nautilus-sampler": with_nautilus,
    "emcee": with_emcee,
    "emcee crate": with_emcee_crate,
}

if __name__ == "__main__":
    peer, case, seed = sys.argv[1:]
    figures = PEERS[peer](case, int(seed))
    names = "seconds", "calls", "log_evidence", "effective_samples"
    print("\n" + json.dumps({name: None if x is None else float(x) for name, x in zip(names, figures)}))
