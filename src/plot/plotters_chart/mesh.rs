//! Notices an axis whose range is empty or partly NaN. plotters would draw every point at one place.

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::plot::recording::{Form, Shape};

/// The pixels of one axis: its two ends, and the lines of a mesh.
struct MeshAxis {
    start: f64,
    end: f64,
    lines: Vec<f64>,
}

/// The back end never sees a range, only its mesh, which is drawn twice: fine, and then bold. Even
/// the fine mesh of such an axis has just one line, at a place that gives it away.
pub(super) fn check_ranges(shapes: &[Shape]) -> Result<()> {
    let elements = shapes.chunk_by(|a, b| a.element == b.element);
    let meshes = elements.filter_map(|element| Some((element[0].element, mesh(element)?)));
    for ((first, fine), (second, bold)) in meshes.collect_vec().iter().tuple_windows() {
        for (axis, name) in ["x", "y"].into_iter().enumerate().filter(|_| first + 1 == *second) {
            let MeshAxis { start, end, lines } = &fine[axis];
            // plotters puts an empty range at half the length of the axis, and NaN at its start.
            let is_empty = *lines == [((end - start) / 2.0).trunc()];
            // A sound axis may have its only line at the start, if fine lines are switched off.
            let has_fine_lines = fine[1 - axis].lines.len() > bold[1 - axis].lines.len();
            if *lines == bold[axis].lines && (is_empty || (*lines == [*start] && has_fine_lines)) {
                return Err(Error::plot(format!(
                    "the range of the {name} axis is empty, has an end that is NaN, or is too \
                     narrow for the ticks of plotters: give it two different, finite ends, or \
                     rescale the values"
                )));
            }
        }
    }
    Ok(())
}

/// The x and y axes, if the element is a mesh: lines up the whole plotting area, followed by lines
/// across it.
fn mesh(element: &[Shape]) -> Option<[MeshAxis; 2]> {
    let ends = |shape: &Shape| match (&shape.form, &shape.points[..]) {
        (Form::Path { .. }, &[from, to]) => Some([from, to]),
        _ => None,
    };
    let [[_, bottom], [_, top]] = ends(element.first()?)?;
    let [[left, _], [right, _]] = ends(element.last()?)?;
    let [mut x_axis, mut y_axis] = [(left, right), (bottom, top)].map(|(start, end)| MeshAxis {
        start,
        end,
        lines: Vec::new(),
    });
    for shape in element {
        match ends(shape)? {
            line @ [[x, _], _] if line == [[x, bottom], [x, top]] => x_axis.lines.push(x),
            line @ [[_, y], _] if line == [[left, y], [right, y]] => y_axis.lines.push(y),
            _ => return None,
        }
    }
    (left < right && top < bottom).then_some([x_axis, y_axis])
}
