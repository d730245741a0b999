"""FITS files, to and from astropy. Run by scripts/interop.

`write FOLDER` has astropy write in each of its ordinary ways, and records in NAME.json what each
extension must give. tests/data/fits/astropy holds a copy, for the tests that need no Python.
`check FOLDER` opens the files that tests/data/fits/interop.rs wrote.
"""

import gzip
import io
import json
import sys
import warnings
from pathlib import Path

import numpy as np
from astropy import units
from astropy.io import fits
from astropy.nddata import CCDData, InverseVariance, StdDevUncertainty, VarianceUncertainty
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from astropy.wcs import WCS

RNG = np.random.default_rng(1)
LONG_TEXT = "It's " + "a long 'quoted' story & more, " * 6 + "&"


def listed(array) -> list:
    """Flat, with null for NaN."""
    array = np.ma.asarray(array).ravel()
    if array.dtype.kind in "SU":
        return [text.rstrip() for text in array.filled("").astype(str).tolist()]
    return [None if np.isnan(x) else x for x in array.astype(float).filled(np.nan).tolist()]


def to_bytes(hdus: list) -> bytes:
    buffer = io.BytesIO()
    fits.HDUList(hdus).writeto(buffer, checksum="datasum")
    return buffer.getvalue()


def as_astropy_reads(content: bytes) -> dict:
    hdus = [hdu for hdu in fits.open(io.BytesIO(content)) if hdu.data is not None]
    return {hdu.name: {"shape": hdu.data.shape, "values": listed(hdu.data)} for hdu in hdus}


def arrays() -> tuple[bytes, dict]:
    primary = fits.PrimaryHDU(np.arange(6.0).reshape(2, 3))
    primary.header["EXPTIME"] = (1.5e-7, "[s] the time / exposure")
    primary.header["STORY"] = LONG_TEXT
    primary.header["HIERARCH ESO DET Gain"] = 2
    primary.header["HIERARCH ESO OBS STORY"] = LONG_TEXT
    primary.header["FLAT"] = True
    primary.header["UNSET"] = None
    primary.header["HISTORY"] = "bias = 3"
    primary.header["HISTORY"] = "flat"
    hdus = [primary]
    for code in "u1 i1 i2 u2 i4 u4 i8 u8".split():
        limits = np.iinfo(code)
        values = np.array([[limits.min, 0, 1], [2, 101, limits.max]], code)
        hdus.append(fits.ImageHDU(values, name=code))
    for code in ["f4", "f8"]:
        values = np.array([[-1.1, np.nan, 1e-40], [2, 3e38, 0]], code)
        hdus.append(fits.ImageHDU(values, name=code))
    for shape in [(1, 1, 2, 3), (2, 3, 4), (5,)]:
        hdus.append(fits.ImageHDU(RNG.normal(size=shape), name=f"axes{len(shape)}"))
    scaled = fits.ImageHDU(np.array([[10.5, 11.25, -3], [0, 7, 100]]), name="scaled")
    scaled.scale("int16", bscale=0.25, bzero=10)
    scaled.header["BLANK"] = -40
    content = to_bytes([*hdus, scaled])
    return content, as_astropy_reads(content)


def tiles() -> tuple[bytes, dict]:
    noisy = RNG.normal(100, 5, (7, 45))
    noisy[1, 2:5], noisy[2, 7], noisy[4] = 0, np.nan, 3.7
    steps = np.repeat(RNG.integers(0, 200, 16), 700).reshape(100, 112)
    steps[0] = RNG.integers(0, 200, 112)
    wild = RNG.integers(-(2**31), 2**31, (3, 40))
    ways = {
        "default": (noisy.astype("f4"), {}),
        "double": (noisy, {"tile_shape": (3, 20)}),
        "dither1": (noisy.astype("f4"), {"quantize_method": 1, "dither_seed": 9998}),
        "dither2": (noisy, {"quantize_method": 2, "dither_seed": 5}),
        "one_tile": (
            RNG.normal(size=(100, 112)).astype("f4"),
            {"quantize_method": 1, "dither_seed": 1, "tile_shape": (100, 112), "quantize_level": -2},
        ),
        "cube": (RNG.integers(0, 99, (3, 4, 5)).astype("i2"), {"tile_shape": (2, 3, 2)}),
        "flat": (steps[:9].astype("i4"), {}),
    }
    for code in ["u1", "i2", "u2", "i4", "u4"]:
        ways[f"rice_{code}"] = (wild.astype(code), {})
    for codec in ["GZIP_1", "GZIP_2", "NOCOMPRESS"]:
        kind = {"compression_type": codec}
        ways[f"{codec}_i2"] = (wild.astype("i2"), kind)
        ways[f"{codec}_rounded"] = (noisy[:2].astype("f4"), kind)
        ways[f"{codec}_exact"] = (noisy[:3], kind | {"quantize_level": 0})
    hdus = [fits.CompImageHDU(data, name=name, **options) for name, (data, options) in ways.items()]
    expected = as_astropy_reads(to_bytes([fits.PrimaryHDU(), *hdus]))
    # The dither's sequence restarts near the 10,000th pixel, so the end is what tells.
    expected["ONE_TILE"]["values"] = expected["ONE_TILE"]["values"][-50:]
    for codec in ["HCOMPRESS_1", "PLIO_1"]:
        hdus.append(fits.CompImageHDU(steps[:16].astype("i2"), name=codec, compression_type=codec))
    return to_bytes([fits.PrimaryHDU(), *hdus]), expected


