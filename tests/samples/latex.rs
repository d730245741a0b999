//! LaTeX rows and tables.

use std::process::Command;

use autofit::prelude::*;

use crate::{Pair, equal, normal_grid, single};

fn samples() -> Samples<Pair> {
    let mut model = Model::<Pair>::new();
    model.set_label("a", r"\sigma_0").unwrap();
    model.set_label("b", "N").unwrap();
    let unit = normal_grid(20_001);
    equal(&model, &[&unit * 0.137 + 50.085, (&unit * 0.5).exp() * 3e-14])
}

#[test]
fn a_row_has_labels_digits_prefix_and_suffix() {
    let latex = samples().latex().prefix("Star & ").suffix(r" \\");
    assert_eq!(
        latex.row().unwrap(),
        r"Star & $\sigma_0$ = $50.09 \pm 0.14$ & $N$ = $(3.0^{+1.9}_{-1.2}) \times 10^{-14}$ \\"
    );
    let bare = samples().with_paths(["a"]).unwrap().latex().names(LatexNames::Hidden);
    assert_eq!(bare.clone().sigma(3.0).row().unwrap(), r"$50.09 \pm 0.41$");
    assert!(bare.sigma(-1.0).row().is_err());
}

#[test]
fn a_table_has_a_line_for_each_quantity() {
    let table = samples().latex().names(LatexNames::Paths).sigma(2.0).table().unwrap();
    let lines: Vec<_> = table.lines().collect();
    assert_eq!(lines[0], r"\begin{tabular}{lc}");
    assert_eq!(lines[2], r"Parameter & Median ($2\sigma$) \\");
    assert_eq!(lines[4], r"a & $50.09 \pm 0.27$ \\");
    assert_eq!(lines[6..], [r"\hline", r"\end{tabular}"]);
}

#[test]
fn a_cell_shows_the_table_as_plain_text() {
    let latex = samples().latex();
    // What it prints can be read only from another process.
    if std::env::var_os("AUTOFIT_TEST_DISPLAY").is_some() {
        return latex.suffix("EVCXR_END_CONTENT").evcxr_display();
    }
    let mut test = Command::new(std::env::current_exe().unwrap());
    test.args(["--exact", "latex::a_cell_shows_the_table_as_plain_text", "--nocapture"]);
    let output = test.env("AUTOFIT_TEST_DISPLAY", "latex").output().unwrap().stdout;
    let output = String::from_utf8(output).unwrap();
    assert!(output.contains(&format!("text/plain\n{}", latex.table().unwrap())), "{output}");
    assert_eq!(output.matches("EVCXR_END_CONTENT").count(), 1);
}

/// Names and labels that would each break a document, and their LaTeX as labels.
const AWKWARD: [(&str, &str); 14] = [
    ("max_flux_50%", r"$\mathrm{max}_f\mathrm{lux}_50\%$"),
    ("R&D #1", r"$R\&D \#1$"),
    ("[Fe/H]", "$[Fe/H]$"),
    ("$x_0$", "$x_0$"),
    (r"cost\_$", r"$\mathrm{cost}\_\$$"),
    ("a~b<c|d", "$a~b<c|d$"),
    ("Δλ (Å)", r"${\Delta}{\lambda} ({\mbox{Å}})$"),
    (r"f_{50%}", r"$f_{50\%}$"),
    (r"x^a^b_c_d", r"$x^a{}^b_c{}_d$"),
    (r"x_{", r"x\_\{"),
    (r"x^", r"x\textasciicircum{}"),
    (r"y\", r"y\textbackslash{}"),
    (r"M_\odot^{left}", r"$M_\odot^{\mathrm{left}}$"),
    (r"T_\text{eff}", r"$T_{\mathrm{eff}}$"),
];

fn labelled(label: &str) -> Samples<Pair> {
    let mut model = single(Prior::uniform(-9.0, 9.0));
    model.set_label("a", label).unwrap();
    equal(&model, &[normal_grid(101)])
}

#[test]
fn awkward_labels_are_escaped() {
    for (label, wanted) in AWKWARD {
        let row = labelled(label).latex().row().unwrap();
        assert_eq!(row.split_once(" = ").unwrap().0, wanted);
    }
}

#[test]
fn names_are_text() {
    let samples = labelled("x").with_latent("max_flux 50% & #σ", |pair| pair.a).unwrap();
    assert!(samples.latex().row().unwrap().contains(r"& max\_flux 50\% \& \#$\sigma$ = "));
}

#[test]
#[ignore = "needs pdflatex"]
fn awkward_names_compile_with_pdflatex() {
    let mut body = samples().latex().table().unwrap();
    for (name, _) in AWKWARD {
        let mut model = Model::<Collection<Pair>>::new();
        model.add(name, single(Prior::uniform(-9.0, 9.0))).unwrap();
        model.add("other", single(Prior::uniform(-9.0, 9.0))).unwrap();
        body += &equal(&model, &[normal_grid(9), normal_grid(9)]).latex().table().unwrap();
        let latex = labelled(name).with_latent(name, |pair| pair.a * 1e30).unwrap().latex();
        let (table, row) = (latex.table().unwrap(), latex.row().unwrap());
        body += &format!("\n\n{table}\n\n\\begin{{tabular}}{{cc}}{row}\\end{{tabular}}");
    }
    let folder = tempfile::tempdir().unwrap();
    let document =
        format!("\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}");
    std::fs::write(folder.path().join("paper.tex"), document).unwrap();
    let mut pdflatex = Command::new("pdflatex");
    pdflatex.args(["-interaction=nonstopmode", "-halt-on-error", "paper.tex"]);
    let output = pdflatex.current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
}

#[test]
fn other_summaries_can_be_chosen() {
    let latex = |values| samples().latex().names(LatexNames::Hidden).values(values);
    let row = |values| latex(values).row().unwrap();
    // The log-normal has a mean of 3 e^(1/8) = 3.40, and a standard deviation of 1.81.
    assert_eq!(row(LatexValues::Mean), r"$50.09 \pm 0.14$ & $(3.4 \pm 1.8) \times 10^{-14}$");
    assert!(
        row(LatexValues::Hdi(0.95)).starts_with("$[49.82, 50.35]$ & $[{0.8 \\times 10^{-14}}, ")
    );
    assert_eq!(row(LatexValues::Quantile(0.95)), r"$50.31$ & ${6.8 \times 10^{-14}}$");
    let best = format!("${:.2}$ & ", samples().max_log_likelihood().a);
    assert!(row(LatexValues::MaxLogLikelihood).starts_with(&best));
    assert!(row(LatexValues::MaxLogPosterior).starts_with(&best));

    let table = |values| latex(values).sigma(2.0).table().unwrap();
    assert!(
        table(LatexValues::Mean).contains("Mean ($\\pm 2$ s.d.) \\\\\n\\hline\n$50.09 \\pm 0.27$")
    );
    assert!(table(LatexValues::Hdi(0.9)).contains(r"HDI (90\%) \\"));
    assert!(table(LatexValues::MaxLogLikelihood).contains(r"Best fit \\"));
    assert!(latex(LatexValues::Hdi(95.0)).row().is_err());
    assert!(latex(LatexValues::Mean).sigma(-1.0).row().is_err());
}
