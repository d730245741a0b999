"""A first notebook for a folder of the user's own."""

from pathlib import Path

import nbformat
from builds import OPENING, ROOT
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

DATA = """\
// For your own file: Dataset::load("my_data.csv")?
let truth = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
let data = Dataset::simulate(&truth, Array1::range(0.0, 100.0, 1.0), 0.04, 1)?;
data"""

FIT = """\
let result = curve_fit("height * exp(-0.5 * ((x - centre) / width)^2)", &data)?;
result"""


def make_folder(path: Path) -> Path:
    if path.exists() and not path.is_dir():
        raise NotADirectoryError(f"{path} is a file. Give the folder that holds it.")
    path.mkdir(parents=True, exist_ok=True)
    return path.resolve()


def notebook_in(folder: Path) -> Path | None:
    """Writes the starter, unless the folder already has a notebook that uses autofit."""
    path = folder / "start.ipynb"
    others = (other for other in folder.glob("*.ipynb") if other.is_file())
    if path.exists() or any(b":dep autofit" in other.read_bytes() for other in others):
        return None
    cells = [
        new_markdown_cell(f"# A first fit\n\nThe other notebooks and the manual are in `{ROOT}`."),
        *map(new_code_cell, [OPENING, DATA, FIT, "data.plot_fit(&result.samples().max_log_likelihood())"]),
    ]
    kernel = {"name": "rust", "display_name": "Rust", "language": "rust"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return path
