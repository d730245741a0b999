//! The gradients of the built-in profiles and likelihoods, against differences.

use autofit::prelude::*;
use autofit::{Decay, Logistic, Result, Sine, Step};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{assert_close, dataset, seeded};

/// Lists every number of a profile, including those that a model fixes by default.
trait Fields: Clone {
    fn fields(&mut self) -> Vec<&mut f64>;

    fn zeroed(&self) -> Self {
        let mut zeros = self.clone();
        zeros.fields().into_iter().for_each(|field| *field = 0.0);
        zeros
    }
}

macro_rules! fields {
    ($($type:ty: |$this:ident| $fields:expr;)*) => {$(
        impl Fields for $type {
            fn fields(&mut self) -> Vec<&mut f64> {
                let $this = self;
                $fields.into_iter().collect()
            }
        }
    )*};
}

type Stars = ([Gaussian2d; 2], Vec<Constant>, WhiteNoise);

fields! {
    AnyProfile: |any| match any {
        AnyProfile::Gaussian(p) => vec![&mut p.centre, &mut p.normalization, &mut p.sigma],
        AnyProfile::Exponential(p) => vec![&mut p.centre, &mut p.normalization, &mut p.rate],
        AnyProfile::Lorentzian(p) => vec![&mut p.centre, &mut p.normalization, &mut p.gamma],
        AnyProfile::Voigt(p) => vec![&mut p.centre, &mut p.normalization, &mut p.sigma, &mut p.gamma],
        AnyProfile::Constant(p) => vec![&mut p.level],
        AnyProfile::Polynomial(p) => p.coefficients.iter_mut().chain([&mut p.origin]).collect(),
        AnyProfile::PowerLaw(p) => vec![&mut p.normalization, &mut p.index, &mut p.pivot],
        AnyProfile::WhiteNoise(p) => vec![&mut p.sigma],
        AnyProfile::Sine(p) => vec![&mut p.amplitude, &mut p.period, &mut p.phase, &mut p.origin],
        AnyProfile::Step(p) => vec![&mut p.height, &mut p.position],
        AnyProfile::Logistic(p) => vec![&mut p.centre, &mut p.height, &mut p.width],
        AnyProfile::Decay(p) => vec![&mut p.onset, &mut p.amplitude, &mut p.lifetime],
        _ => unreachable!(),
    };
    Vec<AnyProfile>: |list| list.iter_mut().flat_map(Fields::fields);
    (AnyProfile, [AnyProfile; 2]): |pair| [&mut pair.0].into_iter().chain(&mut pair.1).flat_map(Fields::fields);
    Stars: |stars| stars.0.iter_mut()
        .flat_map(|p| [&mut p.centre_x, &mut p.centre_y, &mut p.normalization, &mut p.sigma])
        .chain(stars.1.iter_mut().map(|sky| &mut sky.level))
        .chain([&mut stars.2.sigma]);
}

fn gradient_of<P: Fields>(analysis: &dyn Analysis<P>, profile: &P) -> Vec<f64> {
    let mut gradient = profile.zeroed();
    let value = analysis.log_likelihood_with_gradient(profile, &mut gradient).unwrap();
    assert_eq!(value.to_bits(), analysis.log_likelihood(profile).to_bits());
    gradient.fields().into_iter().map(|field| *field).collect()
}

/// Compares the first `count` derivatives with central differences.
#[track_caller]
fn assert_gradient<P: Fields>(analysis: &dyn Analysis<P>, profile: &P, count: usize) {
    const STEP: f64 = 1e-6;
    for (axis, found) in gradient_of(analysis, profile).into_iter().enumerate().take(count) {
        let [below, above] = [-STEP, STEP].map(|step| {
            let mut moved = profile.clone();
            *moved.fields()[axis] += step;
            analysis.log_likelihood(&moved)
        });
        // The second term allows for the rounding of the two likelihoods.
        let tolerance = 1e-6 * found.abs() + 1e-14 * above.abs() / STEP;
        assert_close(found, (above - below) / (2.0 * STEP), tolerance);
    }
}

const ALL: usize = usize::MAX;

/// Every profile but the noise, positive for x from 2 to 13.
fn profiles(u: &[f64]) -> Vec<AnyProfile> {
    let (centre, normalization, width) = (4.0 + 6.0 * u[0], 1.0 + 9.0 * u[1], 0.3 + 2.0 * u[2]);
    let (sigma, gamma) = (10_f64.powf(3.0 * u[3] - 2.5), 10_f64.powf(3.0 * u[4] - 2.5));
    vec![
        AnyProfile::Gaussian(Gaussian { centre, normalization, sigma: width }),
        AnyProfile::Exponential(Exponential { centre: centre + 0.5, normalization, rate: width }),
        AnyProfile::Lorentzian(Lorentzian { centre: centre - 0.5, normalization, gamma: width }),
        AnyProfile::Voigt(Voigt { centre: 13.0 - centre, normalization, sigma, gamma }),
        AnyProfile::Constant(Constant { level: width }),
        AnyProfile::Polynomial(Polynomial {
            coefficients: vec![width, u[3], 0.1, 0.01],
            origin: u[4],
        }),
        AnyProfile::PowerLaw(PowerLaw {
            normalization,
            index: 2.0 * u[3] - 1.0,
            pivot: 2.0 + width,
        }),
    ]
}

