use autofit::prelude::*;

use crate::{Doublet, Peak, spectrum};

#[test]
fn names_become_tex() {
    #[derive(Component, Clone)]
    struct Source {
        sigma: f64,
        theta_e: f64,
        log_flux: f64,
        #[label(r"\chi^2")]
        fit: f64,
        #[label("x_0")]
        centre: (f64, f64),
        mu: [[f64; 1]; 1],
    }
    let mut model = Model::<Source>::new();
    model.set("", Prior::uniform(0.0, 1.0)).unwrap();
    let expected =
        [r"\sigma", r"\theta_{e}", r"log\_flux", r"\chi^2", "{x_0}_{0}", "{x_0}_{1}", r"\mu_{0,0}"];
    assert_eq!(model.labels().unwrap(), expected);
}

#[test]
fn equal_labels_get_superscripts() {
    let mut model = Model::<Doublet>::new();
    model.set_label("left.centre", "x").unwrap();
    model.set_label("*.height", "A^2").unwrap();
    model.set_label("right", "R").unwrap();
    let expected = ["x", "{A^2}^{left}", r"\sigma^{left}", "centre", "{A^2}^{R}", r"\sigma^{R}"];
    assert_eq!(model.labels().unwrap(), expected);
    assert_eq!(spectrum(3).labels().unwrap()[8], r"\sigma^{(2)}");

    let mut named = Model::<Collection<Peak>>::new();
    named.add("H_alpha 50%", Model::<Peak>::new()).unwrap();
    named.add("b", Model::<Peak>::new()).unwrap();
    assert_eq!(named.labels().unwrap()[2], r"\sigma^{H\_alpha\ 50\%}");
}

#[test]
fn siblings_with_one_label_are_still_told_apart() {
    let mut model = Model::<Peak>::new();
    model.set_label("*", "p").unwrap();
    assert_eq!(model.labels().unwrap(), ["p^{centre}", "p^{height}", "p^{sigma}"]);
}
