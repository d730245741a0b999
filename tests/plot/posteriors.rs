//! Corner plots, densities, and the plots of a search's history.

use autofit::prelude::*;

use crate::picture::{BLUE, Picture, RED, assert_near, extent};
use crate::{assert_refused, normals, samples, weighted};

fn pair() -> Samples<Array1<f64>> {
    samples(&normals((500, 2), 1))
}

#[test]
fn a_title_has_the_numbers_of_its_lines_and_of_the_summary() {
    let values = normals((4000, 1), 2).mapv(|x| (0.5 * x).exp());
    let samples = weighted(&values, &values.column(0).mapv(|x| x.recip()));
    let estimate = samples.summary().estimate("0", 1.0).unwrap();
    let picture = Picture::of(&samples.pdf_1d().range("0", 0.0, 4.0));
    assert!(
        picture.says(&format!("= {estimate}").replace('-', "−")),
        "{estimate}: {:?}",
        picture.texts()
    );
    let along = |shape: &[_]| extent(shape, 0).map(|x| picture.fractions([x, 0.0])[0]);
    let fills = picture.fills(BLUE);
    assert_near(along(&fills[0]), [estimate.lower() / 4.0, estimate.upper() / 4.0]);
    assert_near(along(&fills[1]), [estimate.median() / 4.0; 2]);
}

#[test]
fn titles_keep_the_digits_of_extreme_values() {
    let values = normals((2000, 2), 3) * array![0.001, 2e-15] + array![2459000.12, 3e-14];
    let samples = samples(&values);
    let picture = Picture::of(&samples.corner());
    let median = samples.estimate("0", 1.0).unwrap().to_string();
    assert!(median.len() > "2459000.1200".len() && picture.says(median.split(' ').next().unwrap()));
    assert!(picture.says("(3.00 ± 0.20)×10−14") && picture.says("+ 2459000.12"));
}

#[test]
fn only_extreme_values_get_an_offset_or_a_factor_in_a_corner() {
    let ordinary = [(-11.85, 0.5), (17.32, 0.02), (0.016, 0.06), (1234.5, 3.0)];
    let extreme = [(2459000.12, 0.001), (3e-9, 1e-10)];
    // From 8 parameters on, the panels are at their smallest.
    for count in [3, 8] {
        let mut values = normals((200, count), 11);
        let kinds = ordinary[..1].iter().chain(&extreme).chain(ordinary.iter().cycle());
        for (mut column, (centre, width)) in values.columns_mut().into_iter().zip(kinds) {
            column.mapv_inplace(|x| centre + width * x);
        }
        let figure = samples(&values).corner();
        let text = Picture::of(&figure).texts().concat().replace(char::is_whitespace, "");
        // Each extreme value has a note on both its axes, and the tiny one a factor in its title.
        assert_eq!(text.matches("+2459000.12").count(), 2, "{text}");
        assert_eq!(text.matches("×10−9").count(), 3, "{text}");
        assert_eq!(text.matches('×').count(), 3, "{text}");
    }
}

#[test]
fn a_constant_column_is_a_line_beside_the_others() {
    let mut values = normals((500, 2), 4);
    values.column_mut(0).fill(7.0);
    let picture = Picture::of(&samples(&values).corner().label("0", "level"));
    assert!(picture.says("level = 7"), "{:?}", picture.texts());
    let [left, right] = extent(&picture.fills(BLUE)[0], 0).map(|x| picture.fractions([x, 0.0])[0]);
    assert!(0.49 < left && right < 0.51);
}

#[test]
fn a_single_sample_or_one_dominant_weight_is_drawn_as_it_is_and_said() {
    let mut weights = Array1::from_elem(500, 1e-12);
    weights[17] = 1.0;
    for samples in [samples(&array![[1.0, 2.0]]), weighted(&normals((500, 2), 5), &weights)] {
        let picture = Picture::of(&samples.corner());
        assert_eq!(picture.dots(BLUE).len(), 1);
        assert!(picture.says("An effective sample size of 1 is too small"));
    }
}

#[test]
fn awkward_columns_all_draw() {
    let shapes: [fn(f64) -> f64; 6] = [
        f64::signum,
        f64::round,
        |x| x.max(0.0),
        |x| x.recip(),
        |x| 1e-250 * x,
        |x| (40.0 * x).exp(),
    ];
    for count in [12, 300] {
        let base = normals((count, 1), 6);
        let values =
            Array2::from_shape_fn((count, shapes.len()), |(row, i)| shapes[i](base[[row, 0]]));
        for pair in [["0", "1"], ["2", "3"], ["4", "5"]] {
            let picture = Picture::of(&samples(&values).corner().parameters(pair));
            assert!(picture.strokes(BLUE).len() >= 3, "two curves and a contour for {pair:?}");
        }
    }
}

