//! The simulator, and the datasets that it wrote.

use autofit::Result;
use autofit::prelude::*;

use crate::support::{assert_close, assert_refused};

const POINTS: f64 = 20_000.0;

#[test]
fn gaussian_noise_has_its_width_and_follows_the_seed() -> Result<()> {
    let truth = (Constant { level: 7.0 }, WhiteNoise { sigma: 4.0 });
    let simulate = |seed| Dataset::simulate(&truth, Array1::range(0.0, POINTS, 1.0), 3.0, seed);
    let data = simulate(1)?;
    assert_close(data.y.mean().unwrap(), 7.0, 4.0 * 5.0 / POINTS.sqrt());
    assert_close(data.y.std(1.0), 5.0, 4.0 * 5.0 / (2.0 * POINTS).sqrt());
    assert_eq!(data.noise.as_ref().unwrap()[0], 3.0);
    assert!(data == simulate(1)? && data != simulate(2)?);
    assert_refused(Dataset::simulate(&truth, vec![0.0], -1.0, 1), &["noise", "above 0"]);
    Ok(())
}

#[test]
fn counts_have_their_mean_as_their_variance() -> Result<()> {
    let simulate =
        |level| Dataset::simulate_counts(&Constant { level }, Array1::range(0.0, POINTS, 1.0), 1);
    let counts = simulate(3.0)?.y;
    assert_close(counts.mean().unwrap(), 3.0, 4.0 * (3.0 / POINTS).sqrt());
    assert_close(counts.var(1.0), 3.0, 4.0 * ((3.0 + 2.0 * 9.0) / POINTS).sqrt());
    assert_eq!(simulate(0.0)?.y.sum(), 0.0);
    assert_refused(simulate(-1.0), &["-1 at x = 0"]);
    let noisy = (Constant { level: 3.0 }, WhiteNoise { sigma: 1.0 });
    assert_refused(Dataset::simulate_counts(&noisy, vec![0.0], 1), &["WhiteNoise"]);
    Ok(())
}

#[test]
fn the_shipped_datasets_scatter_about_their_truths() -> Result<()> {
    let peak = |sigma| Gaussian { centre: 50.0, normalization: 25.0, sigma };
    let wings = Exponential { centre: 50.0, normalization: 40.0, rate: 0.05 };
    let truths: [(&str, &dyn Profile); 5] = [
        ("", &peak(10.0)),
        ("_0", &peak(1.0)),
        ("_1", &peak(5.0)),
        ("_2", &peak(10.0)),
        ("__exponential_x1", &(peak(10.0), wings)),
    ];
    for (suffix, truth) in truths {
        let data = Dataset::load(format!("datasets/gaussian_x1{suffix}"))?;
        let chi_squared = ((truth.evaluate(&data.x) - data.y) / data.noise.unwrap()).pow2().sum();
        assert_close(chi_squared, 100.0, 4.0 * 200f64.sqrt());
    }
    assert_eq!(Dataset::load("datasets/gaussian_x1.csv")?, Dataset::load("datasets/gaussian_x1")?);
    Ok(())
}