def images() -> tuple[bytes, dict]:
    """One CCDData for each kind of uncertainty, as versions 1 to 3."""
    data, sigma = RNG.normal(size=(2, 3)), RNG.uniform(1, 2, (2, 3))
    kinds = [StdDevUncertainty(sigma), VarianceUncertainty(sigma**2), InverseVariance(sigma**-2)]
    hdus = [fits.PrimaryHDU()]
    for version, uncertainty in enumerate(kinds, 1):
        ccd = CCDData(data, uncertainty=uncertainty, unit="adu").to_hdu(as_image_hdu=True)
        ccd[0].name = "SCI"
        for hdu in ccd:
            hdu.ver = version
            hdus.append(hdu)
    return to_bytes(hdus), {"data": listed(data), "noise": listed(sigma)}


def tables() -> tuple[bytes, dict]:
    hdus, expected = [fits.PrimaryHDU()], {}

    def add(name: str, hdu, columns: dict) -> None:
        hdu.name = name
        hdus.append(hdu)
        expected[name] = {key: listed(values) for key, values in columns.items()}

    plain = Table({"time": [1.5, 2.5, 4] * units.day, "band": ["g", "it's", ""]})
    plain["good"] = [True, False, True]
    for code in "u1 i2 u2 i4 u4 i8 u8 f4 f8".split():
        plain[code] = np.array([0, 7, 200], code)
        plain[f"masked_{code}"] = MaskedColumn(np.array([1, 2, 3], code), mask=[0, 1, 0])
    add("PLAIN", fits.table_to_hdu(plain), plain.columns)

    scaled = fits.BinTableHDU.from_columns([fits.Column("v", "I", null=-9, array=[4, -9, -2])])
    scaled.header.update(TSCAL1=0.5, TZERO1=100)
    add("SCALED", scaled, {"v": [102, np.nan, 99]})

    text = [
        fits.Column("name", "A6", array=["a b", "c", "none"], null="none"),
        fits.Column("count", "I5", array=[1, -99, 300], null="-99"),
        fits.Column("fixed", "F9.3", array=[0.125, -20.5, 3]),
        fits.Column("single", "E15.7", array=[0.5, 1024, -0.25]),
        fits.Column("double", "D25.17", array=[0.1, 1e-200, -7e30]),
    ]
    columns = {column.name: column.array for column in text}
    columns |= {"name": ["a b", "c", ""], "count": [1, np.nan, 300], "double": [0.1, 1e-200, -7e30]}
    add("ASCII", fits.TableHDU.from_columns(text), columns)

    wave, flux = np.linspace(1, 2, 40).reshape(2, 20), RNG.normal(size=(2, 20))
    row = Table({"exposure": [30.0], "wave": wave[:1, :6], "flux": flux[:1, :6]})
    add("ONE_ROW", fits.table_to_hdu(row), {"wave": wave[0, :6], "flux": flux[0, :6]})
    heap = [fits.Column("wave", "PD()", array=wave[:1]), fits.Column("flux", "QD()", array=flux[:1])]
    add("HEAP", fits.BinTableHDU.from_columns(heap), {"wave": wave[0], "flux": flux[0]})
    orders = fits.table_to_hdu(Table({"order": [88, 89], "wave": wave, "flux": flux}))
    repeated = {"order": np.repeat([88, 89], 20), "fits_row": np.repeat([1, 2], 20)}
    add("ORDERS", orders, {"wave": wave, "flux": flux} | repeated)

    odd = Table({"mag": [[1.0, 2], [3, 4]], "z": [1 + 2j, 3 - 4j], "id": [2**60, 2**60 + 1]})
    odd["tags"], odd["stamp"] = [["a", "bc"], ["d", ""]], np.zeros((2, 2, 2))
    columns = {"mag_1": [1, 3], "mag_2": [2, 4], "z_real": [1, 3], "z_imag": [2, -4]}
    columns |= {"id": odd["id"].astype(str), "tags_1": ["a", "d"], "tags_2": ["bc", ""]}
    add("ODD", fits.table_to_hdu(odd), columns)
    bits = np.array([[1, 0, 0], [0, 1, 1]], bool)
    flags = fits.BinTableHDU.from_columns([fits.Column("bit", "3X", array=bits)])
    add("BITS", flags, {f"bit_{index + 1}": bits[:, index] for index in range(3)})

    times, buffer = Time([59000.25, 59001.5], format="mjd"), io.BytesIO()
    Table({"t": times}).write(buffer, format="fits")
    add("TIMES", fits.open(io.BytesIO(buffer.getvalue()))[1], {"t": times.jd})

    axes = {
        "CDELT": {"CRVAL1": 4000.0, "CDELT1": 2.5, "CRPIX1": 3.0},
        "CD": {"CRVAL1": 4000.0, "CD1_1": -2.5, "CRPIX1": -10.5},
        "PC": {"CRVAL1": 4000.0, "CDELT1": 2.0, "PC1_1": 0.25, "CRPIX1": 1.0},
        "LOG": {"CRVAL1": 4e-7, "CDELT1": 1e-8, "CRPIX1": 2.0, "CTYPE1": "WAVE-LOG", "CUNIT1": "m"},
        "IRAF_LOG": {"CRVAL1": 3.6, "CD1_1": 1e-4, "CRPIX1": 1.0, "DC-FLAG": 1},
    }
    for name, keywords in axes.items():
        hdu = fits.ImageHDU(flux[0], fits.Header(keywords))
        x = WCS(hdu.header).wcs_pix2world(np.arange(20), 0)[0]
        label = "wavelength" if name == "LOG" else "x"
        add(name, hdu, {label: 10**x if "DC-FLAG" in keywords else x, "y": flux[0]})
    return to_bytes(hdus), expected