#[derive(Component, Clone, Debug)]
struct Position {
    #[prior(uniform(-5.0, 5.0))]
    x: f64,
    #[prior(log_uniform(1e-4, 1e4))]
    unconstrained: f64,
}

struct WithLatents;

impl Analysis<Position> for WithLatents {
    fn log_likelihood(&self, position: &Position) -> f64 {
        -0.5 * position.x * position.x
    }

    fn latents(&self, position: &Position, latents: &mut Latents) {
        latents.push("root", position.x.sqrt());
        latents.push("pole", position.x.max(0.0).recip());
    }
}

fn nested() -> Samples<Position> {
    DynestyStatic::new()
        .nlive(100)
        .seed(1)
        .quiet()
        .fit(&Model::new(), &WithLatents)
        .unwrap()
        .samples()
}

#[test]
fn a_quantity_that_is_nan_or_infinite_is_named_and_left_out() {
    let samples = nested();
    let picture = Picture::of(&samples.corner());
    assert!(picture.says("root is not shown") && picture.says("pole is not shown"));
    assert_refused(samples.corner().parameters(["root"]), "NaN or infinite");
}

#[test]
fn a_wide_posterior_under_a_log_prior_gets_a_log_axis() {
    let figure = nested().pdf_1d().parameters(["unconstrained"]).without_estimates();
    assert!(Picture::of(&figure).says("10−"));
    assert!(Picture::of(&figure.linear("unconstrained")).says("4000"));
}

#[test]
fn a_prior_is_drawn_on_the_scale_of_the_posterior() {
    let picture = Picture::of(&nested().pdf_1d().parameters(["x"]).with_priors());
    let height = |colour| picture.fractions([0.0, extent(&picture.strokes(colour)[0], 1)[0]])[1];
    // 0.1 against 1/√2π, where the peak from 300 effective samples is good to 6%.
    assert!((height("#707070") / height(BLUE) / 0.2507 - 1.0).abs() < 0.24);
}

#[test]
fn overlays_have_their_own_colours_names_and_parameters() {
    let other = samples(&(normals((500, 3), 7) + 2.0));
    let figure = pair().corner().named("before").overlay(&other).named("after").truth("2", 9.0);
    let picture = Picture::of(&figure);
    assert!(picture.says("before after true value"));
    // Two contours in each joint panel that a result has, a curve in each of its own, and a key.
    assert_eq!([BLUE, RED].map(|colour| picture.strokes(colour).len()), [2 + 2 + 1, 6 + 3 + 1]);
    assert!(Picture::of(&figure.colours(["#111111", "#222222"])).strokes(BLUE).is_empty());
}

#[test]
fn wrong_options_are_refused() {
    let corner = || pair().corner();
    assert_refused(corner().range("0", 1.0, 1.0), "0: the range from 1 to 1");
    assert_refused(corner().range("0", 1.0, -1.0), "reversed");
    assert_refused(corner().log("1"), "at or below 0");
    assert_refused(corner().truth("0", f64::NAN), "finite");
    assert_refused(corner().levels([1.0, 2.0]), "shares of the weight");
    assert_refused(corner().parameters(["2"]), "2");
    assert_refused(corner().parameters(["0"]).label("1", "b"), "among the parameters drawn");
    assert_refused(corner().log_x(), "does not apply to a corner plot");
    assert_refused(pair().pdf_1d().levels([0.5]), "does not apply");
}

#[test]
fn very_many_parameters_are_refused_with_the_remedy() {
    let samples = samples(&normals((20, 5000), 8));
    assert_refused(samples.corner(), "5000 parameters are too many");
    assert_refused(samples.pdf_1d(), ".parameters(");
    assert!(samples.corner().parameters(["4999", "7"]).to_svg().is_ok());
}

#[test]
fn histories_are_drawn_for_the_searches_that_have_them() {
    let search = Emcee::new().nwalkers(8).nsteps(200).seed(1).quiet();
    let chains = search.fit(&Model::new(), &WithLatents).unwrap().samples();
    assert!(Picture::of(&chains.trace()).says("8 walkers"));
    assert!(Picture::of(&chains.autocorrelation().parameters(["x"])).says("τ ="));
    assert!(Picture::of(&nested().run_plot()).says("ln Z = −1."));
    assert_refused(chains.trace().parameters(["x", "root"]), "only free parameters");
    assert_refused(chains.run_plot(), "use `trace`");
    assert_refused(nested().trace(), "use `run_plot`");
}
