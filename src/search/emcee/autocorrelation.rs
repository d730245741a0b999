//! The integrated autocorrelation time of an ensemble's chains.

use crate::numeric::linalg::vectorised_dot;

/// The sum over lags stops at this many autocorrelation times (Sokal 1997).
const WINDOW: f64 = 5.0;
const MIN_ROWS: usize = 16;

/// The time in rows, from 1 to the number of rows. Each row of `series` has an entry for each
/// walker.
///
/// All walkers share one mean, so walkers that never mix give a time as long as the chain.
pub(super) fn autocorrelation_time(series: &[f64], walkers: usize) -> f64 {
    let rows = (series.len() / walkers) as f64;
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    let mut series: Vec<f64> = series.iter().map(|x| x - mean).collect();
    let covariance = |series: &[f64], lag: usize| {
        let later = &series[lag * walkers..];
        vectorised_dot(&series[..later.len()], later) / later.len() as f64
    };
    let variance = covariance(&series, 0);
    if !(variance > 0.0 && variance.is_finite()) {
        return rows;
    }

    // Averaging pairs of rows keeps the variance of the mean and shortens the sum over lags.
    let (mut block, mut block_variance) = (1.0, variance);
    while series.len() >= 2 * MIN_ROWS * walkers && covariance(&series, 1) > 0.4 * block_variance {
        let mut halved = Vec::with_capacity(series.len() / 2);
        for (a, b) in series.chunks_exact(2 * walkers).map(|pair| pair.split_at(walkers)) {
            halved.extend(a.iter().zip(b).map(|(a, b)| (a + b) / 2.0));
        }
        series = halved;
        block *= 2.0;
        block_variance = covariance(&series, 0);
    }
    let mut sum = block_variance;
    for lag in 1..series.len() / walkers {
        sum += 2.0 * covariance(&series, lag);
        // Multiplied out, since blocks can have no variance where the rows had some.
        if lag as f64 * block_variance >= WINDOW * sum {
            break;
        }
    }
    let time = block * sum / variance;
    if time.is_finite() { time.clamp(1.0, rows) } else { rows }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Rng;

    #[test]
    fn matches_an_autoregressive_process() {
        let (walkers, rows) = (32, 20_000);
        for correlation in [0.0_f64, 0.8, 0.97] {
            let rng = &mut Rng::new(1);
            let mut series: Vec<f64> = (0..walkers).map(|_| rng.normal()).collect();
            for i in 0..walkers * (rows - 1) {
                series.push(
                    correlation * series[i]
                        + (1.0 - correlation * correlation).sqrt() * rng.normal(),
                );
            }
            let truth = (1.0 + correlation) / (1.0 - correlation);
            // Sokal's variance, for a window of up to ten times.
            let error = truth * (40.0 * truth / series.len() as f64).sqrt();
            assert!((autocorrelation_time(&series, walkers) - truth).abs() < 4.0 * error);
        }
    }

    #[test]
    fn frozen_chains_have_a_time_as_long_as_they_are() {
        assert_eq!(autocorrelation_time(&[1.0; 400], 4), 100.0);
        assert_eq!(autocorrelation_time(&[1.0, 2.0, 3.0, 4.0].repeat(100), 4), 100.0);
    }
}