fn curve_fit(counts: &[u8], kind: usize) -> Result<CurveFit> {
    let x = Array1::linspace(4.0, 11.0, counts.len());
    let y = Array1::from_iter(counts.iter().map(|count| f64::from(*count)));
    let data = Dataset::new(x.clone(), y, (kind != 3).then(|| 1.0 + 0.2 * x))?;
    match kind {
        0 => CurveFit::poisson(&data),
        1 => CurveFit::student_t(&data, 3.5),
        _ => CurveFit::new(&data),
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn each_profile(u in vec(0.0..1.0, 5), counts in vec(0..9_u8, 2..20)) {
        let analysis = curve_fit(&counts, 2)?;
        profiles(&u).iter().for_each(|profile| assert_gradient(&analysis, profile, ALL));
    }

    #[test]
    fn waves_edges_and_decays(u in vec(0.0..1.0, 4), counts in vec(0..9_u8, 2..20)) {
        let analysis = curve_fit(&counts, 2)?;
        let (centre, height, width) = (4.0 + 6.0 * u[0], 10.0 * u[1] - 5.0, 1.0 + 2.0 * u[2]);
        let smooth = vec![
            AnyProfile::Sine(Sine { amplitude: height, period: width, phase: 6.0 * u[3], origin: centre }),
            AnyProfile::Logistic(Logistic { centre, height, width }),
            AnyProfile::Decay(Decay { onset: centre, amplitude: height, lifetime: width }),
        ];
        assert_gradient(&analysis, &smooth, ALL);
        let step = AnyProfile::Step(Step { position: centre, height });
        assert_gradient(&analysis, &step, 1);
        assert!(gradient_of(&analysis, &step)[1].is_nan());
    }

    #[test]
    fn curves(
        u in vec(0.0..1.0, 6),
        (counts, masked) in (vec(0..9_u8, 8..14), vec(proptest::bool::weighted(0.2), 14)),
        (kind, fits_noise) in (0..4_usize, any::<bool>()),
        blur in proptest::option::of((0..3_usize, 1..4_usize, vec(0.1..1.0, 5))),
    ) {
        let mask = (0..counts.len()).map(|index| index != 3 && masked[index]);
        let mut analysis = curve_fit(&counts, kind)?.with_mask(mask)?;
        if let Some((half, oversampling, psf)) = blur {
            analysis = analysis.with_blur(&psf[..=2 * half].to_vec().into(), oversampling)?;
        }
        let mut sum = profiles(&u);
        if kind == 3 || (fits_noise && kind != 0) {
            sum.push(AnyProfile::WhiteNoise(WhiteNoise { sigma: 1.0 + u[5] }));
        }
        assert_gradient(&analysis, &sum, ALL);
        let last = sum.pop().unwrap();
        assert_gradient(&analysis, &(last, [sum[0].clone(), sum[4].clone()]), ALL);
    }

    #[test]
    fn images(
        u in vec(0.0..1.0, 5),
        (rows, columns, counts) in (1..5_usize, 2..6_usize, vec(0..9_u8, 20)),
        (kind, fits_noise) in (0..3_usize, any::<bool>()),
        blur in proptest::option::of((0..2_usize, 0..3_usize, 1..3_usize, vec(0.1..1.0, 15))),
    ) {
        let count = |(row, column)| counts[5 * row + column];
        let pixel = |at| if at != (0, 0) && count(at) == 7 { f64::NAN } else { f64::from(count(at)) };
        let image = Image::new(Array2::from_shape_fn((rows, columns), pixel), None)?.with_noise(1.5)?;
        let analysis = [ImageFit::poisson(&image), ImageFit::student_t(&image, 3.5), ImageFit::new(&image)];
        let mask = Array2::from_shape_fn((rows, columns), |at| at != (0, 0) && count(at) == 8);
        let mut analysis = analysis.into_iter().nth(kind).unwrap()?.with_mask(&mask)?;
        if let Some((down, across, oversampling, psf)) = blur {
            let psf = Array2::from_shape_fn((2 * down + 1, 2 * across + 1), |(i, j)| psf[5 * i + j]);
            analysis = analysis.with_blur(&psf, oversampling)?;
        }
        let star = |x: f64, y: f64| Gaussian2d {
            centre_x: 4.0 * x, centre_y: 3.0 * y, normalization: 5.0 + 20.0 * u[2], sigma: 0.5 + u[3],
        };
        let noise = WhiteNoise { sigma: if fits_noise && kind != 0 { 0.5 + u[4] } else { 0.0 } };
        let stars = ([star(u[0], u[1]), star(u[1], u[4])], vec![Constant { level: 1.0 }], noise);
        assert_gradient(&analysis, &stars, if noise.sigma > 0.0 { ALL } else { 9 });
    }
}

#[test]
fn a_voigt_profile_becomes_each_of_its_limits() -> Result<()> {
    let analysis = curve_fit(&[1, 0, 4, 8, 5, 2, 0], 2)?;
    let (centre, normalization) = (7.3, 9.0);
    let voigt = |sigma, gamma| AnyProfile::Voigt(Voigt { centre, normalization, sigma, gamma });
    let lorentzian = AnyProfile::Lorentzian(Lorentzian { centre, normalization, gamma: 1.0 });
    let expected = gradient_of(&analysis, &lorentzian);
    for sigma in [0.0, 1e-10, 2e-9, 1e-7, 1e-5] {
        let found = gradient_of(&analysis, &voigt(sigma, 1.0));
        [0, 1, 3].iter().zip(&expected).for_each(|(at, own)| assert_close(found[*at], *own, 1e-8));
        assert_close(found[2], 0.0, 1e-4);
    }
    assert_gradient(&analysis, &voigt(1.0, 0.0), 3);
    let [without, with] = [0.0, 1e-7].map(|gamma| analysis.log_likelihood(&voigt(1.0, gamma)));
    assert_close(gradient_of(&analysis, &voigt(1.0, 0.0))[3], (with - without) / 1e-7, 1e-5);
    Ok(())
}

#[test]
fn a_power_law_has_a_gradient_at_zero_and_where_it_is_masked() -> Result<()> {
    let analysis = CurveFit::new(&dataset(&[0.0, 1.0, 2.0], &[9.0, 2.1, 0.6], &[0.5; 3]))?;
    let law = |index| AnyProfile::PowerLaw(PowerLaw { normalization: 2.0, index, pivot: 1.5 });
    assert_gradient(&analysis, &law(0.5), ALL);
    assert_gradient(&analysis, &law(0.0), 1);
    let masked = analysis.with_mask([true, false, false])?;
    [-1.0, 0.0].into_iter().for_each(|index| assert_gradient(&masked, &law(index), ALL));
    Ok(())
}

#[test]
fn a_count_of_zero_has_a_gradient_where_its_mean_is_zero() -> Result<()> {
    let analysis = CurveFit::poisson(&dataset(&[0.0, 1.0, 500.0], &[3.0, 1.0, 0.0], &[]))?;
    let peak = Gaussian { centre: 0.2, normalization: 5.0, sigma: 1.0 };
    assert_gradient(&analysis, &AnyProfile::Gaussian(peak), ALL);
    Ok(())
}

#[test]
fn a_variance_of_zero_has_its_derivative() -> Result<()> {
    struct Scatter(f64);

    impl Profile for Scatter {
        fn add_to(&self, _: &[f64], _: &mut [f64]) {}

        fn extra_variance(&self) -> f64 {
            self.0
        }

        fn add_gradient(&self, _: &[f64], _: &[f64], weight: f64, gradient: &mut Self) -> bool {
            gradient.0 += weight;
            true
        }
    }

    let (analysis, mut gradient) = (CurveFit::new(&dataset(&[0.0], &[3.0], &[2.0]))?, Scatter(0.0));
    analysis.log_likelihood_with_gradient(&Scatter(0.0), &mut gradient).unwrap();
    assert_eq!(gradient.0, 0.5 * (9.0 / 16.0 - 1.0 / 4.0));
    Ok(())
}

#[test]
fn a_profile_without_a_gradient_is_not_evaluated() -> Result<()> {
    struct Own;

    impl Profile for Own {
        fn add_to(&self, _: &[f64], _: &mut [f64]) {
            panic!("it was evaluated");
        }
    }

    impl ImageProfile for Own {
        fn add_to_row(&self, _: &[f64], _: f64, _: &mut [f64]) {
            panic!("it was evaluated");
        }
    }

    let sum = || (Constant { level: 1.0 }, vec![[Own]]);
    let image = ImageFit::poisson(&Image::new(Array2::ones((2, 2)), None)?)?;
    assert_eq!(curve_fit(&[1, 2], 2)?.log_likelihood_with_gradient(&sum(), &mut sum()), None);
    assert_eq!(image.log_likelihood_with_gradient(&sum(), &mut sum()), None);
    Ok(())
}

#[test]
fn a_collection_has_the_gradient_of_its_members() -> Result<()> {
    let mut model = Model::<Collection<AnyProfile>>::new();
    model.add("line", Model::<Gaussian>::new())?;
    model.add("sky", Model::<Constant>::new())?;
    let sum = model.instance_from_vector(&[7.0, 9.0, 1.5, 0.5])?;
    let mut gradient = model.instance_from_vector(&[0.0; 4])?;
    let analysis = curve_fit(&[1, 0, 4, 8, 5, 2, 0], 2)?;
    analysis.log_likelihood_with_gradient(&sum, &mut gradient).unwrap();
    let [list, mut found] = [sum, gradient].map(|all| Vec::from_iter(all.iter().cloned()));
    let found = Vec::from_iter(found.fields().into_iter().map(|field| *field));
    assert_eq!(found, gradient_of(&analysis, &list));
    Ok(())
}
