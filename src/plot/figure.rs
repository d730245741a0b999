//! The `Figure` type and its outputs. The methods that make or change one are in `api`.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use plotters::coord::Shift;
use plotters::drawing::DrawingArea;
use plotters_backend::DrawingBackend;

use super::annotation::Annotation;
use super::chart::Chart;
use super::colour::Colour;
use super::contact_sheet::ContactSheet;
use super::diagram::Diagram;
use super::layout::PanelGrid;
use super::plotters_chart::PlottersChart;
use super::posterior::SamplePlot;
use super::render::{self, Bitmap, Scene};
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::text::compact;

const POINTS_PER_INCH: f64 = 72.0;
/// Pixels per inch of a web page (CSS pixels), and of a high-density screen.
const CSS_DPI: f64 = 96.0;
const HIDPI: f64 = 2.0 * CSS_DPI;
/// What journals ask of images.
const PRINT_DPI: f64 = 300.0;

/// A plot that shows inline in a notebook, saves as PNG, SVG or PDF, or draws on a plotters area.
///
/// Figures come from [`Samples`](crate::Samples) (`corner`, `forest`, `trace`), from data (`plot`,
/// `plot_fit`) or from [`Figure::new`], and take chained options. Nothing is drawn until the figure
/// is saved or shown, which is also when a wrong option or undrawable data is reported.
///
/// Any text may hold TeX such as `\sigma_0` or `speed (km s$^{-1}$)`.
///
/// ```
/// use autofit::prelude::*;
///
/// let time = Array1::linspace(0.0, 5.0, 100);
/// let figure = Figure::new()
///     .line(&time, time.iter().map(|t: &f64| (-t).exp()))
///     .named(r"e^{-t/\tau}")
///     .x_label("time (s)")
///     .log_y();
/// assert!(figure.to_svg()?.contains("time (s)"));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a figure is drawn only when it is saved, or is the last value of a cell"]
pub struct Figure {
    /// What to draw, or the first error from building the figure.
    pub(super) content: Result<FigureContent>,
    pub(super) title: Option<String>,
    pub(super) inches: Option<[f64; 2]>,
    pub(super) dpi: Option<f64>,
    pub(super) palette: Vec<Colour>,
    pub(super) annotations: Vec<Annotation>,
}

#[derive(Clone)]
pub(super) enum FigureContent {
    Chart(Box<Chart>),
    /// Side by side.
    Charts(Vec<Chart>),
    Samples(Box<SamplePlot>),
    ContactSheet(ContactSheet),
    Plotters(Arc<PlottersChart>),
    Diagram(Diagram),
}

impl FigureContent {
    fn description(&self) -> &'static str {
        match self {
            Self::Chart(chart) => chart.description(),
            Self::Charts(_) => "a grid of x–y plots",
            Self::Samples(plot) => plot.description(),
            Self::ContactSheet(_) => "a contact sheet",
            Self::Plotters(_) => "a plotters chart",
            Self::Diagram(_) => "a diagram",
        }
    }
}

/// A figure as a notebook shows it.
pub(crate) struct InlineImage {
    pub png: Vec<u8>,
    dpi: f64,
    sized_scene: SizedScene,
}

impl InlineImage {
    /// The display width in CSS pixels. The PNG itself has a higher resolution.
    pub fn width(&self) -> u32 {
        (self.sized_scene.inches[0] * CSS_DPI).round() as u32
    }

    /// A smaller copy, for viewers that show a PNG pixel for pixel.
    pub fn low_resolution_png(&self) -> Result<Vec<u8>> {
        self.sized_scene.png(0.625 * self.dpi)
    }
}

impl Figure {
    pub(super) fn from_content(content: Result<FigureContent>) -> Self {
        Self {
            content,
            title: None,
            inches: None,
            dpi: None,
            palette: Colour::palette(),
            annotations: Vec::new(),
        }
    }

    /// A figure that reports this error when it is saved or shown.
    pub(crate) fn failed(error: Error) -> Self {
        Self::from_content(Err(error))
    }

