//! Writes the simulated datasets: `cargo run --example simulate [FOLDER]`.

use std::path::PathBuf;

use autofit::algorithm::Rng;
use autofit::prelude::*;
use jiff::ToSpan;
use jiff::civil::date;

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
    let glow = [("a", 70.0), ("fast", 0.9), ("b", 30.0), ("slow", 4.5), ("c", 2.0)];
    let glow = Formula::new("a * exp(-x / fast) + b * exp(-x / slow) + c", glow)?;
    let (times, path) = (Array1::range(0.0, 100.0, 1.0) / 5.0, folder.join("fluorescence.csv"));
    Dataset::simulate(&glow, times, 0.5, 7)?.save_csv(&path)?;
    println!("wrote {}", path.display());
    std::fs::write(folder.join("wells.csv"), wells())?;
    println!("wrote {}", folder.join("wells.csv").display());
    Ok(())
}

/// Nitrate in three wells, which decays with one lifetime to a level of its own in each.
fn wells() -> String {
    let mut rng = Rng::new(6);
    let mut text = String::from(
        "# Nitrate in three wells after a ban on fertiliser (simulated)\n\
         # Missing values: -999\n\
         date,well,depth (m),nitrate (mg/L),nitrate_err (mg/L)\n",
    );
    let wells =
        [("church", 12.0, 48.0, 6.0), ("mill", 21.0, 30.0, 11.0), ("orchard", 35.0, 65.0, 3.0)];
    for visit in 0..30 {
        for (delay, (well, depth, amplitude, level)) in (0..).zip(wells) {
            let day = 21 * visit + delay;
            let date = date(2031, 3, 3) + day.days();
            let depth = depth + rng.normal();
            let truth = amplitude * (-f64::from(day) / 150.0).exp() + level;
            let noise = 0.5 + 0.1 * (0.3 * truth).round();
            let nitrate = format!("{:.1}", truth + noise * rng.normal());
            let nitrate = if (visit, well) == (11, "mill") { "-999" } else { &nitrate };
            text += &format!("{date},{well},{depth:.1},{nitrate},{noise:.1}\n");
        }
    }
    text
}
