//! Figures of many fits, side by side in one labelled grid.

use super::Aggregator;
use super::rows::TableRows;
use crate::error::{Error, Result};
use crate::plot::{Bitmap, Figure};

/// The most figures on one sheet, and the longest side of each in pixels.
const MAX_TILES: usize = 400;
const TILE_SIDE: usize = 600;

/// One column of a [contact sheet](Aggregator::contact_sheet): a figure of each fit, or part of it.
///
/// Each of [`panel`](Self::panel), [`crop`](Self::crop) and [`zoom`](Self::zoom) acts on what the
/// one before it left.
///
/// ```
/// use autofit::prelude::*;
/// # let scratch = tempfile::tempdir().unwrap();
/// # let path = scratch.path().join("fits.sqlite");
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let search = Lbfgs::new().seed(1).name("peak").database(&path);
/// search.fit(&Model::<Gaussian>::new(), &analysis)?;
///
/// let tiles = [Tile::new("pdf_1d").panel(0, 0)];
/// let sheet = Aggregator::from_database(&path)?.contact_sheet(&tiles)?;
/// assert!(sheet.to_svg()?.contains("peak"));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Tile {
    figure: String,
    label: Option<String>,
    search: Option<String>,
    cuts: Vec<CropStep>,
}

#[derive(Clone, Copy, Debug)]
enum CropStep {
    Panel(usize, usize),
    Crop([f64; 4]),
    Zoom(f64),
}

impl Tile {
    /// The figure of this name, as for [`StoredFit::figure`](crate::StoredFit::figure).
    pub fn new(figure: impl Into<String>) -> Self {
        Self { figure: figure.into(), label: None, search: None, cuts: Vec::new() }
    }

    /// One panel of a figure drawn by this library, counting from 0 at the top left.
    pub fn panel(self, row: usize, column: usize) -> Self {
        self.with_step(CropStep::Panel(row, column))
    }

    /// The part between these edges, which are fractions of the figure from its top left.
    pub fn crop(self, left: f64, top: f64, right: f64, bottom: f64) -> Self {
        self.with_step(CropStep::Crop([left, top, right, bottom]))
    }

    /// The middle, magnified by a factor of 1 or more.
    pub fn zoom(self, factor: f64) -> Self {
        self.with_step(CropStep::Zoom(factor))
    }

    /// Takes the figure from the search of this name. The sheet then has a row for each dataset.
    #[allow(clippy::wrong_self_convention, reason = "it reads as the source of the figure")]
    pub fn from_search(self, name: impl Into<String>) -> Self {
        Self { search: Some(name.into()), ..self }
    }

    /// The heading of the column. The default is the name of the figure.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    fn with_step(mut self, step: CropStep) -> Self {
        self.cuts.push(step);
        self
    }

    fn heading(&self) -> String {
        match (&self.label, &self.search) {
            (Some(label), _) => label.clone(),
            (None, Some(search)) => format!("{search}: {}", self.figure),
            (None, None) => self.figure.clone(),
        }
    }

    fn part_of(&self, figure: Bitmap) -> Result<Bitmap> {
        let part = self.cuts.iter().try_fold(figure, |figure, step| match *step {
            CropStep::Panel(row, column) => figure.panel(row, column),
            CropStep::Crop(region) => figure.crop(region),
            CropStep::Zoom(factor) if (1.0..f64::INFINITY).contains(&factor) => {
                let margin = 0.5 - 0.5 / factor;
                figure.crop([margin, margin, 1.0 - margin, 1.0 - margin])
            }
            CropStep::Zoom(factor) => {
                Err(Error::setting(format!("a zoom must be 1 or more, not {factor}")))
            }
        });
        Ok(part?.shrunk_to(TILE_SIDE))
    }

    /// A fit that lacks the figure leaves a gap. If every fit lacks it, returns the first error.
    fn column(&self, rows: &TableRows, notes: &mut [Option<&str>]) -> Result<Vec<Option<Bitmap>>> {
        let members = rows.of_search(self.search.as_deref())?;
        let (mut column, mut first_failure) = (vec![None; rows.labels.len()], None);
        for (member, fit) in members.iter().zip(rows.read(&members)) {
            let figure = fit.and_then(|fit| {
                if !fit.is_final() {
                    notes[member.row] = Some(fit.status());
                }
                let Some(figure) = fit.bitmap(&self.figure)? else {
                    first_failure.get_or_insert_with(|| {
                        fit.missing_attachment_error("figure", &self.figure)
                    });
                    return Ok(None);
                };
                self.part_of(figure).map(Some).map_err(|error| error.within(&member.address))
            });
            column[member.row] = figure.unwrap_or_else(|error| {
                notes[member.row] = Some("unreadable");
                first_failure.get_or_insert(error);
                None
            });
        }
        match first_failure {
            Some(error) if column.iter().all(Option::is_none) => Err(error),
            _ => Ok(column),
        }
    }
}

impl Aggregator {
    /// A grid with a row for each fit and a column for each tile. It holds at most 400 figures.
    ///
    /// If a tile names a search, there is a row for each dataset, as in
    /// [`table_by_dataset`](Self::table_by_dataset).
    pub fn contact_sheet(&self, tiles: &[Tile]) -> Result<Figure> {
        let is_by_dataset = tiles.iter().any(|tile| tile.search.is_some());
        let rows =
            if is_by_dataset { TableRows::by_dataset(self)? } else { TableRows::by_fit(self)? };
        let count = rows.labels.len() * tiles.len();
        if !(1..=MAX_TILES).contains(&count) {
            return Err(Error::setting(format!(
                "a contact sheet holds from 1 to {MAX_TILES} figures, and this would have {count}. \
                 Choose the fits with query or slice"
            )));
        }
        let mut notes = vec![None; rows.labels.len()];
        let mut columns: Vec<_> =
            tiles.iter().map(|tile| tile.column(&rows, &mut notes)).collect::<Result<_>>()?;
        let grid = rows.labels.iter().zip(notes).enumerate().map(|(row, (label, note))| {
            let label = note.map_or_else(|| label.clone(), |note| format!("{label} ({note})"));
            (label, columns.iter_mut().map(|column| column[row].take()).collect())
        });
        Ok(Figure::contact_sheet(tiles.iter().map(Tile::heading).collect(), grid.collect()))
    }
}
