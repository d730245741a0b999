//! Figures of Hamiltonian chains, whose history only this crate can build.

use crate::plot::Figure;
use crate::samples::chain_tests::{hamiltonian_draws, samples_of};

fn red_dots(figure: &Figure) -> usize {
    let svg = figure.to_svg().unwrap();
    svg.lines().filter(|line| line.starts_with("<circle") && line.contains("#d55e00")).count()
}

#[test]
fn a_corner_plot_marks_every_divergent_draw_even_in_a_far_tail() {
    let mut draws = hamiltonian_draws(2, 60);
    let divergent = draws.parameters.chunks_mut(2).filter(|point| point[0] < -2.0);
    // Apart from each other, since dots that coincide are drawn once.
    let count = divergent.zip(1..).map(|(point, place)| point[1] = f64::from(9 * place)).count();
    let samples = samples_of(draws);
    let figure = samples.corner().with_divergences();
    assert!(count > 1 && figure.to_svg().unwrap().contains(&format!("{count} divergent draws")));
    assert_eq!((red_dots(&samples.corner()), red_dots(&figure)), (0, count + 1));
    assert_eq!(red_dots(&figure.range("1", -3.0, 10.0)), 2);

    let error = samples.resample(100, 1).unwrap().corner().with_divergences().to_svg().unwrap_err();
    assert!(error.to_string().contains("leave out `with_divergences`"));
}

#[test]
fn hamiltonian_chains_have_traces_and_autocorrelations() {
    let samples = samples_of(hamiltonian_draws(2, 100));
    let samples = samples.with_latent("square", |one| one.get("0").unwrap().powi(2)).unwrap();
    let trace = samples.trace().to_svg().unwrap();
    assert!(["chain 3", "square", "divergent draws"].iter().all(|words| trace.contains(words)));
    assert!(!trace.contains("burn-in"));
    assert!(samples.autocorrelation().to_svg().unwrap().contains("steps"));
    let error = samples_of(hamiltonian_draws(2, 1)).trace().to_svg().unwrap_err();
    assert!(error.to_string().contains("too short"));
}

#[test]
fn a_model_too_large_for_a_corner_plot_has_an_overview() {
    let overview = |dim| samples_of(hamiltonian_draws(dim, 5)).overview();
    assert!(overview(30).is_none());
    assert!(overview(31).unwrap().to_svg().unwrap().contains("value"));
    assert!(overview(500).unwrap().to_svg().unwrap().contains("of 500 parameters"));
}
