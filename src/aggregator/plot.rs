//! A parameter with its errors, across fits.

use itertools::Itertools;

use super::cell::Cell;
use super::stream::Pager;
use super::subject::Subject;
use super::{Aggregator, sql};
use crate::error::{Error, Result};
use crate::model::Expr;
use crate::plot::{Figure, literal};
use crate::samples::Estimate;
use crate::store::{Depth, StoredFit};

/// One fit on the plot.
struct Mark {
    x: Cell,
    x_errors: (f64, f64),
    y: Estimate,
    is_settled: bool,
}

impl Aggregator {
    /// The median of a parameter or latent variable in each fit, with its 1σ errors.
    ///
    /// `against` is anything that a query can compare. Another parameter is drawn at its median,
    /// with its own errors, and texts such as `unique_tag()` become categories. Fits that are
    /// unfinished or not converged get a colour of their own, and the title counts any that lack a value.
    pub fn plot(&self, path: impl AsRef<str>, against: Expr) -> Result<Figure> {
        self.draw(path.as_ref(), against)
    }

    fn draw(&self, path: &str, against: Expr) -> Result<Figure> {
        Subject::Estimate { column: "median", path: path.into() }
            .check_known(&self.catalog.reader()?)?;
        let ids = self.ids()?;
        let (total, positions) = (ids.len(), sql::evaluate(&self.catalog, &against, &ids)?);
        let (x_label, x_path) = match Subject::alone_in(&against) {
            Some(Subject::Estimate { path, .. }) => (path.clone(), Some(path)),
            Some(Subject::Info(key)) => (key, None),
            _ => (against.to_string().replace("()", ""), None),
        };
        let mark = |(fit, x): (Result<StoredFit>, Cell)| {
            let fit = fit.ok()?;
            let estimate = |path: &str| fit.record.summary.as_ref()?.estimate(path, 1.0).ok();
            let (x, x_errors) = match &x_path {
                Some(path) => estimate(path).map(|x| (x.median().into(), x.errors()))?,
                None => (x, (f64::NAN, f64::NAN)),
            };
            (x != Cell::Blank).then_some(Mark {
                x,
                x_errors,
                y: estimate(path)?,
                is_settled: fit.is_settled(),
            })
        };
        let mut marks: Vec<_> =
            Pager::new(&self.catalog, ids, Depth::Whole).zip(positions).filter_map(mark).collect();
        if marks.is_empty() {
            return Err(Error::plot(format!(
                "none of these {total} fits has both {path} and {against}"
            )));
        }
        let mut figure = Figure::new().x_label(literal(&x_label)).y_label(literal(path));
        if marks.iter().any(|mark| mark.x.number().is_none()) {
            figure =
                figure.categories(number_categories(&mut marks).iter().map(|name| literal(name)));
        }
        if marks.len() < total {
            figure = figure.title(format!("{} of {total} fits lack a value", total - marks.len()));
        }
        let (settled, doubtful): (Vec<_>, Vec<_>) = marks.iter().partition(|mark| mark.is_settled);
        if !settled.is_empty() {
            figure = with_marks(figure, &settled);
        }
        if !doubtful.is_empty() {
            figure = with_marks(figure, &doubtful).named("unfinished or not converged");
        }
        Ok(figure)
    }
}

/// Moves each mark to the number of its category, and gives their names.
fn number_categories(marks: &mut [Mark]) -> Vec<String> {
    let mut names = indexmap::IndexSet::new();
    for mark in marks {
        mark.x = Cell::Number(names.insert_full(mark.x.exact()).0 as f64);
    }
    names.into_iter().collect()
}

fn with_marks(figure: Figure, marks: &[&Mark]) -> Figure {
    let each = |number: fn(&Mark) -> f64| marks.iter().map(|mark| number(mark)).collect_vec();
    let (x, y) = (each(|mark| mark.x.number().unwrap_or(f64::NAN)), each(|mark| mark.y.median()));
    figure
        .error_bars(x, y, each(|mark| mark.y.errors().0), each(|mark| mark.y.errors().1))
        .x_errors(each(|mark| mark.x_errors.0), each(|mark| mark.x_errors.1))
}
