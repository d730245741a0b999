//! Other people's files, read where they lie.

use std::path::PathBuf;

use autofit::prelude::*;

use crate::support::assert_close;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("AUTOFIT_REFERENCE").expect("AUTOFIT_REFERENCE")).join(name)
}

type Curve = fn(f64, &[f64]) -> f64;

/// The certified parameters give the certified residuals only if every x and y was read rightly.
#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn nist_files_load_as_they_are() {
    fn bell(x: f64, b: &[f64]) -> f64 {
        b[0] * (-((x - b[1]) / b[2]).powi(2)).exp()
    }
    let problems: [(&str, usize, Curve); 4] = [
        ("Misra1a", 14, |x, b| b[0] * (1.0 - (-b[1] * x).exp())),
        ("Eckerle4", 35, |x, b| b[0] / b[1] * (-0.5 * ((x - b[2]) / b[1]).powi(2)).exp()),
        ("Gauss1", 250, |x, b| b[0] * (-b[1] * x).exp() + bell(x, &b[2..]) + bell(x, &b[5..])),
        ("Thurber", 37, |x, b| {
            (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1.0 + x * (b[4] + x * (b[5] + x * b[6])))
        }),
    ];
    for (name, points, curve) in problems {
        let file = path(&format!("nist/{name}.dat"));
        let text = std::fs::read_to_string(&file).unwrap();
        let fifth_words = |is_wanted: fn(&[&str]) -> bool| -> Vec<f64> {
            let lines = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
            lines.filter(|words| is_wanted(words)).map(|words| words[4].parse().unwrap()).collect()
        };
        let best =
            fifth_words(|words| matches!(words, [name, "=", _, _, _, _] if name.starts_with('b')));
        let certified = fifth_words(|words| matches!(words, ["Residual", "Sum", ..]))[0];

        let data = Dataset::load(&file).unwrap();
        assert_eq!((data.len(), &data.noise), (points, &None));
        let squares = data.x.iter().zip(&data.y).map(|(x, y)| (y - curve(*x, &best)).powi(2));
        assert_close(squares.sum::<f64>() / certified, 1.0, 1e-8);
    }
}

#[test]
#[ignore = "needs AUTOFIT_REFERENCE"]
fn the_tutorial_data_have_the_known_likelihood() {
    let analysis = CurveFit::new(&Dataset::load(path("datasets/gaussian_x1")).unwrap()).unwrap();
    let median = Gaussian { centre: 50.085, normalization: 24.402, sigma: 9.934 };
    // The medians lie within a twentieth of a standard deviation of the maximum.
    assert_close(analysis.log_likelihood(&median), 178.643, 0.004);
}
