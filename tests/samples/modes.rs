//! Separate peaks are found and reported, and a single one is never split.

use std::f64::consts::TAU;

use autofit::prelude::*;

use crate::synthetic::{Random, drawn, from_rows, model_of, warning, wide};
use crate::{Pair, Pairs, assert_near};

type Shape = fn(&mut Random) -> Vec<f64>;

/// The message, without the pointer that must follow it.
fn modes_warning<T>(samples: &Samples<T>) -> String {
    let shown =
        warning(samples, "separate modes").unwrap_or_else(|| panic!("no warning in {samples}"));
    shown.strip_suffix(" [see docs/warnings.md#several-modes]").expect(&shown).into()
}

/// 70% about a = −5, and 30% about a = 5.
fn two_peaks() -> Samples<Pair> {
    let mut random = Random::new(1);
    let centre = |row: usize| if row < 1400 { -5.0 } else { 5.0 };
    let row = |row| vec![centre(row) + 0.1 * random.normal(), 30.0 + random.normal()];
    from_rows(&Model::new(), &Vec::from_iter((0..2000).map(row)), &[1.0; 2000])
}

#[test]
fn each_mode_has_its_share_and_summary() {
    let whole = two_peaks().with_latent("double", |pair| 2.0 * pair.a).unwrap();
    let modes = whole.with_paths(["double", "b"]).unwrap().modes();
    assert_eq!((modes.len(), whole.share()), (2, 1.0));
    for (mode, (share, centre)) in modes.iter().zip([(0.7, -5.0), (0.3, 5.0)]) {
        assert_near(mode.share(), share, 1e-9);
        assert_near(mode.effective_sample_size(), 2000.0 * share, 1e-6);
        // Four standard errors of a median.
        let tolerance = 4.0 * 1.25 * 0.1 / (2000.0 * share).sqrt();
        assert_near(mode.median_pdf().a, centre, tolerance);
        assert_near(mode.vector(Statistic::MedianPdf)[0], 2.0 * centre, 2.0 * tolerance);
        assert_eq!(mode.paths(), ["double", "b"]);
        assert_eq!(mode.modes().len(), 1);
        assert_eq!(mode.modes()[0].share(), mode.share());
        assert_eq!(mode.resample(100, 1).unwrap().share(), mode.share());
        assert!(mode.to_string().contains("One mode, with") && warning(mode, "").is_none());
    }
}

#[test]
fn the_warning_and_the_table_show_the_modes() {
    let samples = two_peaks();
    let message = modes_warning(&samples);
    assert!(message.contains("2 separate modes, with shares of 70% and 30%. They differ in `a`."));
    assert!(message.contains("samples.modes()") && !message.contains("swapped"), "{message}");
    let table = samples.to_string();
    let row = table.lines().rfind(|line| line.starts_with("a ")).unwrap();
    for mode in samples.modes() {
        assert!(row.contains(&mode.estimate("a", 1.0).unwrap().to_string()), "{table}");
    }
}

#[test]
fn connected_shapes_are_one_mode() {
    fn ring(random: &mut Random, turns: f64) -> Vec<f64> {
        let (angle, radius) = (random.uniform(0.0, turns * TAU), 1.0 + 1e-3 * random.normal());
        vec![radius * angle.cos(), radius * angle.sin()]
    }
    let shapes: [(&str, Shape); 11] = [
        ("banana", |r| {
            let x = r.normal();
            vec![x, 10.0 * x * x + 0.01 * r.normal()]
        }),
        ("flat banana", |r| {
            let x = r.uniform(-1.0, 1.0);
            vec![x, x * x + 1e-3 * r.normal()]
        }),
        ("funnel", |r| {
            let v = 3.0 * r.normal();
            vec![v, (v / 2.0).exp() * r.normal()]
        }),
        ("ring", |r| ring(r, 1.0)),
        ("arc", |r| ring(r, 0.75)),
        ("Cauchy", |r| vec![r.normal() / r.normal(), r.normal() / r.normal()]),
        ("flat", |r| vec![r.uniform(0.0, 1.0), r.uniform(0.0, 1.0)]),
        ("cut", |r| {
            let (a, b) = (r.normal().abs(), r.normal().abs());
            vec![a.min(b), a.max(b)]
        }),
        ("spike on a slab", |r| vec![r.normal() * if r.chance(0.5) { 1e-3 } else { 1.0 }, 0.5]),
        ("whole numbers", |r| vec![(1.5 * r.normal()).round(), r.normal()]),
        ("exact line", |r| {
            let x = r.normal();
            vec![x, 0.1 - 3.0 * x]
        }),
    ];
    for (name, shape) in shapes {
        for (seed, count) in (0..20).zip([100, 500, 2000, 10_000].into_iter().cycle()) {
            assert_eq!(drawn(&wide(2), count, seed, &shape).modes().len(), 1, "{name}, {seed}");
        }
    }
}

