//! Formats that are recognised only to say how to convert them.

use super::contents::GZIP_MAGIC;
use crate::error::{Error, Result};

/// The first bytes of each format, its name and the advice.
const BINARY_FORMATS: [(&[&[u8]], &str, &str); 25] = [
    (
        &[b"\xD0\xCF\x11\xE0"],
        "an old (.xls) or password-protected Excel file",
        "save it as .xlsx or CSV",
    ),
    (
        &[b"\x89HDF", b"\x0E\x03\x13\x01"],
        "an HDF5, HDF4 or netCDF-4 file",
        "open it with h5py or xarray in Python, and save its arrays with `numpy.savez`",
    ),
    (
        &[b"CDF\x01", b"CDF\x02", b"CDF\x05"],
        "a netCDF file",
        "convert it in Python with `xarray.open_dataset(path).to_dataframe().to_csv(..)`",
    ),
    (
        &[b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"],
        "a MATLAB file",
        "save it as CSV with MATLAB's `writetable` or `writematrix`",
    ),
    (
        &[b"PAR1\x15"],
        "a Parquet file",
        "convert it in Python with `pandas.read_parquet(path).to_csv(..)`",
    ),
    (
        &[b"ARROW1", b"FEA1"],
        "a Feather (Arrow) file",
        "convert it in Python with `pandas.read_feather(path).to_csv(..)`",
    ),
    (
        &[b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"],
        "a Python pickle",
        "if you trust it, load it in Python, and save it with `to_csv` or `numpy.savez`",
    ),
    (&[b"X\n\0\0\0", b"RDX2\n", b"RDX3\n"], "an R data file", "save it with R's `write.csv`"),
    (
        &[b"<stata_dta>", b"\x71\x02\x01\0", b"\x72\x02\x01\0", b"\x73\x02\x01\0"],
        "a Stata file",
        "convert it in Python with `pandas.read_stata(path).to_csv(..)`",
    ),
    (&[b"$FL2", b"$FL3"], "an SPSS file", "export it as CSV"),
    (
        &[b"\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60", b"HEADER RECORD*******"],
        "a SAS file",
        "convert it in Python with `pandas.read_sas(path).to_csv(..)`",
    ),
    (&[b"SQLite format 3\0"], "an SQLite database", "export a table with `sqlite3 -csv -header`"),
    (&[b"root\0"], "a ROOT file", "open it with uproot in Python, and save with `numpy.savez`"),
    (&[b"TDSm"], "a LabVIEW TDMS file", "export it as CSV or .xlsx"),
    (&[b"#ASDF "], "an ASDF file", "open it in Python, and save it as FITS or ECSV"),
    (&[GZIP_MAGIC], "compressed with gzip more than once", "unpack it first"),
    (&[b"BZh91AY", b"BZh11AY"], "compressed with bzip2", "unpack it first with `bunzip2`"),
    (&[b"\xFD7zXZ"], "compressed with xz", "unpack it first with `unxz`"),
    (&[b"\x28\xB5\x2F\xFD"], "compressed with Zstandard", "unpack it first with `unzstd`"),
    (&[b"\x1F\x9D"], "compressed with compress (.Z)", "unpack it first with `gunzip`"),
    (&[b"7z\xBC\xAF", b"Rar!\x1A"], "a 7z or RAR archive", "unpack it first"),
    (
        &[b"\x89PNG", b"\xFF\xD8\xFF", b"II*\0", b"MM\0*"],
        "a PNG, JPEG or TIFF picture",
        "open it in Python, and save its pixels with `numpy.save`",
    ),
    (&[b"%PDF"], "a PDF document", "save its table as CSV"),
    (&[b"{\\rtf"], "rich text", "save it as plain text"),
    (&[b"version https://git-lfs"], "a Git LFS pointer", "fetch the file with `git lfs pull`"),
];

fn refusal(name: &str, advice: &str) -> Error {
    Error::data(format!("this is {name}, which cannot be read here; {advice}"))
}

pub(super) fn check_is_not_foreign(bytes: &[u8]) -> Result<()> {
    let begins = |magics: &[&[u8]]| magics.iter().any(|magic| bytes.starts_with(magic));
    match BINARY_FORMATS.iter().find(|(magics, ..)| begins(magics)) {
        Some((_, name, advice)) => Err(refusal(name, advice)),
        None if matches!(bytes.get(257..263), Some(b"ustar\0" | b"ustar ")) => {
            Err(refusal("a tar archive", "unpack it first"))
        }
        None => Ok(()),
    }
}

/// The error for a zip archive that is neither a workbook nor NumPy's, given the names in it.
pub(super) fn foreign_archive(has: &dyn Fn(&str) -> bool) -> Error {
    if has("content.xml") {
        refusal("an OpenDocument (.ods) file", "save it as .xlsx or CSV")
    } else if has("xl/workbook.bin") {
        refusal("a binary Excel (.xlsb) workbook", "save it as .xlsx or CSV")
    } else if has("word/document.xml") {
        refusal("a Word document", "copy its table to a spreadsheet, and save that")
    } else if has("Index/Document.iwa") {
        refusal("an Apple Numbers file", "export it as .xlsx or CSV")
    } else {
        refusal("a plain zip archive", "unpack it first")
    }
}

/// JCAMP-DX may pack several y into a line, and scale them, so its rows are not points.
pub(super) fn check_is_not_packed_jcamp(text: &str, columns: Option<usize>) -> Result<()> {
    let records = || text.lines().filter_map(|line| line.strip_prefix("##")?.split_once('='));
    let is_scaled = |(name, value): (&str, &str)| {
        name.ends_with("FACTOR") && value.trim().parse::<f64>().is_ok_and(|factor| factor != 1.0)
    };
    let is_packed = |(_, value): (&str, &str)| value.contains("X++") && columns != Some(2);
    if text.starts_with("##") && records().any(|record| is_scaled(record) || is_packed(record)) {
        let advice = "export it as two columns of x and y, or read the numbers as they are written \
                      by giving their `lines` to DataFile";
        return Err(refusal("JCAMP-DX with packed or scaled values", advice));
    }
    Ok(())
}

/// The error for text in which no table was found, if it is markup.
pub(super) fn foreign_text(text: &str) -> Option<Error> {
    let start = text.trim_start().chars().take(2000).collect::<String>().to_lowercase();
    let astropy = "convert it in Python with astropy's `Table.read(path).write(\"table.ecsv\")`";
    if start.contains("\\begin{tabular}") || start.contains("\\begin{deluxetable") {
        Some(refusal("a LaTeX table", astropy))
    } else if !start.starts_with('<') {
        None
    } else if start.contains("<votable") {
        Some(refusal("a VOTable", astropy))
    } else if start.contains("<html") || start.contains("<table") {
        Some(refusal(
            "an HTML page",
            "convert it in Python with `pandas.read_html(path)[0].to_csv(..)`",
        ))
    } else {
        start.starts_with("<?xml").then(|| refusal("XML", "export its table as CSV"))
    }
}
