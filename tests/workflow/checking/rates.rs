//! Measures the rates that docs/checking.md gives.

use super::*;
use crate::{assert_near, nested};

#[test]
#[ignore = "prints figures of docs/checking.md"]
fn predictive_rates() {
    const TRIALS: usize = 8000;
    let rates = predictive::coverage(TRIALS);
    println!("prior and posterior, at 1σ and 2σ: {rates:.4?}");
    for (found, rate) in rates.into_iter().zip([0.6827, 0.9545].repeat(2)) {
        assert_near(found, rate, 3.5 * f64::sqrt(rate * (1.0 - rate) / TRIALS as f64));
    }
}

/// Lines of 15 points. In two of every three, the last point is an outlier or lies far out in x.
#[test]
#[ignore = "prints figures of docs/checking.md"]
fn loo_rates() {
    const TRIALS: u64 = 60;
    for name in ["DynestyStatic", "Lbfgs"] {
        // For each point: whether its dataset is clean, whether it is flagged, and its error.
        let (mut points, mut squares) = (Vec::new(), 0.0);
        for seed in 0..TRIALS {
            let mut data = line_data(15, seed);
            let size = 2.0 + seed as f64 / 4.0;
            match seed % 3 {
                1 => data.y[14] += size,
                2 => (data.x[14], data.y[14]) = (9.0 + 4.0 * size, data.y[14] + 2.0 * size),
                _ => {}
            }
            let (model, analysis) = (Model::<Line>::new(), CurveFit::new(&data).unwrap());
            let result = match name {
                "Lbfgs" => optimiser().seed(seed).fit(&model, &analysis),
                _ => nested(500).seed(seed).fit(&model, &analysis),
            };
            let loo = result.unwrap().loo(&analysis).unwrap();
            let (errors, is_clean) = (loo.pointwise() - Exact::refits(&data), seed % 3 == 0);
            squares += if is_clean { errors.sum().powi(2) } else { 0.0 };
            points.extend(
                (0..15).map(|at| (is_clean, loo.flagged().contains(&at), errors[at].abs())),
            );
        }
        let count = |test: fn(&&(bool, bool, f64)) -> bool| points.iter().filter(test).count();
        let worst =
            points.iter().filter(|point| !point.1).fold(0.0, |worst, point| point.2.max(worst));
        println!(
            "{name}: rms error {:.3}; {} of {} clean points flagged; {} flagged in all; {} off by over \
             0.3, of which {} flagged; worst unflagged {worst:.2}",
            (squares / (TRIALS / 3) as f64).sqrt(),
            count(|point| point.0 && point.1),
            count(|point| point.0),
            count(|point| point.1),
            count(|point| point.2 > 0.3),
            count(|point| point.2 > 0.3 && point.1),
        );
        let missed = count(|point| point.2 > 0.3 && !point.1);
        assert!(2 * missed <= count(|point| point.2 > 0.3), "most large errors should be flagged");
    }
}
