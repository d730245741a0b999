"""The benchmark's problems in NumPy, with the data, priors and likelihoods of benches/speed.rs."""

import json
import math
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).resolve().parents[2] / "datasets" / "gaussian_x1"
Y, NOISE = (np.array(json.loads((FOLDER / name).read_text())) for name in ("data.json", "noise_map.json"))
X = np.arange(len(Y))
CONSTANT = np.log(2 * np.pi * NOISE**2).sum()


def gaussian_with(exp):
    """The tutorial's likelihood, given the exponential of NumPy or of JAX."""

    def log_likelihood(centre, normalization, sigma):
        model = normalization / (sigma * math.sqrt(2 * math.pi)) * exp(-0.5 * ((X - centre) / sigma) ** 2)
        return -0.5 * ((((Y - model) / NOISE) ** 2).sum(axis=-1) + CONSTANT)

    return log_likelihood


gaussian = gaussian_with(np.exp)


def gaussian_from_unit(unit):
    return np.array([100 * unit[0], 0.01 * 1e4 ** unit[1], 30 * unit[2]])


def gaussian_evidence():
    """By quadrature over ten standard deviations each way."""
    axes = [np.linspace(middle - reach, middle + reach, 61) for middle, reach in [(50, 1.5), (25, 3), (10, 1.5)]]
    centre, normalization, sigma = (grid[..., None] for grid in np.meshgrid(*axes, sparse=True))
    prior = 1 / (100 * 30 * math.log(1e4) * normalization[..., 0])
    cell = math.prod(axis[1] - axis[0] for axis in axes)
    return math.log((np.exp(gaussian(centre, normalization, sigma)) * prior).sum() * cell)


def shells(x):
    across = x[1:] @ x[1:]
    near, far = [-50 * (math.sqrt((x[0] - centre) ** 2 + across) - 2) ** 2 for centre in (-3.5, 3.5)]
    return np.logaddexp(near, far) - math.log(0.1 * math.sqrt(2 * math.pi))


def equicorrelated(dim, correlation):
    """The inverse of the covariance, and the log of the determinant of 2π times it."""
    covariance = np.full((dim, dim), correlation) + (1 - correlation) * np.eye(dim)
    return np.linalg.inv(covariance), np.linalg.slogdet(2 * np.pi * covariance)[1]


def correlated(dim, correlation):
    inverse, constant = equicorrelated(dim, correlation)
    return lambda x: -0.5 * (x @ inverse @ x + constant)


def cube(low, high):
    return lambda unit: low + (high - low) * unit


# The log likelihood, the prior transform, the dimension and the true ln Z.
SUITE = {
    "eggbox": (lambda x: (2 + math.cos(x[0] / 2) * math.cos(x[1] / 2)) ** 5, cube(0, 10 * math.pi), 2, 235.856),
    "Rosenbrock": (lambda x: -((1 - x[0]) ** 2) - 100 * (x[1] - x[0] ** 2) ** 2, cube(-5, 5), 2, -5.804),
    "shells 5": (shells, cube(-6, 6), 5, -5.674),
    "correlated 10": (correlated(10, 0.95), cube(-10, 10), 10, -10 * math.log(20)),
    "correlated 30": (correlated(30, 0.5), cube(-10, 10), 30, -30 * math.log(20)),
}