def write(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for make in [arrays, tiles, images, tables]:
        content, expected = make()
        (folder / f"{make.__name__}.fits.gz").write_bytes(gzip.compress(content, mtime=0))
        (folder / f"{make.__name__}.json").write_text(json.dumps(expected) + "\n")


def check(folder: Path) -> None:
    warnings.simplefilter("error")
    files = {path.stem: fits.open(io.BytesIO(path.read_bytes())) for path in folder.glob("*.fits")}
    for hdus in files.values():
        hdus.verify("exception")
    same = np.testing.assert_array_equal
    pixels = [[0.1, np.nan, -3e300], [4, 5, 6]]
    same(fits.getdata(folder / "image.fits"), pixels)
    same(files["image"]["SCI"].data, pixels)
    same(files["image"]["ERR"].data, np.full((2, 3), 0.5))

    header = files["several"][0].header
    assert header["STORY"] == header["ESO OBS STORY"] == LONG_TEXT
    found = [header[key] for key in ["SMALL", "COUNT", "FLAT", "EMPTY", "exposure_time"]]
    assert found == [-1.2345678901234567e-300, 3, True, "", 1e21], found
    assert "".join(header["HISTORY"]) == "x" * 100
    same(files["several"]["CUBE", 2].data, np.arange(24).reshape(2, 3, 4))
    sources = Table.read(files["several"]["SOURCES"])
    assert sources["time"].unit == units.day and sources["band"][1] == "it's"
    assert listed(sources["masked_u2"]) == [1, None, 3]

    gathered = files["gathered"]
    same(gathered["SCI", 2].data, pixels)
    assert gathered["ERR", 2].header["FITTAG"] == "b"
    index = Table.read(gathered["FIT_INDEX"])
    assert list(index["unique_tag"]) == ["a", "b"] and index["missing"][0] == "ERR"
    print(f"{', '.join(sorted(files))} open in astropy, and pass its verification")


if __name__ == "__main__":
    {"write": write, "check": check}[sys.argv[1]](Path(sys.argv[2]))
