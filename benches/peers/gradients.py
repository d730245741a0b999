"""Runs Nuts beside NumPyro and nuts-rs on the real posteriors, and prints the table of docs/speed.md.

Each peer has its default settings and 64-bit floats. It runs one chain at a time, and counts with its median
chain, so that one which never finds the posterior does not count against it.
"""

import argparse
import statistics
import time
import warnings

import arviz
import jax
import numpy as np
import nutpie
import posteriors
from jax.flatten_util import ravel_pytree
from numpyro.infer import MCMC, NUTS
from numpyro.infer.util import initialize_model
from nutpie.compiled_pyfunc import from_pyfunc
from shared import build_bench, run_ours


def least_ess(draws):
    """Of one chain, given as a row for each draw."""
    return min(float(arviz.ess(column[None], method="bulk")) for column in np.asarray(draws).T)


def numpyro_rate(model, chains):
    """Effective samples for each second of CPU time, with the warm-up and without the compiling."""

    def chain(key):
        mcmc = MCMC(NUTS(model), num_warmup=1000, num_samples=1000, progress_bar=False)
        mcmc.run(key)
        return jax.vmap(lambda draw: ravel_pytree(draw)[0])(mcmc.get_samples())

    compiled = jax.jit(chain).lower(jax.random.key(0)).compile()

    def rate(seed):
        began = time.process_time()
        draws = compiled(jax.random.key(seed)).block_until_ready()
        seconds = time.process_time() - began
        return least_ess(draws) / seconds

    return statistics.median(map(rate, range(1, chains + 1)))


def nuts_rs_cost(model, chains):
    """Gradients for each effective sample, with the warm-up. nutpie is the Python binding of nuts-rs."""
    start, potential, *_ = initialize_model(jax.random.key(0), model)
    flat, unravel = ravel_pytree(start.z)
    gradient = jax.jit(jax.value_and_grad(lambda position: -potential(unravel(position))))

    def cost(seed):
        calls = 0

        def log_density(position):
            nonlocal calls
            calls += 1
            value, slopes = gradient(position)
            return float(value), np.asarray(slopes)

        expand = lambda *_: lambda position: {"position": position}
        compiled = from_pyfunc(len(flat), lambda: log_density, expand, [np.dtype(float)], [flat.shape], ["position"])
        trace = nutpie.sample(compiled, chains=1, seed=seed, progress_bar=False)
        return calls / least_ess(trace.posterior["position"][0])

    return statistics.median(map(cost, range(1, chains + 1)))


def main():
    parser = argparse.ArgumentParser(prog="scripts/compare gradients", description=__doc__)
    parser.add_argument("names", nargs="*", default=posteriors.MODELS, help="the posteriors; all by default")
    parser.add_argument("--chains", type=int, default=3, help="chains of each peer")
    arguments, program, ratios = parser.parse_args(), build_bench("gradients"), []
    warnings.simplefilter("ignore")
    print("| posterior | effective samples a second | NumPyro | times faster | gradients for each | nuts-rs | ratio | all calls for each |")
    print("|---|" + "--:|" * 7)
    for name in arguments.names:
        runs = run_ours(program, name)
        rate = statistics.median(run["effective_samples"] / run["seconds"] for run in runs)
        cost, calls = (statistics.median(run[key] / run["effective_samples"] for run in runs) for key in ("gradients", "calls"))
        their_rate = numpyro_rate(posteriors.model(name), arguments.chains)
        their_cost = nuts_rs_cost(posteriors.model(name), arguments.chains)
        ratios.append((rate / their_rate, cost / their_cost))
        speeds = f"{rate:,.0f} | {their_rate:,.0f} | {rate / their_rate:.1f}"
        costs = f"{cost:,.1f} | {their_cost:,.1f} | {cost / their_cost:.2f} | {calls:,.1f}"
        print(f"| {name} | {speeds} | {costs} |", flush=True)
    speed, calls = map(statistics.geometric_mean, zip(*ratios))
    print(f"| geometric mean | | | {speed:.1f} | | | {calls:.2f} | |")


if __name__ == "__main__":
    main()