#[test]
fn repeats_grids_and_heavy_weights_are_not_modes() {
    let mut random = Random::new(1);
    let rows = Vec::from_iter((0..300).map(|_| vec![random.normal(), random.normal()]));
    let stuck = rows.iter().flat_map(|row| vec![row.clone(); 1 + (row[0].powi(4) as usize)]);
    let stuck = Vec::from_iter(stuck);
    assert_eq!(from_rows(&wide(2), &stuck, &vec![1.0; stuck.len()]).modes().len(), 1);

    let weights = Vec::from_iter(rows.iter().map(|row| (0.45 * row[0] * row[0]).exp()));
    assert_eq!(from_rows(&wide(2), &rows, &weights).modes().len(), 1);

    let grid = Vec::from_iter((0..3600).map(|at| vec![f64::from(at / 60), f64::from(at % 60)]));
    let peaks = |centres: &[f64]| {
        let density = |row: &Vec<f64>| -> f64 {
            let squares = |at: &f64| (row[0] - at).powi(2) + (row[1] - 30.0).powi(2);
            centres.iter().map(|at| (-squares(at) / 18.0).exp()).sum()
        };
        from_rows(&wide(2), &grid, &Vec::from_iter(grid.iter().map(density))).modes().len()
    };
    assert_eq!((peaks(&[30.0]), peaks(&[12.0, 48.0])), (1, 2));
}

#[test]
fn degenerate_samples_are_one_mode() {
    let mut dominant = vec![1e-30; 200];
    dominant[7] = 1.0;
    let spread = Vec::from_iter((0..200).map(|row| vec![f64::from(row % 2), f64::from(row)]));
    let huge = model_of(&vec![Prior::uniform(-1e300, 1e300); 2]);
    for samples in [
        from_rows(&wide(2), &[vec![1.0, 2.0]], &[1.0]),
        from_rows(&wide(2), &vec![vec![1.0, 2.0]; 200], &[1.0; 200]),
        from_rows(&wide(2), &spread, &dominant),
        drawn(&huge, 200, 1, &|r| vec![1e290 * r.normal(), 1e-300 * r.normal()]),
    ] {
        let modes = samples.modes();
        assert_eq!((modes.len(), modes[0].len(), modes[0].share()), (1, samples.len(), 1.0));
        assert!(!samples.to_string().contains("mode"));
    }
}

#[test]
fn angles_wrap_and_logarithmic_parameters_span_decades() {
    let angles = model_of(&vec![Prior::uniform(0.0, TAU).periodic(); 2]);
    let count = |draw: Shape| {
        let wrapped = |r: &mut Random| draw(r).iter().map(|x| x.rem_euclid(TAU)).collect();
        drawn(&angles, 2000, 1, &wrapped).modes().len()
    };
    assert_eq!(count(|r| vec![0.1 * r.normal(), 0.1 * r.normal()]), 1);
    assert_eq!(
        count(|r| vec![0.1 * r.normal() + if r.chance(0.5) { 3.0 } else { 0.0 }, r.normal()]),
        2
    );
    let band: Shape = |r| {
        let angle = r.uniform(0.0, TAU);
        vec![angle, angle + 2.0 + 0.01 * r.normal()]
    };
    assert_eq!(count(band), 1);

    let decades = model_of(&[Prior::log_uniform(1e-30, 1e30)]);
    let samples = drawn(&decades, 2000, 1, &|r| vec![(20.0 * r.sign() + 4.0 * r.normal()).exp()]);
    assert_eq!(samples.modes().len(), 2);
}

