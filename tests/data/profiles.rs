//! The built-in profiles against their formulas.

use std::f64::consts::{PI, TAU};

use autofit::prelude::*;
use autofit::{Decay, Logistic, Sine, Step};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{assert_close, seeded};

/// The Voigt series has 40 terms, and each may add a rounding error of 2.2e-16.
const ROUNDING: f64 = 1e-14;

fn at(profile: &dyn Profile, x: f64) -> f64 {
    profile.evaluate(&array![x])[0]
}

/// Also checks that the profile adds to what is there.
#[track_caller]
fn assert_follows(profile: &dyn Profile, x: &[f64], formula: impl Fn(f64) -> f64) {
    let mut twice = vec![0.0; x.len()];
    profile.add_to(x, &mut twice);
    profile.add_to(x, &mut twice);
    for (&x, twice) in x.iter().zip(twice) {
        // An exponent of 600 magnifies the rounding of its argument 600 times.
        assert_close(twice / 2.0, formula(x), 1e-12 * formula(x).abs() + 1e-250);
        assert!(!twice.is_subnormal());
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn each_follows_its_formula(
        x in vec(0.0..100.0f64, 0..30),
        centre in 0.0..100.0f64,
        normalization in -1e3..1e3f64,
        width in (-3.0..2.0f64).prop_map(|power| 10f64.powf(power)),
    ) {
        assert_follows(&Gaussian { centre, normalization, sigma: width }, &x, |x| {
            normalization / (width * TAU.sqrt()) * (-0.5 * ((x - centre) / width).powi(2)).exp()
        });
        assert_follows(&Exponential { centre, normalization, rate: width }, &x, |x| {
            normalization * width * (-width * (x - centre).abs()).exp()
        });
        assert_follows(&Lorentzian { centre, normalization, gamma: width }, &x, |x| {
            normalization / PI * width / ((x - centre).powi(2) + width * width)
        });
        let height = normalization;
        assert_follows(&Logistic { centre, height, width }, &x, |x| {
            height / (1.0 + (-(x - centre) / width).exp())
        });
        let with_edge = [&x[..], &[centre, centre.next_down()]].concat();
        assert_follows(&Step { position: centre, height }, &with_edge, |x| {
            if x < centre { 0.0 } else { height }
        });
        assert_follows(&Decay { onset: centre, amplitude: height, lifetime: width }, &with_edge, |x| {
            if x < centre { 0.0 } else { height * (-(x - centre) / width).exp() }
        });
        let sine = Sine { amplitude: height, period: width, phase: centre, origin: 7.0 };
        for &x in &x {
            let angle = TAU * (x - 7.0) / width + centre;
            assert_close(at(&sine, x), height * angle.sin(), 1e-15 * (200.0 + angle.abs()) * height.abs());
        }
        let index = centre / 10.0 - 5.0;
        assert_follows(&PowerLaw { normalization, index, pivot: width }, &x, |x| {
            normalization * (x / width).powf(index)
        });
        assert_follows(&Polynomial { coefficients: vec![1.0, width, 3.0], origin: -centre }, &x, |x| {
            1.0 + width * (x + centre) + 3.0 * (x + centre).powi(2)
        });
    }
}

#[test]
fn voigt_matches_forty_digit_arithmetic() {
    for (x, sigma, gamma, exact) in [
        (0.0, 1.0, 1.0, 0.2087092805203677),
        (1.5, 0.7, 0.01, 0.059201189887310615),
        (-3.0, 0.2, 2.0, 0.049237807489497826),
        (40.0, 1.0, 0.5, 9.96432967412338e-5),
        (5.0, 1.0, 1e-4, 2.958227295711711e-6),
    ] {
        let voigt = Voigt { centre: 0.0, normalization: 1.0, sigma, gamma };
        assert_close(at(&voigt, x), exact, ROUNDING * at(&voigt, 0.0));
    }
}

#[test]
fn voigt_meets_both_its_limits() {
    let (centre, normalization) = (1.0, 3.0);
    for (x, small) in itertools::iproduct!([1.0, 2.5, 9.0, 1e200], [0.0, 1e-300, 1e-8]) {
        let nearly_gaussian = at(&Voigt { centre, normalization, sigma: 1.0, gamma: small }, x);
        let gaussian = at(&Gaussian { centre, normalization, sigma: 1.0 }, x);
        assert_close(nearly_gaussian, gaussian, ROUNDING + small);
        assert!(nearly_gaussian >= 0.0);
        let nearly_lorentzian = at(&Voigt { centre, normalization, sigma: small, gamma: 1.0 }, x);
        assert_close(
            nearly_lorentzian,
            at(&Lorentzian { centre, normalization, gamma: 1.0 }, x),
            ROUNDING,
        );
    }
}

#[test]
fn impossible_parameters_give_nan() {
    let (centre, normalization) = (0.0, 1.0);
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let profiles: [&dyn Profile; 8] = [
            &Sine { amplitude: 1.0, period: bad, phase: 0.0, origin: 0.0 },
            &Logistic { centre, height: 1.0, width: bad },
            &Decay { onset: 2.0, amplitude: 1.0, lifetime: bad },
            &Gaussian { centre, normalization, sigma: bad },
            &Exponential { centre, normalization, rate: bad },
            &Lorentzian { centre, normalization, gamma: bad },
            &Voigt { centre, normalization, sigma: bad, gamma: bad },
            &PowerLaw { normalization, index: 2.0, pivot: bad },
        ];
        assert!(profiles.into_iter().all(|profile| at(profile, 1.0).is_nan()));
    }
    assert!(at(&Voigt { centre, normalization, sigma: -1.0, gamma: 1.0 }, 1.0).is_nan());
    assert!(at(&Voigt { centre, normalization, sigma: 1.0, gamma: -1.0 }, 1.0).is_nan());
    assert!(at(&Gaussian { centre: f64::NAN, normalization, sigma: 1.0 }, 1.0).is_nan());
    assert_eq!(at(&Gaussian { centre, normalization, sigma: 1.0 }, f64::INFINITY), 0.0);
    assert!(at(&Step { position: f64::NAN, height: 1.0 }, 1.0).is_nan());
    assert!(at(&Decay { onset: f64::NAN, amplitude: 1.0, lifetime: 1.0 }, 1.0).is_nan());

    let power = |index, x| at(&PowerLaw { normalization, index, pivot: 1.0 }, x);
    assert_eq!([power(2.0, 0.0), power(0.0, 0.0), power(-1.0, 0.0)], [0.0, 1.0, f64::INFINITY]);
    assert!(power(0.5, -1.0).is_nan());
}

