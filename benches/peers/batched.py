"""The problems of benches/efficiency.rs in NumPy. Each function takes one point, or a row for each of many."""

import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

import problems


class Problem(NamedTuple):
    dim: int
    log_likelihood: Callable
    from_unit: Callable
    # For a real problem, what posteriordb's answers describe, as a function of the parameters.
    reported: Callable | None = None


def reference(file):
    if "AUTOFIT_REFERENCE" not in os.environ:
        raise SystemExit("The real problems need AUTOFIT_REFERENCE.")
    return Path(os.environ["AUTOFIT_REFERENCE"]) / "posteriordb" / file


def load(name):
    return {key: np.asarray(value) for key, value in json.loads(reference(f"{name}.json").read_text()).items()}


def columns(points):
    """Each parameter, shaped to meet a row of data."""
    return points.T[..., None]


def tutorial():
    return Problem(3, lambda p: problems.gaussian(*columns(p)), lambda u: problems.gaussian_from_unit(u.T).T)


def correlated_10():
    inverse, constant = problems.equicorrelated(10, 0.95)
    return Problem(10, lambda p: -0.5 * ((p @ inverse * p).sum(axis=-1) + constant), problems.cube(-10, 10))


def kilpisjarvi():
    data = load("kilpisjarvi")

    def log_likelihood(p):
        alpha, beta, sigma = columns(p)
        return (-0.5 * ((data["y"] - alpha - beta * data["x"]) / sigma) ** 2 - np.log(sigma)).sum(axis=-1)

    def from_unit(u):
        line = (data[f"pmu{name}"] + data[f"ps{name}"] * ndtri(u.T[k]) for k, name in enumerate(["alpha", "beta"]))
        return np.array([*line, 100 * u.T[2]]).T

    return Problem(3, log_likelihood, from_unit, lambda p: p)


def low_dim_gauss_mix():
    y = load("low_dim_gauss_mix")["y"]

    def log_likelihood(p):
        mu_1, mu_2, sigma_1, sigma_2, theta = columns(p)
        part = lambda share, mu, sigma: np.log(share / sigma) - 0.5 * ((y - mu) / sigma) ** 2
        return np.logaddexp(part(theta, mu_1, sigma_1), part(1 - theta, mu_2, sigma_2)).sum(axis=-1)

    def from_unit(u):
        # The means come out in order, so that no call is lost on a forbidden point.
        higher = np.sqrt(u.T[1])
        means, widths = 2 * ndtri([u.T[0] * higher, higher]), 2 * ndtri(0.5 + 0.5 * u.T[2:4])
        return np.array([*means, *widths, betaincinv(5, 5, u.T[4])]).T

    return Problem(5, log_likelihood, from_unit, lambda p: p)


def eight_schools():
    """Non-centred."""
    data = load("eight_schools")
    effects = lambda p: p[..., 8:9] + p[..., 9:] * p[..., :8]

    def from_unit(u):
        return np.concatenate([ndtri(u[..., :8]), 5 * ndtri(u[..., 8:9]), 5 * np.tan(math.pi / 2 * u[..., 9:])], axis=-1)

    log_likelihood = lambda p: -0.5 * (((effects(p) - data["y"]) / data["sigma"]) ** 2).sum(axis=-1)
    return Problem(10, log_likelihood, from_unit, lambda p: np.hstack([effects(p), p[:, 8:]]))


PROBLEMS = {
    "tutorial": tutorial,
    "correlated 10": correlated_10,
    "kilpisjarvi": kilpisjarvi,
    "low_dim_gauss_mix": low_dim_gauss_mix,
    "eight_schools": eight_schools,
}