#[test]
fn a_light_mode_is_found() {
    for seed in 0..10 {
        let draw = |r: &mut Random| vec![r.normal() + if r.chance(0.01) { 15.0 } else { 0.0 }];
        let modes = drawn(&wide(1), 10_000, seed, &draw).modes();
        assert_near(modes[1].share(), 0.01, 4.0 * 0.001);
    }
}

#[test]
fn true_log_likelihoods_hide_no_mode() {
    for (share, apart, seed) in itertools::iproduct!([0.5, 0.2, 0.01], [8.0, 100.0], 0..5) {
        let draw =
            |r: &mut Random| vec![r.normal() + apart * f64::from(r.chance(share)), r.normal()];
        let points = drawn(&wide(2), 10_000, seed, &draw).parameters();
        let log_likelihoods = points.map_axis(autofit::ndarray::Axis(1), |x| {
            let peak = |at: f64| (-0.5 * ((x[0] - at).powi(2) + x[1] * x[1])).exp();
            ((1.0 - share) * peak(0.0) + share * peak(apart)).ln()
        });
        let told = Samples::from_arrays(&wide(2), &points, &log_likelihoods, &Array1::ones(10_000));
        let untold = drawn(&wide(2), 10_000, seed, &draw).modes().len();
        assert_eq!(told.unwrap().modes().len(), untold, "{share}, {apart}, {seed}");
        assert!(untold == 2 || (share, apart) == (0.01, 8.0));
    }
}

#[test]
fn a_mode_that_lies_across_the_gap_between_two_others_stays_whole() {
    let draw = |r: &mut Random| match r.chance(0.06) {
        true => vec![8.0 * r.normal(), 12.0 + r.normal()],
        false => vec![30.0 * r.sign() + 0.1 * r.normal(), 4.0 * r.normal()],
    };
    for seed in 0..10 {
        assert_eq!(drawn(&wide(2), 4000, seed, &draw).modes().len(), 3, "{seed}");
    }
}

#[test]
fn a_table_of_many_modes_and_parameters_is_cut_short() {
    let draw = |r: &mut Random| {
        let mut point = Vec::from_iter((0..100).map(|_| r.normal()));
        point[99] += 30.0 * r.uniform(0.0, 12.0).floor();
        point
    };
    let samples = drawn(&wide(100), 1200, 1, &draw);
    let table = samples.to_string();
    let (_, apart) = table.split_once("blends 12 separate modes").expect(&table);
    assert!(apart.lines().count() < 45 && apart.contains("\n99 ") && apart.contains("left out"));
    assert!(modes_warning(&samples).contains("and 6 more. They differ in `99`."));
}

/// Two Gaussians 10σ apart in a random direction, then stretched by up to 1,000 along random axes.
fn oblique(dim: usize, share: f64, seed: u64) -> Samples<Vec<f64>> {
    let mut random = Random::new(seed);
    let mut unit = || {
        let vector = Array1::from_iter((0..dim).map(|_| random.normal()));
        &vector / vector.dot(&vector).sqrt()
    };
    let (apart, mirrors) = (unit() * 10.0, Vec::from_iter((0..dim).map(|_| unit())));
    let widths = Array1::logspace(10.0, 0.0, 3.0, dim);
    let draw = |r: &mut Random| {
        let mut point = Array1::from_iter((0..dim).map(|_| r.normal()));
        point.scaled_add(f64::from(r.chance(share)), &apart);
        point *= &widths;
        for mirror in &mirrors {
            let along = point.dot(mirror);
            point.scaled_add(-2.0 * along, mirror);
        }
        point.to_vec()
    };
    drawn(&wide(dim), 4000, !seed, &draw)
}

#[test]
fn modes_that_overlap_in_every_parameter_are_found() {
    for (dim, share, seed) in itertools::iproduct!([2, 5, 10], [0.5, 0.2, 0.05], 0..3) {
        let modes = oblique(dim, share, seed).modes();
        assert_eq!(modes.len(), 2, "{dim} parameters, share {share}, seed {seed}");
        assert_near(modes[1].share(), share, 4.0 * (share * (1.0 - share) / 4000.0).sqrt());
    }
}

