"""The real posteriors of tests/search/harness/posteriordb.rs as NumPyro models, with the same arithmetic."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro import factor, sample

from batched import load

numpyro.enable_x64()


def positive_normal(mean, sd):
    return dist.TruncatedNormal(jnp.asarray(mean), jnp.asarray(sd), low=0.0)


def kilpisjarvi(data):
    alpha = sample("alpha", dist.Normal(data["pmualpha"], data["psalpha"]))
    beta = sample("beta", dist.Normal(data["pmubeta"], data["psbeta"]))
    sigma = sample("sigma", dist.Uniform(0, 100))
    sample("y", dist.Normal(alpha + beta * data["x"], sigma), obs=data["y"])


def low_dim_gauss_mix(data):
    mu = sample("mu", dist.ImproperUniform(dist.constraints.ordered_vector, (), (2,)))
    factor("mu_prior", dist.Normal(0, 2).log_prob(mu).sum())
    sigma = sample("sigma", dist.HalfNormal(2).expand([2]))
    theta = sample("theta", dist.Beta(5, 5))
    first, second = (dist.Normal(mu[k], sigma[k]).log_prob(data["y"]) for k in range(2))
    factor("y", jnp.logaddexp(jnp.log(theta) + first, jnp.log1p(-theta) + second).sum())


def lotka_volterra(data):
    theta = sample("theta", positive_normal([1, 0.05, 1, 0.05], [0.5, 0.05, 0.5, 0.05]))
    start = sample("z_init", dist.LogNormal(np.log(10), 1).expand([2]))
    sigma = sample("sigma", dist.LogNormal(-1, 1).expand([2]))

    def rate(z):
        return jnp.stack([(theta[0] - theta[1] * z[1]) * z[0], (theta[3] * z[0] - theta[2]) * z[1]])

    def quarter(z, _):
        a = rate(z)
        b = rate(z + a / 8)
        c = rate(z + b / 8)
        d = rate(z + c / 4)
        z = z + (a + 2 * (b + c) + d) / 24
        return z, z

    _, path = jax.lax.scan(quarter, start, length=4 * len(data["y"]))
    seen = np.log(np.vstack([data["y_init"], data["y"]]))
    factor("y", dist.Normal(jnp.log(jnp.vstack([start, path[3::4]])), sigma, validate_args=False).log_prob(seen).sum())


def schools_parent():
    return sample("mu", dist.Normal(0, 5)), sample("tau", dist.HalfCauchy(5))


def eight_schools_centred(data):
    theta = sample("theta", dist.Normal(*schools_parent()).expand([8]))
    sample("y", dist.Normal(theta, data["sigma"]), obs=data["y"])


def eight_schools_non_centred(data):
    mu, tau = schools_parent()
    z = sample("z", dist.Normal(0, 1).expand([8]))
    sample("y", dist.Normal(mu + tau * z, data["sigma"]), obs=data["y"])


def gp_pois_regr(data):
    rho, alpha = sample("rho", dist.Gamma(25, 4)), sample("alpha", dist.HalfNormal(2))
    z = sample("z", dist.Normal(0, 1).expand([len(data["x"])]))
    gaps = data["x"][:, None] - data["x"]
    covariance = alpha**2 * jnp.exp(-0.5 * (gaps / rho) ** 2) + 1e-10 * np.eye(len(gaps))
    log_rates = jnp.linalg.cholesky(covariance) @ z
    factor("k", (data["k"] * log_rates - jnp.exp(log_rates)).sum())


def diamonds(data):
    columns = np.column_stack([data["X"][:, 1:], data["Y"]])
    centred, count = columns - columns.mean(axis=0), len(columns)
    b = jnp.append(sample("b", dist.Normal(0, 1).expand([24])), -1.0)
    intercept = sample("Intercept", dist.StudentT(3, 8, 10))
    sigma = sample("sigma", dist.FoldedDistribution(dist.StudentT(3, 0, 10)))
    squares = b @ (centred.T @ centred) @ b + count * (intercept - data["Y"].mean()) ** 2
    factor("Y", -count * jnp.log(sigma) - 0.5 * squares / sigma**2)


def radon(data):
    mu = sample("mu", dist.Normal(0, 10).expand([2]))
    sigma = sample("sigma", dist.HalfNormal(1).expand([3]))
    z = sample("z", dist.Normal(0, 1).expand([2, int(data["J"])]))
    a, b = (mu[k] + sigma[k] * z[k] for k in range(2))
    county = data["county_idx"] - 1
    sample("y", dist.Normal(a[county] + b[county] * data["floor_measure"], sigma[2]), obs=data["log_radon"])


MODELS = {
    "kilpisjarvi": kilpisjarvi,
    "low_dim_gauss_mix": low_dim_gauss_mix,
    "lotka_volterra": lotka_volterra,
    "eight_schools, centred": eight_schools_centred,
    "eight_schools, non-centred": eight_schools_non_centred,
    "gp_pois_regr": gp_pois_regr,
    "diamonds": diamonds,
    "radon": radon,
}


def model(name):
    data = load(name.split(",")[0])
    return lambda: MODELS[name](data)
