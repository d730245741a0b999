//! The time and peak memory of loading three columns of numbers, in each format and at two sizes.
//!
//! Each file is loaded by a process of its own. Its peak memory is known only on Linux.

use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use autofit::Result;
use autofit::algorithm::Rng;
use autofit::prelude::*;
use flate2::Compression;
use flate2::write::GzEncoder;
use itertools::Itertools;
use jiff::ToSpan;
use zip::write::{SimpleFileOptions, ZipWriter};

const NAMES: [&str; 3] = ["x", "y", "noise"];
const FORMATS: [&str; 12] = [
    "csv",
    "dates.csv",
    "csv.gz",
    "ecsv",
    "tbl",
    "mrt",
    "records.json",
    "columns.json",
    "index.json",
    "split.json",
    "npz",
    "fits",
];

fn text(format: &str, rows: &[[f64; 3]]) -> String {
    let each = |row: &dyn Fn(usize, [f64; 3]) -> String, between: &str| {
        rows.iter().enumerate().map(|(index, values)| row(index, *values)).join(between)
    };
    // pandas writes ten decimals.
    let commas = |_, [x, y, noise]: [f64; 3]| format!("{x:.10},{y:.10},{noise:.10}");
    let fixed = || each(&|_, [x, y, noise]| format!(" {x:18.10} {y:18.10} {noise:18.10}"), "\n");
    let record =
        |_, [x, y, noise]: [f64; 3]| format!(r#"{{"x":{x:.10},"y":{y:.10},"noise":{noise:.10}}}"#);
    match format {
        "dates.csv" => {
            let start = jiff::civil::date(2031, 1, 1).at(0, 0, 0, 0);
            let row = |index, [_, y, noise]: [f64; 3]| {
                format!("{},{y:.10},{noise:.10}", start + (index as i64).minutes())
            };
            format!("date,y,noise\n{}", each(&row, "\n"))
        }
        "ecsv" => {
            let columns =
                NAMES.map(|name| format!("# - {{name: {name}, datatype: float64}}\n")).concat();
            format!("# %ECSV 1.0\n# ---\n# datatype:\n{columns}x y noise\n{}", fixed())
        }
        "tbl" => format!(
            "|{:18}|{:18}|{:18}|\n|{3:18}|{3:18}|{3:18}|\n{4}",
            "x",
            "y",
            "noise",
            "double",
            fixed()
        ),
        "mrt" => {
            let columns = " 1- 19 F19.10 --- x\n20- 38 F19.10 --- y\n39- 57 F19.10 --- noise";
            format!("Byte-by-byte Description\n{columns}\n{}\n{}", "-".repeat(80), fixed())
        }
        "records.json" => format!("[{}]", each(&record, ",")),
        "index.json" => format!(
            "{{{}}}",
            each(&|index, row| format!("\"{index}\":{}", record(index, row)), ",")
        ),
        "columns.json" => {
            let column =
                |at: usize| each(&|index, row| format!("\"{index}\":{:.10}", row[at]), ",");
            format!(
                "{{{}}}",
                (0..3).map(|at| format!("\"{}\":{{{}}}", NAMES[at], column(at))).join(",")
            )
        }
        "split.json" => {
            let data = each(&|index, row| format!("[{}]", commas(index, row)), ",");
            format!(
                r#"{{"columns":{NAMES:?},"index":[{}],"data":[{data}]}}"#,
                (0..rows.len()).join(",")
            )
        }
        _ => format!("x,y,noise\n{}", each(&commas, "\n")),
    }
}

fn write(format: &str, rows: &[[f64; 3]], path: &Path) -> Result<()> {
    let column = |at: usize| Array1::from_iter(rows.iter().map(|row| row[at]));
    let mut file = std::fs::File::create(path)?;
    match format {
        "fits" => Dataset::new(column(0), column(1), column(2))?.save_fits(path)?,
        "csv.gz" => {
            GzEncoder::new(file, Compression::fast()).write_all(text(format, rows).as_bytes())?
        }
        "npz" => {
            let mut archive = ZipWriter::new(file);
            let header = format!(
                "{{'descr': '<f8', 'fortran_order': False, 'shape': ({},), }}\n",
                rows.len()
            );
            for (at, name) in NAMES.iter().enumerate() {
                archive
                    .start_file(format!("{name}.npy"), SimpleFileOptions::default())
                    .map_err(autofit::Error::other)?;
                let values = column(at).into_iter().flat_map(f64::to_le_bytes).collect_vec();
                archive.write_all(
                    &[
                        b"\x93NUMPY\x01\x00",
                        &[header.len() as u8, 0][..],
                        header.as_bytes(),
                        &values,
                    ]
                    .concat(),
                )?;
            }
        }
        _ => file.write_all(text(format, rows).as_bytes())?,
    }
    Ok(())
}

fn main() -> Result<()> {
    if let Some(path) = std::env::var_os("AUTOFIT_READ") {
        let began = Instant::now();
        Dataset::load(path)?;
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let peak = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse().ok()
        });
        print!("{:.2} | {:.0}", began.elapsed().as_secs_f64(), peak.unwrap_or(f64::NAN) * 1.024e-3);
        return Ok(());
    }
    let (folder, mut rng) = (tempfile::tempdir()?, Rng::new(1));
    let rows = (0..1_000_000)
        .map(|row| [f64::from(row) / 7.0, rng.normal(), 1.0 + rng.uniform()])
        .collect_vec();
    println!("| format | rows | file, MB | time, s | peak memory, MB |\n|---|--:|--:|--:|--:|");
    for (format, count) in itertools::iproduct!(FORMATS, [100_000, 1_000_000]) {
        let path = folder.path().join(format!("data.{format}"));
        write(format, &rows[..count], &path)?;
        let output = Command::new(std::env::current_exe()?).env("AUTOFIT_READ", &path).output()?;
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let (size, measured) =
            (path.metadata()?.len() as f64 / 1e6, String::from_utf8_lossy(&output.stdout));
        println!("| {format} | {count} | {size:.0} | {measured} |");
        std::fs::remove_file(path)?;
    }
    Ok(())
}