    /// Applies an option. `change` returns `None` if the option does not apply to the content.
    pub(super) fn edit(
        mut self,
        option: &str,
        change: impl FnOnce(&mut FigureContent) -> Option<Result<()>>,
    ) -> Self {
        let outcome = self.content.as_mut().ok().and_then(change);
        self.record_outcome(option, outcome)
    }

    /// Stores an option's error, unless the figure already has one. `None` means that the option
    /// does not apply.
    pub(super) fn record_outcome(mut self, option: &str, outcome: Option<Result<()>>) -> Self {
        let error = match (&self.content, outcome) {
            (Err(_), _) | (_, Some(Ok(()))) => return self,
            (_, Some(Err(error))) => error,
            (Ok(content), None) => {
                let figure = content.description();
                Error::plot(format!("this option does not apply to {figure}: leave it out"))
            }
        };
        self.content = Err(error.within(format_args!("`{option}`")));
        self
    }

    /// Writes a `.png`, `.svg` or `.pdf` file, making its folder if need be.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_to(path.as_ref())
    }

    fn save_to(&self, path: &Path) -> Result<()> {
        let extension = path.extension().map(|text| text.to_string_lossy().to_lowercase());
        let bytes = match extension.as_deref() {
            Some("png") => self.to_png()?,
            Some("svg") => self.to_svg()?.into_bytes(),
            Some("pdf") => self.to_pdf()?,
            _ => {
                let path = path.display();
                return Err(Error::plot(format!(
                    "cannot save {path}: end its name in .png, .svg or .pdf"
                )));
            }
        };
        write_file(path, &bytes)
    }

    /// The bytes of a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let sized_scene = self.sized_scene()?;
        sized_scene.png(self.dpi.unwrap_or(sized_scene.default_dpi()))
    }

    /// The text of an SVG file. Its lettering is in outlines, so it needs no font.
    pub fn to_svg(&self) -> Result<String> {
        let sized_scene = self.sized_scene()?;
        let pixels = sized_scene.pixels(self.dpi.unwrap_or(HIDPI))?;
        render::svg(&sized_scene.scene, pixels, sized_scene.inches)
    }

    /// The bytes of a vector PDF file of one page. Its text can be selected, and its font is embedded.
    pub fn to_pdf(&self) -> Result<Vec<u8>> {
        let sized_scene = self.sized_scene()?;
        let dpi = self.dpi.unwrap_or(sized_scene.default_dpi() * PRINT_DPI / HIDPI);
        let page = sized_scene.inches.map(|side| side * POINTS_PER_INCH);
        render::pdf(&sized_scene.scene, sized_scene.pixels(dpi)?, page)
    }

    /// Fills a plotters drawing area, taken to have 96 pixels to an inch unless `dpi` is set.
    ///
    /// The figure needs no font. To put it beside charts of your own, which do, draw both within
    /// [`from_plotters`](Self::from_plotters).
    ///
    /// There, and on a back end that sets text itself, the figure arrives as shapes on a grid of
    /// whole pixels. For a finer grid, double the size of the area and give the figure `dpi(192)`.
    pub fn draw_on<DB: DrawingBackend>(&self, area: &DrawingArea<DB, Shift>) -> Result<()> {
        render::draw_on(&self.scene_for_area(area.dim_in_pixel().into())?, area)
    }

    fn scene_for_area(&self, pixels: [u32; 2]) -> Result<Scene> {
        let [width, height] = pixels;
        if self.inches.is_some() {
            return Err(Error::plot("the area sets the figure's size: leave out `size_inches`"));
        }
        if width.min(height) < 16 || u64::from(width) * u64::from(height) > Bitmap::MAX_PIXELS {
            return Err(Error::plot(format!(
                "cannot draw on an area of {width} × {height} pixels: it must have at least 16 \
                 each way, and at most 100 million in all"
            )));
        }
        self.scene(Some(pixels.map(|side| f64::from(side) / self.dpi.unwrap_or(CSS_DPI))))
    }

    /// Renders for a notebook at high density, or at a lower resolution if the PNG is too large.
    pub(crate) fn inline(&self) -> Result<InlineImage> {
        const MAX_BYTES: usize = 400_000;
        let sized_scene = self.sized_scene()?;
        let mut dpi = sized_scene.default_dpi().min(self.dpi.unwrap_or(HIDPI));
        loop {
            let png = sized_scene.png(dpi)?;
            // Stop at 10 dpi: the PNG's list of panels can be huge, and does not shrink with the
            // dpi.
            if png.len() <= MAX_BYTES || dpi < 10.0 {
                return Ok(InlineImage { png, dpi, sized_scene });
            }
            dpi *= 0.9 * (MAX_BYTES as f64 / png.len() as f64).sqrt();
        }
    }

    fn sized_scene(&self) -> Result<SizedScene> {
        let scene = self.scene(self.inches)?;
        let inches = self.inches.unwrap_or(scene.size.map(|side| side / POINTS_PER_INCH));
        Ok(SizedScene { scene, inches })
    }

    fn scene(&self, inches: Option<[f64; 2]>) -> Result<Scene> {
        let size = inches.map(|inches| inches.map(|side| side * POINTS_PER_INCH));
        if let Ok(FigureContent::Plotters(chart)) = &self.content {
            return Ok(chart.scene(size, self.title.as_deref()));
        }
        if let Ok(FigureContent::Diagram(diagram)) = &self.content {
            return Ok(diagram.scene(self.title.as_deref(), size, &self.palette));
        }
        let mut grid = self.panel_grid()?;
        for annotation in &self.annotations {
            annotation.add_to(&mut grid)?;
        }
        grid.title.clone_from(&self.title);
        Ok(grid.scene(size))
    }

    pub(super) fn panel_grid(&self) -> Result<PanelGrid> {
        match self.content.as_ref().map_err(Error::clone)? {
            FigureContent::Chart(chart) => chart.panel_grid(&self.palette),
            FigureContent::Charts(charts) => Chart::grid_of(charts, &self.palette),
            FigureContent::Samples(plot) => plot.panel_grid(&self.palette),
            FigureContent::ContactSheet(contact_sheet) => contact_sheet.panel_grid(),
            FigureContent::Diagram(_) => Err(Error::plot("a diagram has no panels to draw on")),
            FigureContent::Plotters(_) => {
                Err(Error::plot("a plotters chart has no panels: add to it in its own closure"))
            }
        }
    }
}

