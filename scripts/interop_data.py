"""Data files, to and from astropy, pandas and NumPy. Run by scripts/interop.

`write FOLDER` fills FOLDER/theirs for tests/data/interop.rs, which fills FOLDER/ours for
`check FOLDER`. Beside each file is NAME.expected, whose JSON gives the arrays that it must hold:
`x`, `y` and `noise` for a table, or `image`. To add a format, add a line to a table below.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.table import Table

Arrays = dict[str, np.ndarray]
Writer = Callable[[Path], object]
Reader = Callable[[Path], Arrays]

RNG = np.random.default_rng(1)
# Multiples of 1/64 are exact in every format, single precision and short decimals included.
COLUMNS: Arrays = {
    "x": np.arange(20) / 4,
    "y": RNG.integers(-999, 999, 20) / 64,
    "noise": RNG.integers(1, 64, 20) / 64,
}
IMAGE = RNG.integers(-999, 999, (5, 7)) / 64
FRAME = pd.DataFrame(COLUMNS)
# Dates load as days since the first, so these give x again.
DATED = FRAME.drop(columns="x").assign(date=pd.date_range("2031-02-27", periods=20, freq="6h"))

TABLE_WRITERS: dict[str, Writer] = {
    "astropy.csv": lambda path: Table(COLUMNS).write(path),
    "astropy.txt": lambda path: Table(COLUMNS).write(path, format="ascii.commented_header"),
    "astropy.ecsv": lambda path: Table(COLUMNS, units={"x": "m / s"}).write(path),
    "astropy_commas.ecsv": lambda path: Table(COLUMNS).write(path, delimiter=","),
    "astropy.tbl": lambda path: Table(COLUMNS, units={"x": "s"}).write(path, format="ascii.ipac"),
    "astropy.mrt": lambda path: Table(COLUMNS, units={"x": "s"}).write(path, format="ascii.mrt"),
    "astropy_table.fits": lambda path: Table(COLUMNS).write(path),
    "astropy_table.fits.gz": lambda path: Table(COLUMNS).write(path),
    "numpy.npz": lambda path: np.savez(path, **COLUMNS),
    "numpy_compressed.npz": lambda path: np.savez_compressed(path, data=FRAME.to_numpy()),
    "numpy_dates.npy": lambda path: np.save(path, DATED.to_records(index=False)),
    "numpy.npy": lambda path: np.save(path, FRAME.to_records(index=False)),
    "numpy.txt": lambda path: np.savetxt(path, FRAME.to_numpy(), header="x y noise"),
    "pandas.csv": lambda path: FRAME.to_csv(path),
    "pandas.xlsx": lambda path: FRAME.to_excel(path),
    "pandas_columns.json": lambda path: FRAME.to_json(path),
    "pandas.csv.gz": lambda path: FRAME.to_csv(path),
    "pandas_dates.csv": lambda path: DATED.to_csv(path),
    "pandas_dates.xlsx": lambda path: DATED.to_excel(path),
    "pandas_dates.json": lambda path: DATED.set_index("date").to_json(path, date_format="iso"),
    "pandas_index.json": lambda path: FRAME.to_json(path, orient="index"),
    "pandas_lines.json": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "pandas_table.json": lambda path: FRAME.to_json(path, orient="table"),
    "pandas_values.json": lambda path: FRAME.to_json(path, orient="values"),
    "pandas_records.json": lambda path: FRAME.to_json(path, orient="records"),
    "pandas_split.json": lambda path: FRAME.to_json(path, orient="split"),
}

IMAGE_WRITERS: dict[str, Writer] = {
    "numpy_image.npy": lambda path: np.save(path, IMAGE),
    "numpy_image_fortran.npy": lambda path: np.save(path, np.asfortranarray(IMAGE, ">f4")),
}


def with_astropy(path: Path) -> Arrays:
    table = Table.read(path)
    table.convert_bytestring_to_unicode()
    return {name: np.asarray(column) for name, column in table.columns.items()}


def with_pandas(path: Path) -> Arrays:
    frame = pd.read_csv(path, float_precision="round_trip")
    return {name: frame[name].to_numpy() for name in frame}


# Who opens each of our files.
READERS: dict[str, list[Reader]] = {
    "dataset.csv": [with_astropy, with_pandas],
    "dataset.fits": [with_astropy],
    "table.csv": [with_astropy, with_pandas],
    "table.fits": [with_astropy],
}


def write(folder: Path) -> None:
    folder.mkdir()
    for writers, arrays in [(TABLE_WRITERS, COLUMNS), (IMAGE_WRITERS, {"image": IMAGE})]:
        for name, writer in writers.items():
            writer(folder / name)
            lists = {key: array.tolist() for key, array in arrays.items()}
            (folder / f"{name}.expected").write_text(json.dumps(lists))


def check(folder: Path) -> None:
    written = {path.stem for path in folder.glob("*.expected")}
    assert written == set(READERS), f"{written} were written, and {set(READERS)} have readers"
    for name, readers in READERS.items():
        expected = json.loads((folder / f"{name}.expected").read_text())
        for reader in readers:
            found = reader(folder / name)
            for key, values in expected.items():
                np.testing.assert_array_equal(found[key], values, err_msg=f"{key} of {name}")
            print(f"{name} opens {reader.__name__.replace('_', ' ')}")


if __name__ == "__main__":
    command, exchange = sys.argv[1], Path(sys.argv[2])
    if command == "write":
        write(exchange / "theirs")
    else:
        check(exchange / "ours")
