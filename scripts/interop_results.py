"""Opens the fits of tests/store/interop.rs in pandas, ArviZ, GetDist and anesthetic, which must
give our medians and our ln Z. Run by scripts/interop.
"""

import json
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import anesthetic
import arviz
import getdist
import numpy as np
import pandas as pd
import xarray
from matplotlib.mathtext import MathTextParser

# A check may miss by this many of its standard errors.
SIGMAS = 4
# The live points of every nested run.
NLIVE = 200


@dataclass
class Fit:
    """A folder of exports, and our own numbers."""

    folder: Path
    medians: dict[str, float]
    chains: int | None
    is_nested: bool
    log_evidence: float | None
    log_evidence_error: float | None
    effective_sample_size: float
    warnings: list[str]


def check_median(fit: Fit, path: str, values: np.ndarray, weights: np.ndarray, slack: float) -> None:
    """Half of the weight is on each side of our median, to within `slack`."""
    median = fit.medians[path]
    below, above = (weights[side].sum() / weights.sum() for side in (values < median, values > median))
    assert max(below, above) <= 0.5 + slack + 1e-9, f"{path}: {below} below and {above} above"


def chain_name(path: str) -> str:
    return re.sub(r"[\s*?]", "_", path)


def check_csv(fit: Fit) -> str:
    frame = pd.read_csv(fit.folder / "samples.csv", float_precision="round_trip")
    for path in fit.medians:
        check_median(fit, path, frame[path].to_numpy(), frame["weight"].to_numpy(), 0)
    return f"{len(frame)} rows"


def check_arviz(fit: Fit) -> str:
    tree = xarray.open_datatree(fit.folder / "fit.zarr", engine="zarr").load()
    data = arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree
    posterior = tree["posterior"].to_dataset()
    assert tree.attrs.get("log_evidence") == fit.log_evidence
    assert tree.attrs["warnings"] == fit.warnings
    assert posterior.sizes["chain"] == (fit.chains or 1)

    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    variables = {unquote(str(name)): variable for name, variable in posterior.items()}
    for path in fit.medians:
        stem, indices = re.fullmatch(r"(.*?)((?:\.\d+)*)", path).groups()
        values = variables[stem].to_numpy()[(..., *map(int, indices.split(".")[1:]))].ravel()
        slack = 0 if fit.chains else SIGMAS * 0.5 / np.sqrt(count)
        check_median(fit, path, values, np.ones(count), slack)

    effective = float(arviz.ess(data, var_names=["level"])["level"])
    if fit.chains:
        assert "offsets[1]" in arviz.summary(data).index
    else:
        assert count <= fit.effective_sample_size + 1e-3
    if "diverging" in tree["sample_stats"]:
        assert tree["sample_stats"]["diverging"].dtype == bool
        arviz.bfmi(data)
    if "log_likelihood" in tree:
        total = tree["log_likelihood"]["y"].sum("y_dim_0")
        np.testing.assert_allclose(total, tree["sample_stats"]["total_log_likelihood"])
        assert arviz.loo(data, pointwise=True).pareto_k.size == tree["log_likelihood"].sizes["y_dim_0"]
    return f"{effective:.0f} effective draws of {count}, and ours {fit.effective_sample_size:.0f}"


def check_getdist(fit: Fit) -> str:
    samples = getdist.loadMCSamples(str(fit.folder / "fit"), no_cache=True)
    for path in fit.medians:
        check_median(fit, path, samples[chain_name(path)], samples.weights, 0)
    for parameter in samples.paramNames.names:
        MathTextParser("path").parse(parameter.latexLabel())
    assert samples.ranges.periodic == {"phase"}
    assert (samples.getLower("level"), samples.getUpper("level")) == (0, None)
    samples.getMargeStats()
    if fit.chains:
        assert len(samples.getSeparateChains()) == fit.chains
    return f"{samples.numrows} rows"


def check_anesthetic(fit: Fit) -> str:
    samples = anesthetic.read_chains(fit.folder / "fit")
    assert isinstance(samples, anesthetic.NestedSamples) == fit.is_nested
    # Its weights are trapezoids where ours are rectangles, so they differ by about one sample.
    weights = samples.get_weights()
    slack = 2 * weights.max() / weights.sum() if fit.is_nested else 0
    for path in fit.medians:
        check_median(fit, path, samples[chain_name(path)].to_numpy(), weights, slack)
    if not fit.is_nested:
        return "as chains"

    # Its draws of ln Z scatter about ours. Its single value takes the log of each mean volume, and
    # so is higher by half their variance. The trapezoids move either by about one part in nlive.
    draws = samples.logZ(500).to_numpy()
    miss, spread = draws.mean() - fit.log_evidence, draws.std()
    assert abs(miss) <= SIGMAS * spread / np.sqrt(len(draws)) + 2 / NLIVE, miss
    assert abs(samples.logZ() - fit.log_evidence) <= spread**2 + 2 / NLIVE
    return (
        f"ln Z {samples.logZ():.3f}, drawn {draws.mean():.3f} ± {spread:.3f}, "
        f"and ours {fit.log_evidence:.3f} ± {fit.log_evidence_error:.3f}"
    )


def main(results: Path) -> None:
    np.random.seed(1)
    getdist.chains.print_load_details = False
    print(f"ArviZ {arviz.__version__}, GetDist {getdist.__version__}, anesthetic {anesthetic.__version__}")
    for folder in sorted(results.iterdir()):
        fit = Fit(folder, **json.loads((folder / "expected.json").read_text()))
        print(folder.name)
        for check in (check_csv, check_arviz, check_getdist, check_anesthetic):
            print(f"  {check.__name__.removeprefix('check_')}: {check(fit)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "results")