struct SizedScene {
    scene: Scene,
    inches: [f64; 2],
}

impl SizedScene {
    fn default_dpi(&self) -> f64 {
        const MAX_DEFAULT_PIXELS: f64 = 6e6;
        (MAX_DEFAULT_PIXELS / (self.inches[0] * self.inches[1])).sqrt().floor().clamp(120.0, HIDPI)
    }

    fn pixels(&self, dpi: f64) -> Result<[u32; 2]> {
        let [width, height] = self.inches.map(|side| (side * dpi).round().max(1.0));
        if width * height > Bitmap::MAX_PIXELS as f64 {
            return Err(Error::plot(format!(
                "{width} × {height} pixels is more than the limit of 100 million: set a `dpi` \
                 below {}, or a smaller `size_inches`",
                compact(dpi * (Bitmap::MAX_PIXELS as f64 / (width * height)).sqrt(), 3)
            )));
        }
        Ok([width as u32, height as u32])
    }

    fn png(&self, dpi: f64) -> Result<Vec<u8>> {
        render::rasterise(&self.scene, self.pixels(dpi)?)?.to_png(Some(dpi))
    }
}

/// Says what kind of figure it is.
impl fmt::Debug for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.content, &self.title) {
            (Ok(content), None) => write!(f, "Figure: {}", content.description()),
            (Ok(_), Some(title)) => write!(f, "Figure: {title}"),
            (Err(error), _) => write!(f, "Figure that cannot be drawn: {error}"),
        }
    }
}
