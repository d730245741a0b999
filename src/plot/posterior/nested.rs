//! The run plot of nested sampling, like dynesty's `runplot`.

use itertools::{Itertools, izip};

use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::geometry::Point;
use crate::plot::layout::{Axis, AxisScale, Mark, Panel, PanelGrid, PanelTitle};
use crate::plot::render::Pen;
use crate::samples::{History, Samples, with_error};

pub(super) fn run(samples: &Samples, colour: Colour) -> Result<PanelGrid> {
    let draws = samples.draws();
    let Some(History::Nested(run)) = &draws.history else {
        return Err(Error::plot(
            "a run plot needs the history of DynestyStatic or DynestyDynamic, and these samples \
             have none (for Emcee or Nuts, use `trace`)",
        ));
    };
    let minus_log_volumes = run.log_volumes.iter().map(|log_volume| -log_volume).collect_vec();
    let scale = AxisScale::around(&[&minus_log_volumes[..], &[0.0]].concat(), false, 0.0)?;
    let x = Axis::new(scale, r"$-\ln X$, where $X$ is the share of the prior that is left");
    let along = |heights: &mut dyn Iterator<Item = f64>| {
        izip!(&minus_log_volumes, heights).map(|(x, y)| [*x, y]).collect()
    };
    let best = draws.log_likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let weights = samples.weights();
    let mut evidence = weights.iter().scan(0.0, |total, weight| {
        *total += weight;
        Some(*total)
    });
    let curves: [(&str, Vec<Point>); 4] = [
        ("live points", along(&mut run.live_counts.iter().map(|count| f64::from(*count)))),
        (r"$L / L_{\rm max}$", along(&mut draws.log_likelihoods.iter().map(|l| (l - best).exp()))),
        // Each point spans 1 / (live points) in ln X, so this is the weight per unit of ln X.
        ("weight", along(&mut izip!(&weights, &run.live_counts).map(|(w, n)| w * f64::from(*n)))),
        (r"$Z / Z_{\rm total}$", along(&mut evidence)),
    ];
    let mut panels = Vec::new();
    for (name, curve) in curves {
        let highest = curve.iter().map(|point| point[1]).fold(0.0, f64::max);
        let area = curve.iter().map(|&[x, y]| [x, 0.0, y]).collect_vec();
        let marks = vec![
            Mark::band(&area, colour.with_opacity(0.18)),
            Mark::Line(curve, Pen::solid(colour, 1.3)),
        ];
        panels.push(Panel::new(
            x.clone(),
            Axis::new(AxisScale::new(0.0, 1.15 * highest, false)?, name),
            marks,
        ));
    }
    if let (Some(value), Some(error)) = (samples.log_evidence(), samples.log_evidence_error()) {
        let value = with_error(value, Some(error)).replace('-', "−");
        panels[0].titles.push(PanelTitle { value: Some(value), ..PanelTitle::named(r"$\ln Z$") });
    }
    Ok(PanelGrid::stack(panels, [380.0, 66.0]))
}
