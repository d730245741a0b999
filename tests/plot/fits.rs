//! Data with their fits.

use autofit::prelude::*;

use crate::picture::{BLUE, Picture, RED, assert_near, extent};
use crate::{assert_refused, normals};

const DATA: &str = "#2d2d2d";
/// The error bars of the first colour.
const BAR: &str = "#73b1d5";

fn level_data() -> Dataset {
    Dataset::new(array![0.0, 1.0, 2.0], array![12.0, 10.0, 6.0], array![1.0, 1.0, 2.0]).unwrap()
}

/// The heights of the last three dots, which are residuals, above the middle one.
fn residuals(figure: &Figure) -> [f64; 2] {
    let dots = Picture::of(figure).dots(DATA);
    let [first, middle, last] = [0, 1, 2].map(|i| dots[3 + i][1]);
    [middle - first, middle - last]
}

#[test]
fn residuals_are_in_units_of_the_noise_with_what_the_model_adds() {
    let level = Constant { level: 10.0 };
    let [up, down] = residuals(&level_data().plot_fit(&level));
    assert!((up / down + 1.0).abs() < 0.01);
    let [up, down] = residuals(&level_data().plot_fit(&(level, WhiteNoise { sigma: 2.0 })));
    assert!((up / down + (2.0 / 5f64.sqrt()) / (4.0 / 8f64.sqrt())).abs() < 0.01);
    let [up, down] = residuals(&CurveFit::poisson(&level_data()).unwrap().plot_fit(&level));
    assert!((up / down + 0.5).abs() < 0.01);
}

#[test]
fn parts_are_drawn_apart_and_distant_ones_in_their_own_panel() {
    let peak = Gaussian { centre: 1.0, normalization: 1.0, sigma: 0.2 };
    let figure = |level: f64| {
        let data =
            Dataset::new(array![0.0, 1.0, 2.0], array![0.0, 2.0, 0.0] + level, None).unwrap();
        Picture::of(&data.plot_fit(&(peak, Constant { level })))
    };
    assert!(!figure(0.5).says("parts") && !figure(0.5).strokes(RED).is_empty());
    assert!(figure(300.0).says("parts") && !figure(300.0).strokes(RED).is_empty());
}

#[test]
fn an_analysis_shows_its_mask_and_its_blur() {
    let spike = Gaussian { centre: 10.0, normalization: 1.0, sigma: 0.6 };
    let data = Dataset::simulate(&spike, Array1::range(0.0, 21.0, 1.0), 0.01, 1).unwrap();
    let analysis = CurveFit::new(&data).unwrap().with_mask((0..21).map(|i| i < 4)).unwrap();
    let analysis = analysis.with_blur(&Array1::from_elem(5, 0.2), 1).unwrap();
    let picture = Picture::of(&analysis.plot_fit(&spike).y_range(-1.0, 1.0));
    assert_eq!(picture.dots("#bebebe").len(), 4 + 1, "four points and their key");
    let top = picture.fractions([0.0, extent(&picture.strokes(BLUE)[0], 1)[0]])[1];
    assert!((top - 0.6).abs() < 0.004, "{top}");
}

#[test]
fn the_band_holds_its_share_of_the_posterior() {
    let (values, ones) = (normals((20_000, 1), 1) + 10.0, Array1::ones(20_000));
    let samples = Samples::from_arrays(&Model::<Constant>::new(), &values, &ones, &ones).unwrap();
    let picture = Picture::of(&level_data().plot_posterior(&samples).y_range(0.0, 20.0));
    assert!(picture.fills(BLUE).len() >= 2);
    // Four errors of the quantiles of 500 curves.
    for (band, (sigma, tolerance)) in picture.fills(BLUE).iter().zip([(2.0, 0.5), (1.0, 0.27)]) {
        let [upper, lower] = extent(band, 1).map(|y| 20.0 * picture.fractions([0.0, y])[1] - 10.0);
        assert!((upper - sigma).abs() < tolerance && (lower + sigma).abs() < tolerance);
    }
}

#[test]
fn a_fit_takes_further_series_and_axis_options() {
    let figure = level_data().plot_fit(&Constant { level: 10.0 }).points([1.0], [5.0]);
    let picture = Picture::of(&figure.x_range(0.0, 4.0).y_range(0.0, 10.0));
    assert_near(picture.fractions(picture.dots(RED)[0]), [0.25, 0.5]);
}

#[test]
fn undrawable_fits_are_refused() {
    let mut data = level_data();
    assert_refused(data.plot_fit(&Constant { level: f64::NAN }), "the profile is NaN");
    data.y = array![1.0];
    assert_refused(data.plot_fit(&Constant { level: 1.0 }), "y has 1");
    assert_refused(data.plot(), "y has 1");
}

#[test]
fn an_image_stands_beside_its_model_and_residuals() {
    let image = Image::new(normals((8, 12), 2), Array2::ones((8, 12))).unwrap();
    let blob = Gaussian2d { centre_x: 5.0, centre_y: 4.0, normalization: 10.0, sigma: 2.0 };
    let picture = Picture::of(&ImageFit::new(&image).unwrap().plot_fit(&blob));
    assert!(["data", "model", "residual / σ"].iter().all(|heading| picture.says(heading)));
    assert_refused(image.plot_model(&Array2::zeros((12, 8))), "the model has shape (12, 8)");
}

#[test]
fn limits_are_arrows_and_error_bars_keep_their_shape() -> autofit::Result<()> {
    let data = level_data().with_unequal_noise(vec![1.0; 3], vec![3.0; 3])?;
    let data = data.with_upper_limits([true, false, false])?.with_x_noise(vec![0.0, 0.2, 0.0])?;
    let picture = Picture::of(&data.with_lower_limits([false, false, true])?.plot());
    let [[x, y]] = picture.dots(BLUE)[..] else { panic!("only one point is a value") };
    // Each arrow has a cap, a shaft and a head. The page's y grows downwards.
    let heads: Vec<_> = picture.strokes(BLUE).into_iter().filter(|path| path.len() == 3).collect();
    assert_eq!(heads.len(), 2);
    assert!(heads.iter().all(|head| (head[1][1] > head[0][1]) == (head[1][0] < x)));
    // The point is a quarter of the way up its upright bar, and halfway along its level one.
    let bars = picture.fills(BAR);
    for (axis, centre, share) in [(1, y, 0.75), (0, x, 0.5)] {
        let ends = bars.iter().map(|bar| extent(bar, axis));
        let [start, end] = ends.max_by_key(|[start, end]| (end - start) as i64).unwrap();
        assert!(((centre - start) / (end - start) - share).abs() < 0.01, "{start} {centre} {end}");
    }
    Ok(())
}

#[test]
fn correlated_noise_is_a_second_curve_with_whitened_residuals() {
    let model = (Constant { level: 10.0 }, ExponentialNoise { sigma: 3.0, length: 1e9 });
    let figure = level_data().plot_fit(&model);
    let picture = Picture::of(&figure);
    assert!(picture.says("with correlated noise") && picture.says("whitened"));
    // The noise is one offset of variance 9, which each residual of 2, 0 and −4 measures in turn.
    let [first, middle, last] = [
        2.0 / 10f64.sqrt(),
        -1.8 / 1.9f64.sqrt(),
        (-4.0 - 18.0 / 19.0) / (4.0 + 9.0 / 19f64).sqrt(),
    ];
    let [up, down] = residuals(&figure);
    assert!((up / down - (first - middle) / (last - middle)).abs() < 0.01);
}
