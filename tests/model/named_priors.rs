//! Priors by name, tabulated densities and integers.

use autofit::prelude::*;
use autofit::statrs::distribution::{Beta, Cauchy, Exp, Gamma, InverseGamma, StudentsT};
use proptest::prelude::*;

use crate::{Peak, assert_change_refused, seeded};

#[derive(Component, Clone, Debug)]
struct Counted {
    #[prior(integer(-2, 3))]
    count: f64,
    #[prior(half_cauchy(5))]
    scale: Real,
    #[prior(student_t(3, 0, 2.5))]
    twice: f64,
}

#[test]
fn a_named_prior_is_that_of_statrs() {
    assert_eq!(Prior::cauchy(1.0, 2.0), Cauchy::new(1.0, 2.0).unwrap().into());
    assert_eq!(Prior::student_t(3.0, 1.0, 2.0), StudentsT::new(1.0, 2.0, 3.0).unwrap().into());
    assert_eq!(Prior::exponential(2.0), Exp::new(2.0).unwrap().into());
    assert_eq!(Prior::gamma(3.0, 2.0), Gamma::new(3.0, 2.0).unwrap().into());
    assert_eq!(Prior::inverse_gamma(3.0, 2.0), InverseGamma::new(3.0, 2.0).unwrap().into());
    assert_eq!(Prior::beta(3.0, 2.0), Beta::new(3.0, 2.0).unwrap().into());
    assert!((Prior::half_cauchy(5.0).value_at(0.5) - 5.0).abs() < 1e-12);
    assert!((Prior::half_normal(2.0).unit_of(2.0) - 0.682_689_492_137).abs() < 1e-12);
}

#[test]
fn an_impossible_argument_names_the_path() {
    let faults = [
        (Prior::half_normal(0.0), "above 0"),
        (Prior::half_cauchy(-1.0), "above 0"),
        (Prior::student_t(0.0, 0.0, 1.0), "impossible"),
        (Prior::exponential(0.0), "above 0"),
        (Prior::gamma(-1.0, 1.0), "impossible"),
        (Prior::inverse_gamma(1.0, f64::NAN), "finite"),
        (Prior::beta(0.0, 1.0), "impossible"),
        (Prior::integer(0.5, 3.0), "whole numbers"),
        (Prior::integer(3.0, 3.0), "fix a single value"),
        (Prior::integer(0.0, 1e12), "1e9"),
        (Prior::integer(0.0, 5.0).periodic(), "periodic"),
        (Prior::tabulated([0.0, 1.0], [1.0]), "2 values of x, but 1"),
        (Prior::tabulated([0.0], [1.0]), "from 2 to 10,000"),
        (Prior::tabulated((0..).map(f64::from), std::iter::repeat(1.0)), "from 2 to 10,000"),
        (Prior::tabulated([1.0, 1.0], [1.0, 1.0]), "above the one before"),
        (Prior::tabulated([0.0, 1.0], [1.0, -1.0]), "negative"),
        (Prior::tabulated([0.0, 1.0], [1.0, f64::NAN]), "finite"),
        (Prior::tabulated([0.0, 1.0], [0.0, 0.0]), "no weight"),
    ];
    for (prior, phrase) in faults {
        assert_change_refused(
            &Model::<Peak>::new(),
            |m| m.set("sigma", prior),
            &["`sigma`", phrase],
        );
    }
}

#[test]
fn an_integer_is_whole_in_instances_ties_and_assertions() {
    let mut model = Model::<Counted>::new();
    model.set("twice", param("count") * 2.0).unwrap();
    model.add_assertion(param("count").lt(2.9)).unwrap();
    for (step, wanted) in (0..6).zip(-2..) {
        for unit in [1e-9, 1.0 - 1e-9].map(|within| (f64::from(step) + within) / 6.0) {
            let Counted { count, twice, .. } =
                model.instance_from_unit_vector(&[unit, 0.5]).unwrap();
            assert_eq!([count, twice], [wanted, 2 * wanted].map(f64::from));
            assert_eq!(Prior::integer(-2.0, 3.0).value_at(unit), count);
        }
    }
    assert_eq!(model.vector_from_unit_vector(&[0.0, 0.5]).unwrap()[0], -2.0);
    assert_eq!(model.vector_from_unit_vector(&[1.0, 0.5]).unwrap()[0], 3.0);
    let log_mass =
        |count| model.log_prior(&[count, 1.0]).unwrap() - Prior::half_cauchy(5.0).log_density(1.0);
    assert!((log_mass(-2.0) + 6f64.ln()).abs() < 1e-12);
    assert_eq!([1.5, 3.0, -3.0].map(log_mass), [f64::NEG_INFINITY; 3]);
    assert_eq!(Prior::integer(0.0, 9.0).with_limits(1.5, 7.5), Prior::integer(2.0, 7.0));
}

#[test]
fn a_table_ends_where_its_weight_does() {
    let prior = Prior::tabulated(&array![0.0, 1.0, 2.0, 3.0, 4.0], vec![0.0, 0.0, 5.0, 0.0, 0.0]);
    assert_eq!((prior.limits(), prior.log_density(2.0)), ((1.0, 3.0), 0.0));
    assert_eq!([0.0, 0.125, 1.0].map(|unit| prior.value_at(unit)), [1.0, 1.5, 3.0]);
    assert_eq!(prior.to_string(), "tabulated(5 points, 0 to 4)");
    assert_eq!(prior.with_limits(2.0, 9.0).log_density(2.5), 0.0);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_quantiles_of_a_table_agree_with_its_density(
        rows in prop::collection::vec((0.01..3.0, prop_oneof![Just(0.0), 0.1..9.0]), 1..8),
        unit in 0.001..0.999f64,
    ) {
        let rows = [vec![(0.0, 1.0)], rows].concat();
        let x = rows.iter().scan(0.0, |x, (step, _)| Some(*x + step).inspect(|next| *x = *next));
        let prior = Prior::tabulated(x, rows.iter().map(|row| row.1));
        let value = prior.value_at(unit);
        prop_assert!((prior.unit_of(value) - unit).abs() < 1e-12);
        let slope = (prior.value_at(unit + 1e-7) - prior.value_at(unit - 1e-7)) / 2e-7;
        prop_assert!((slope.ln() + prior.log_density(value)).abs() < 1e-4);
    }
}
