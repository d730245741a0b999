//! Writes the simulated datasets: `cargo run --example simulate [FOLDER]`.

use std::path::PathBuf;

use autofit::prelude::*;

const NOISE: f64 = 0.04;

fn main() -> autofit::Result<()> {
    let folder = std::env::args_os().nth(1).map_or("datasets".into(), PathBuf::from);
    let peak = |sigma| Gaussian { centre: 50.0, normalization: 25.0, sigma };
    let wings = Exponential { centre: 50.0, normalization: 40.0, rate: 0.05 };
    let truths: [(&str, &dyn Profile); 5] = [
        ("gaussian_x1", &peak(10.0)),
        ("gaussian_x1_0", &peak(1.0)),
        ("gaussian_x1_1", &peak(5.0)),
        ("gaussian_x1_2", &peak(10.0)),
        ("gaussian_x1__exponential_x1", &(peak(10.0), wings)),
    ];
    for (seed, (name, truth)) in (1..).zip(truths) {
        let dataset = Dataset::simulate(truth, Array1::range(0.0, 100.0, 1.0), NOISE, seed)?;
        dataset.save_folder(folder.join(name))?;
        if name == "gaussian_x1" {
            dataset.save_csv(folder.join("gaussian_x1.csv"))?;
        }
        println!("wrote {}", folder.join(name).display());
    }
    Ok(())
}
