"""Times a Gaussian peak on a level in scipy, lmfit and autofit, on the same data and from the same start.

    curves.py COMMAND...      the command runs benches/curve_fit.rs
"""

import json
import subprocess
import sys
import tempfile
import timeit

import numpy as np
from lmfit import Model
from lmfit.models import ConstantModel, GaussianModel
from scipy.optimize import curve_fit

START = {"height": 5.0, "centre": 45.0, "width": 12.0, "level": 0.0}
NOISE = 0.3


def peak(x, height, centre, width, level):
    return height * np.exp(-0.5 * ((x - centre) / width) ** 2) + level


def seconds(work):
    """The least time of a call."""
    once = timeit.timeit(work, number=1)
    number = max(1, int(0.01 / once))
    return min(timeit.repeat(work, number=number, repeat=max(3, int(0.5 / (once * number))))) / number


def time_peers(x, y, noise):
    def by_scipy():
        values, covariance = curve_fit(peak, x, y, list(START.values()), noise, absolute_sigma=True)
        return values, np.sqrt(np.diag(covariance))

    def by_lmfit():
        return Model(peak).fit(y, x=x, weights=1 / noise, **START)

    def by_guess():
        gaussian, constant = GaussianModel(), ConstantModel()
        guess = gaussian.guess(y, x=x) + constant.make_params(c=y.min())
        return (gaussian + constant).fit(y, guess, x=x, weights=1 / noise)

    return {"scipy": seconds(by_scipy), "lmfit": seconds(by_lmfit), "guess": seconds(by_guess), "answer": by_scipy()}


def main():
    # Builds it first, so that nothing else runs while the peers are timed.
    subprocess.run([*sys.argv[1:], "nothing"], check=True)
    peers = {}
    with tempfile.TemporaryDirectory() as folder:
        for points in (100, 1_000_000):
            x, noise = np.linspace(0, 99, points), np.full(points, NOISE)
            y = peak(x, 10.0, 50.0, 8.0, 1.0) + np.random.default_rng(1).normal(0, noise)
            np.save(f"{folder}/{points}.npy", np.rec.fromarrays([x, y, noise], names="x,y,noise"))
            peers[points] = time_peers(x, y, noise)
        ours = json.loads(subprocess.check_output([*sys.argv[1:], "speed", folder]))

    print("| points | start | peer | its time, ms | ours, ms | ratio |\n|--:|---|---|--:|--:|--:|")
    for points, peer in peers.items():
        own = ours[str(points)]
        np.testing.assert_allclose(own["answer"], peer["answer"], rtol=1e-3)
        rows = [("start", "scipy's curve_fit", "scipy"), ("start", "lmfit", "lmfit"), ("no start", "lmfit, with its guess", "guess")]
        for start, name, key in rows:
            given = "given" if start == "start" else "none"
            print(f"| {points:,} | {given} | {name} | {1e3 * peer[key]:.3g} | {1e3 * own[start]:.3g} | {peer[key] / own[start]:.1f} |")
    print(f"\nA likelihood of 100 points: {1e9 * ours['formula']:.0f} ns as a formula, {1e9 * ours['built-in']:.0f} ns built in.")


if __name__ == "__main__":
    main()
