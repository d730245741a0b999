"""The real effective sample size: how many independent samples would come as close to the true posterior.

Of N independent samples, the share below a parameter's true quantile q misses q by a variance of q(1 − q)/N.
That is solved for N, over the nine deciles of every parameter and over all runs.
"""

import numpy as np
from scipy.special import ndtr
from scipy.stats import multivariate_t

import batched

DECILES = np.arange(1, 10) / 10
LEVELS = np.linspace(0, 1, 501)
# The true deciles rest on so many effective draws. Their error lowers a size of 10,000 by 2%.
TRUE_DRAWS = 500_000
BATCH = 5_000


def kish(weights):
    return float(np.sum(weights) ** 2 / np.sum(np.square(weights)))


def quantiles(points, weights, levels=LEVELS):
    """A row for each parameter. It is all that is kept of a run's samples."""
    return np.quantile(points, levels, axis=0, weights=weights, method="inverted_cdf").T.tolist()


def real_size(runs, deciles):
    """With its standard error as a share of it, which takes the parameters of one run to err independently."""
    shares = [np.interp(true, found, LEVELS) for run in runs for found, true in zip(run["quantiles"], deciles, strict=True)]
    variance = np.mean((np.array(shares) - DECILES) ** 2 / (DECILES * (1 - DECILES)))
    # The misses at one parameter's deciles are correlated, as in a Brownian bridge.
    odds = DECILES / (1 - DECILES)
    squared_correlations = np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds)
    return 1 / variance, np.sqrt(2 * squared_correlations.mean() / len(shares))


def true_deciles(name):
    """By importance sampling from Student's t, in coordinates where the prior is standard normal."""
    problem, rng = batched.PROBLEMS[name](), np.random.default_rng(0)

    def draw(proposal):
        z = proposal.rvs(BATCH, random_state=rng)
        # Further out, the unit cube runs out of digits.
        z = z[np.abs(z).max(axis=1) < 7]
        points = problem.from_unit(ndtr(z))
        return z, points, problem.log_likelihood(points) - 0.5 * (z**2).sum(axis=1) - proposal.logpdf(z)

    proposal = multivariate_t(np.zeros(problem.dim), df=10)
    for _ in range(40):
        z, _, logs = draw(proposal)
        # Flattened weights take the proposal only part of the way.
        flattened = (np.exp((logs - logs.max()) / 2**halvings) for halvings in range(100))
        weights = next(weights for weights in flattened if kish(weights) > BATCH / 5)
        proposal = multivariate_t(np.average(z, axis=0, weights=weights), np.cov(z.T, aweights=weights), df=10)

    peak, batches, sums = logs.max(), [], np.zeros(2)
    while sums[0] ** 2 <= TRUE_DRAWS * sums[1]:
        _, points, logs = draw(proposal)
        weights = np.exp(logs - peak)
        batches.append((points, weights))
        sums += weights.sum(), weights @ weights
    points, weights = map(np.concatenate, zip(*batches))
    if problem.reported:
        check_means(name, np.average(problem.reported(points), axis=0, weights=weights))
    return quantiles(points, weights, DECILES)


def check_means(name, means):
    """Against posteriordb's, which are good to 0.01 standard deviations."""
    answers = np.loadtxt(batched.reference(f"{name}.answers.csv"), delimiter=",", skiprows=1, usecols=(1, 2))
    miss = np.abs((means - answers[:, 0]) / answers[:, 1]).max()
    if miss > 0.04:
        raise SystemExit(f"A mean of {name} is {miss:.2f} standard deviations from posteriordb's.")
