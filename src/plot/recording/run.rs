//! Calls the user's drawing code, and turns its failures into errors.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use itertools::Itertools;
use plotters::coord::Shift;
use plotters::drawing::DrawingArea;

use super::canvas::{Canvas, PointLog, Recording};
use super::shape::{Form, Shape};
use crate::error::{Error, Result, panic_message};
use crate::plot::geometry::Rect;
use crate::plot::render::Anchor;
use crate::text::Topic;

/// What the user's closure returns. Any error converts to it with `?`.
pub(in crate::plot) type DrawOutcome = Result<(), Box<dyn std::error::Error>>;

/// The shapes that `draw` makes, and the points of the data that reach `log` meanwhile.
pub(in crate::plot) fn record(
    size: (u32, u32),
    log: PointLog,
    draw: impl FnOnce(&DrawingArea<Canvas, Shift>) -> DrawOutcome,
) -> Result<Recording> {
    let canvas = Rc::new(RefCell::new(Canvas::new(size, log)));
    let (area, pending) = (DrawingArea::from(&canvas), canvas.borrow().pending.clone());
    let outcome = thread::scope(|scope| {
        let _running = watch(scope, pending);
        catch_unwind(AssertUnwindSafe(|| draw(&area)))
    });
    let mut recording = canvas.borrow_mut().finish()?;
    outcome
        .map_err(|panic| panic_error(panic_message(&*panic)))?
        .map_err(|error| Error::plot(format!("the closure failed: {error}")))?;
    fit_legends(&mut recording.shapes);
    Ok(recording)
}

fn panic_error(message: &str) -> Error {
    let remedy = if message.contains("range.0.is_nan()") {
        ". The range of an axis is NaN: give it finite ends"
    } else if message.starts_with("attempt to") && message.ends_with("with overflow") {
        ". plotters does that at a point very far outside the axes, at a margin wider than its \
         area, and at `max_light_lines(0)` on an axis of integers"
    } else {
        ""
    };
    Error::plot(format!("the closure panicked: {message}{remedy}"))
}

/// plotters looks for the ticks of an infinite range for ever, without a call to the back end. It
/// cannot be stopped, so another thread says why it hangs. That ends when the result is dropped.
fn watch<'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    pending: Arc<AtomicUsize>,
) -> Sender<()> {
    const PATIENCE: Duration = Duration::from_secs(2);
    let (running, ended) = channel();
    let watcher = move || {
        let mut previous = 0;
        while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            let element = pending.load(Ordering::Relaxed);
            if element != 0 && element == previous {
                let message = "plotters seems to be stuck. It never returns from an axis whose \
                               range is infinite, as the extremes of no data are, or from a log \
                               axis of 0 to 0. If that is so, interrupt it and give the axis two \
                               different, finite ends.";
                return Topic::NotDrawn.warning(message).print();
            }
            previous = element;
        }
    };
    // Without a thread, only the warning is lost.
    thread::Builder::new().spawn_scoped(scope, watcher).ok();
    running
}

/// plotters sizes a legend's box without asking the back end to measure its text. A legend is a
/// filled rectangle, its outline, and an element of text, which is shrunk here if it does not fit.
fn fit_legends(shapes: &mut [Shape]) {
    const PADDING: f64 = 3.0;
    for start in 2..shapes.len() {
        let ([.., fill, edge], rest) = shapes.split_at_mut(start) else { continue };
        let (Form::Rectangle { outline: None }, Form::Rectangle { outline: Some(_) }, true) =
            (&fill.form, &edge.form, fill.points == edge.points)
        else {
            continue;
        };
        let inside = Rect::around(&edge.points);
        let mut lines = (rest.iter_mut().take_while(|shape| shape.element == edge.element + 1))
            .filter_map(|shape| match &mut shape.form {
                Form::Text(text)
                    if matches!(text.anchor, Anchor::Start) && inside.contains(shape.points[0]) =>
                {
                    Some((inside.max[0] - PADDING - shape.points[0][0], &mut text.label))
                }
                _ => None,
            })
            .collect_vec();
        let factor = lines.iter().map(|(room, label)| room / label.width).fold(1.0, f64::min);
        // plotters' guess is never short by half, so such text is no legend.
        if factor > 0.5 {
            lines.iter_mut().for_each(|(_, label)| **label = label.clone().scaled(factor));
        }
    }
}