#[test]
fn groups_sum_and_name_their_members() -> autofit::Result<()> {
    let level = |level| Constant { level };
    let nested = (vec![level(1.0), level(2.0)], [level(4.0)], [WhiteNoise { sigma: 3.0 }; 2]);
    assert_eq!((at(&nested, 0.0), nested.extra_variance()), (7.0, 18.0));
    assert_eq!(at(nested.parts()[1].1, 0.0), 4.0);

    let mut model = Model::<Collection<AnyProfile>>::new();
    model.add("trend", Model::<Polynomial>::new())?;
    model.resize("trend.coefficients", 2)?;
    model.add("scatter", Model::<WhiteNoise>::new())?;
    let curve = model.instance_from_vector(&[1.0, 2.0, 0.5])?;
    assert_eq!((at(&curve, 10.0), curve.extra_variance()), (21.0, 0.25));
    assert_eq!(curve.parts()[0].0, "trend");
    Ok(())
}

#[test]
fn a_sine_stays_within_its_amplitude_after_any_number_of_turns() {
    let sine = Sine { amplitude: 2.0, period: 4.0, phase: 0.0, origin: 0.0 };
    assert_close(at(&sine, 4e12 + 1.0), 2.0, 1e-15);
    for power in 0..300 {
        let x = 1.234_567_890_123_456 * 10f64.powi(power);
        assert!(at(&sine, x).abs() <= 2.0 && at(&sine, -x).abs() <= 2.0, "{x}");
    }
}

#[test]
fn a_struct_named_like_a_built_in_profile_keeps_its_place() -> autofit::Result<()> {
    #[derive(Component, Clone)]
    struct Step {
        #[prior(uniform(0.0, 1.0))]
        position: f64,
        #[prior(uniform(0.0, 1.0))]
        height: f64,
    }
    #[derive(Component, Clone)]
    enum Shape {
        BuiltIn(AnyProfile),
        Own(Step),
    }
    let mut shapes = Model::<Vec<Shape>>::new();
    shapes.resize("", 0)?;
    shapes.add("0", Model::<Step>::new())?;
    shapes.add("1", Model::<Sine>::new())?;
    let shapes = shapes.instance_from_prior_medians()?;
    assert!(matches!(shapes[..], [Shape::Own(_), Shape::BuiltIn(AnyProfile::Sine(_))]));

    // A stored struct is read as the variant that has its fields.
    let stored = Model::<Exponential>::new().to_json().replace("Exponential", "Decay");
    let read = Model::<AnyProfile>::from_json(&stored)?.instance_from_prior_medians()?;
    assert!(matches!(read, AnyProfile::Exponential(_)));
    Ok(())
}
