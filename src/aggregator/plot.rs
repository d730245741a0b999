//! A parameter with its errors, across fits.

use itertools::Itertools;

use super::Aggregator;
use super::cell::CellValue;
use super::evaluate::evaluate;
use super::location::FieldLocation;
use super::stream::Pager;
use crate::error::{Error, Result};
use crate::model::Expr;
use crate::plot::{Figure, escape_tex};
use crate::samples::Estimate;
use crate::store::{ReadDepth, StoredFit};

/// One fit on the plot.
struct FitPoint {
    x: CellValue,
    x_errors: (f64, f64),
    y: Estimate,
    is_final: bool,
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
        FieldLocation::Estimate { column: "median", path: path.into() }
            .check_known(&self.catalog.reader()?)?;
        let ids = self.ids()?;
        let (total, positions) = (ids.len(), evaluate(&self.catalog, &against, &ids)?.cells);
        let (x_label, x_path) = match FieldLocation::of_expr(&against) {
            Some(FieldLocation::Estimate { path, .. }) => (path.clone(), Some(path)),
            Some(FieldLocation::Info(key)) => (key, None),
            Some(FieldLocation::Json(field)) if !field.key.is_empty() => (field.key, None),
            _ => (against.to_string().replace("()", ""), None),
        };
        let point = |(fit, x): (Result<StoredFit>, CellValue)| {
            let fit = fit.ok()?;
            let estimate = |path: &str| fit.record.summary.as_ref()?.estimate(path, 1.0).ok();
            let (x, x_errors) = match &x_path {
                Some(path) => estimate(path).map(|x| (x.median().into(), x.errors()))?,
                None => (x, (f64::NAN, f64::NAN)),
            };
            (x != CellValue::Blank).then_some(FitPoint {
                x,
                x_errors,
                y: estimate(path)?,
                is_final: fit.is_final(),
            })
        };
        let mut points: Vec<_> = Pager::new(&self.catalog, ids, ReadDepth::Whole)
            .zip(positions)
            .filter_map(point)
            .collect();
        if points.is_empty() {
            return Err(Error::plot(format!(
                "none of these {total} fits has both {path} and {against}"
            )));
        }
        let mut figure = Figure::new().x_label(escape_tex(&x_label)).y_label(escape_tex(path));
        if points.iter().any(|point| point.x.number().is_none()) {
            figure = figure
                .categories(number_categories(&mut points).iter().map(|name| escape_tex(name)));
        }
        if points.len() < total {
            figure = figure.title(format!("{} of {total} fits lack a value", total - points.len()));
        }
        let (converged, unconverged): (Vec<_>, Vec<_>) =
            points.iter().partition(|point| point.is_final);
        if !converged.is_empty() {
            figure = with_points(figure, &converged);
        }
        if !unconverged.is_empty() {
            figure = with_points(figure, &unconverged).named("unfinished or not converged");
        }
        Ok(figure)
    }
}

/// Replaces each x by the index of its category, and returns the categories' names.
fn number_categories(points: &mut [FitPoint]) -> Vec<String> {
    let mut names = indexmap::IndexSet::new();
    for point in points {
        point.x = CellValue::Number(names.insert_full(point.x.exact()).0 as f64);
    }
    names.into_iter().collect()
}

fn with_points(figure: Figure, points: &[&FitPoint]) -> Figure {
    let each =
        |number: fn(&FitPoint) -> f64| points.iter().map(|point| number(point)).collect_vec();
    let (x, y) =
        (each(|point| point.x.number().unwrap_or(f64::NAN)), each(|point| point.y.median()));
    figure
        .error_bars(x, y, each(|point| point.y.errors().0), each(|point| point.y.errors().1))
        .x_errors(each(|point| point.x_errors.0), each(|point| point.x_errors.1))
}
