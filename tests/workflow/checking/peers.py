"""Writes peers.json: what ArviZ and lmfit give on the cases that loo.rs and profile.rs repeat."""

import json
import pathlib
import warnings

import arviz
import lmfit
import numpy as np
from scipy import stats

warnings.simplefilter("ignore")


def uniforms(count):
    """The generator of `uniforms` in mod.rs."""
    state, out = 1, []
    for _ in range(count):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        out.append(((state >> 11) + 0.5) / 2**53)
    return np.array(out)


def loo(name, x, y, count, freedom=None):
    """A line with unit noise. Its draws are Gaussian, or Cauchy if the noise is Student's t."""
    design = np.c_[np.ones(len(x)), x]
    covariance = np.linalg.inv(design.T @ design + np.eye(2) / 100)
    shape = stats.cauchy if freedom else stats.norm
    deviates = shape.ppf(uniforms(2 * count)).reshape(count, 2)
    draws = covariance @ design.T @ y + deviates @ np.linalg.cholesky(covariance).T
    logs = (stats.t(freedom) if freedom else stats.norm).logpdf(y - draws @ design.T)
    data = arviz.from_dict({"line": draws[None]}, log_likelihood={"y": logs[None]})
    found = arviz.loo(data, pointwise=True, reff=1.0)
    return dict(name=name, x=list(x), y=list(y), draws=count, freedom=freedom, elpd=found.elpd_loo, se=found.se,
                p_loo=found.p_loo, pointwise=list(found.loo_i.values), k=list(found.pareto_k.values))


def decay():
    x = np.arange(12) * 0.5
    y = np.round(5 * np.exp(-x / 1.5) + 1 + 0.3 * stats.norm.ppf(uniforms(12)), 3)
    misfit = lambda p: (p["a"] * np.exp(-x / p["tau"]) + p["c"] - y) / 0.3
    minimiser = lmfit.Minimizer(misfit, lmfit.create_params(a=5, tau=1.5, c=1))
    fit = minimiser.minimize()
    known_noise = lambda best, other: stats.chi2.cdf(other.chisqr - best.chisqr, 1)
    ends = lambda **how: {
        name: [value for _, value in rows] for name, rows in lmfit.conf_interval(minimiser, fit, **how).items()
    }
    return dict(x=list(x), y=list(y), chi_squared=fit.chisqr, aic=fit.aic, bic=fit.bic,
                correlation=fit.params["tau"].correl["c"],
                by_chi_squared=ends(sigmas=[1, 2, 3], prob_func=known_noise), by_f_test=ends(sigmas=[1]))


x = np.arange(10.0)
y = np.round(1 + 0.5 * x + stats.norm.ppf(uniforms(10)), 2)
cases = [
    loo("plain", x, y, 4000),
    loo("few draws", x, y, 100),
    loo("outlier", x, y + 12 * (x == 9), 2000),
    loo("leverage", np.r_[x[:9], 60], y, 2000),
    loo("heavy tails", x, y, 1000, freedom=3),
]
versions = dict(arviz=arviz.__version__, lmfit=lmfit.__version__)
lines = ",\n".join(json.dumps(case) for case in cases)
text = f'{{"versions": {json.dumps(versions)},\n"loo": [\n{lines}],\n"decay": {json.dumps(decay())}}}\n'
pathlib.Path(__file__).with_suffix(".json").write_text(text)
