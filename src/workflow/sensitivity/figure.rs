//! The figure of a sensitivity map.

use itertools::Itertools;

use super::cell::MapCell;
use super::result::MapData;
use crate::error::Error;
use crate::plot::Figure;
use crate::workflow::grid::heat_map;

impl MapData {
    pub(super) fn figure(&self, of_evidence: bool) -> Figure {
        let gain = |cell: &MapCell| match cell.gains() {
            gains if of_evidence => gains.log_evidence,
            gains => gains.log_likelihood,
        };
        let label = if of_evidence { "gain in ln Z" } else { "gain in max ln L" };
        let varying = self.axes.iter().filter(|axis| axis.varies()).collect_vec();
        let (x, y) = (varying.first().copied().unwrap_or(&self.axes[0]), varying.get(1));
        let rows = y.map_or(1, |y| y.values.len());
        let stacks = self.cells.chunks(self.cells.len() / (x.values.len() * rows));
        // The mean of none is NaN, and so is one that takes in a cell with no gain.
        let mean = |stack: &[MapCell]| {
            let gains = stack.iter().filter(|cell| !cell.is_masked()).map(gain).collect_vec();
            gains.iter().sum::<f64>() / gains.len() as f64
        };
        let values = stacks.clone().map(mean).collect_vec();
        if values.iter().all(|value| value.is_nan()) {
            return Figure::failed(Error::plot("every cell of the map is blank: see its warnings"));
        }

        let Some(y) = y else {
            let shown = (0..values.len()).filter(|at| !values[*at].is_nan()).collect_vec();
            let error = |at: &usize| self.cells[*at].gains().error.max(0.0);
            let errors = shown.iter().map(|at| if of_evidence { error(at) } else { 0.0 });
            let errors = errors.collect_vec();
            let [places, gains] = [&x.values, &values].map(|all| shown.iter().map(|at| all[*at]));
            let figure = Figure::new().horizontal_line(0.0);
            let figure = figure.error_bars(places, gains, &errors, &errors).y_label(label);
            let edges = &x.cells.edges;
            let figure = x.cells.as_x_of(figure);
            return if x.varies() {
                figure.x_range(edges[0], edges[edges.len() - 1])
            } else {
                figure
            };
        };
        let label = if varying.len() > 2 { format!("mean {label}") } else { label.into() };
        let map = heat_map(&x.cells, &y.cells, &values).value_label(label);
        let is_lost = |cell: &MapCell| !cell.is_masked() && gain(cell).is_nan();
        let lost = stacks.positions(|stack| stack.iter().any(is_lost)).collect_vec();
        if lost.is_empty() {
            return map;
        }
        let across = lost.iter().map(|at| x.values[at / rows]);
        let up = lost.iter().map(|at| y.values[at % rows]);
        map.points(across, up).colour("red").named("no converged fit")
    }
}