#[test]
#[ignore = "prints the rates in docs/results.md"]
fn rates_by_separation_and_dimension() {
    let found = |draw: &dyn Fn(u64) -> Samples<Vec<f64>>| {
        (500..520).filter(|seed| draw(*seed).modes().len() == 2).count()
    };
    for share in [0.5, 0.2, 0.05] {
        let by_dimension = [2, 5, 10, 20, 50].map(|dim| found(&|seed| oblique(dim, share, seed)));
        let by_separation = [4.0, 5.0, 6.0, 8.0].map(|apart| {
            let draw = |r: &mut Random| vec![r.normal() + apart * f64::from(r.chance(share))];
            found(&|seed| drawn(&wide(1), 4000, seed, &draw))
        });
        println!("share {share}: of 20, {by_separation:?} by separation, {by_dimension:?} oblique");
        assert_eq!((by_dimension[0], by_separation[3]), (20, 20));
    }
}

/// Components of these values, each ± 0.1, in any order.
fn shuffled(random: &mut Random, components: &[&[f64]]) -> Vec<f64> {
    let mut components = components.to_vec();
    random.shuffle(&mut components);
    components.concat().iter().map(|value| value + 0.1 * random.normal()).collect()
}

fn assertion(low: &str, high: &str) -> String {
    format!("model.add_assertion(param({low:?}).lt(param({high:?})))?;")
}

#[test]
fn swapped_components_are_ordered_by_the_parameter_that_separates_best() {
    let draw = |r: &mut Random| shuffled(r, &[&[1.0, 20.0], &[2.0, 10.0]]);
    let mut model = Model::<Pairs>::new();
    let message = modes_warning(&drawn(&model, 2000, 1, &draw));
    assert!(message.ends_with(&format!("`{}`", assertion("left.b", "right.b"))), "{message}");

    // With unlike priors, an order would change the model.
    model.set("left.a", Prior::uniform(-50.0, 50.0)).unwrap();
    assert!(!modes_warning(&drawn(&model, 2000, 1, &draw)).contains("swapped"));
}

#[test]
fn three_components_and_two_kinds_each_get_their_order() {
    let mut list = Model::<Vec<Pair>>::new();
    list.resize("", 3).unwrap();
    // The widest gap is in `a`, but only `b` orders all three.
    let draw = |r: &mut Random| shuffled(r, &[&[1.0, 20.0], &[1.0, 23.0], &[50.0, 26.0]]);
    let message = modes_warning(&drawn(&list, 3000, 1, &draw));
    let code = format!("`{} {}`", assertion("0.b", "1.b"), assertion("1.b", "2.b"));
    assert!(message.contains("6 separate modes") && message.ends_with(&code), "{message}");

    let draw = |r: &mut Random| {
        [shuffled(r, &[&[1.0], &[9.0]]), shuffled(r, &[&[20.0], &[24.0]])].concat()
    };
    let message = modes_warning(&drawn(&wide(4), 3000, 1, &draw));
    let code = format!("`{} {}`", assertion("0", "1"), assertion("2", "3"));
    assert!(message.contains("4 separate modes") && message.ends_with(&code), "{message}");
}

#[test]
fn no_assertion_is_printed_where_none_would_do() {
    let mut list = Model::<Vec<Pair>>::new();
    list.resize("", 3).unwrap();
    let draw = |r: &mut Random| shuffled(r, &[&[1.0, 20.0], &[1.0, 30.0], &[9.0, 20.0]]);
    let message = modes_warning(&drawn(&list, 3000, 1, &draw));
    assert!(message.contains("swapped") && !message.contains("add_assertion"), "{message}");
}

#[test]
fn names_in_an_assertion_are_rust_strings() {
    let mut model = Model::<Collection<Pair>>::new();
    for name in [r#"<b>"x""#, r"y\z"] {
        model.add(name, Model::<Pair>::new()).unwrap();
    }
    let samples = drawn(&model, 2000, 1, &|r| shuffled(r, &[&[1.0, 20.0], &[2.0, 10.0]]));
    assert!(modes_warning(&samples).contains(r#"param("<b>\"x\".b").lt(param("y\\z.b"))"#));
}
