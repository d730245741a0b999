"""Runs one fit with one peer, and prints a last line of JSON: peer.py PEER CASE LIKELIHOOD SEED.

The likelihood is NumPy, Numba or JAX. Compiling it is not counted in the time.
"""

import functools
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import problems
from effective import kish


def effective_in_chain(chain):
    """Of steps × walkers × parameters, after a burn-in of a fifth."""
    import emcee

    kept = chain[len(chain) // 5 :]
    return float(kept[..., 0].size / emcee.autocorr.integrated_time(kept, tol=0).max())


def problem(case, kind):
    """The log likelihood, the prior transform and the dimension."""
    compiled = lambda function: function
    if kind == "Numba":
        from numba import njit as compiled
    gaussian = compiled(problems.gaussian)
    tutorial = lambda x: gaussian(x[0], x[1], x[2]), problems.gaussian_from_unit, 3
    *functions, dim = problems.SUITE.get(case, tutorial)[:3]
    log_likelihood, transform = map(compiled, functions)
    log_likelihood(transform(np.full(dim, 0.5)))
    return log_likelihood, transform, dim


class Peak:
    def __init__(self, centre=0.0, normalization=1.0, sigma=1.0):
        self.centre, self.normalization, self.sigma = centre, normalization, sigma


def with_pyautofit(case, kind, seed):
    import autofit as af
    from autofit.non_linear.fitness import Fitness

    gaussian, calls, compiling = problems.gaussian, 0, []
    if kind == "JAX":
        import jax

        def note(event, seconds, **_):
            compiling.append(seconds if event.startswith("/jax/core/compile/") else 0)

        jax.config.update("jax_enable_x64", True)
        gaussian = problems.gaussian_with(jax.numpy.exp)
        # This starts its back end.
        gaussian(50.0, 25.0, 10.0)
        jax.monitoring.register_event_duration_secs_listener(note)

    class Analysis(af.Analysis):
        def log_likelihood_function(self, instance):
            return gaussian(instance.centre, instance.normalization, instance.sigma)

    # A compiled likelihood cannot count its own calls.
    @functools.wraps(call := Fitness.call_wrap)
    def counted(fitness, parameters):
        nonlocal calls
        calls += 1
        return call(fitness, parameters)

    Fitness.call_wrap = counted
    priors = af.UniformPrior(0.0, 100.0), af.LogUniformPrior(0.01, 100.0), af.UniformPrior(0.0, 30.0)
    model = af.Model(Peak, **dict(zip(["centre", "normalization", "sigma"], priors)))
    options = {"DynestyStatic": {"nlive": 500}, "Emcee": {"nwalkers": 30, "nsteps": 1000}}.get(case, {})
    np.random.seed(seed)
    search = getattr(af, case)(silence=True, **options)
    began = time.perf_counter()
    result = search.fit(model=model, analysis=Analysis(use_jax=kind == "JAX"))
    seconds = time.perf_counter() - began - sum(compiling)
    assert bool(compiling) == (kind == "JAX"), "PyAutoFit did not use the likelihood asked for"
    if case == "Emcee":
        return seconds, calls, None, effective_in_chain(result.search_internal.get_chain())
    return seconds, calls, result.samples.log_evidence, kish(result.samples.weight_list)


def with_dynesty(case, kind, seed):
    import dynesty

    arguments = problem(case, kind)
    began = time.perf_counter()
    sampler = dynesty.NestedSampler(*arguments, nlive=500, rstate=np.random.default_rng(seed))
    sampler.run_nested(print_progress=False)
    results = sampler.results
    return time.perf_counter() - began, sampler.ncall, results.logz[-1], kish(results.importance_weights())


def with_nautilus(case, kind, seed):
    import nautilus

    log_likelihood, transform, dim = problem(case, kind)
    began = time.perf_counter()
    live = 2000 if case in problems.SUITE else 500
    sampler = nautilus.Sampler(transform, log_likelihood, n_dim=dim, n_live=live, seed=seed)
    sampler.run()
    return time.perf_counter() - began, sampler.n_like, sampler.log_z, sampler.n_eff


def with_emcee(_case, _kind, seed):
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
    peer, case, kind, seed = sys.argv[1:]
    figures = PEERS[peer](case, kind, int(seed))
    names = "seconds", "calls", "log_evidence", "effective_samples"
    print("\n" + json.dumps({name: None if x is None else float(x) for name, x in zip(names, figures)}))
