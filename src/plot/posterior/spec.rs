//! What a figure of samples holds: its results and options.

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::model::unknown_path;
use crate::plot::style::SeriesStyle;
use crate::samples::{Column, Samples};

/// The probability within 1σ and 2σ of a Gaussian's mean.
const DEFAULT_LEVELS: [f64; 2] = [0.682_689_492, 0.954_499_736];

#[derive(Clone, Copy, PartialEq)]
pub(in crate::plot) enum SamplePlotKind {
    Corner,
    Densities,
    Forest,
    Trace,
    Autocorrelation,
    Run,
}

impl SamplePlotKind {
    pub fn max_parameters(self) -> usize {
        match self {
            Self::Corner | Self::Trace => 30,
            Self::Forest => 400,
            _ => 200,
        }
    }
}

#[derive(Clone)]
pub(in crate::plot) struct SamplePlot {
    pub kind: SamplePlotKind,
    /// The first result, followed by the overlaid ones.
    pub results: Vec<(Samples, SeriesStyle)>,
    pub selected_paths: Option<Vec<String>>,
    pub settings: Vec<(String, ParameterSetting)>,
    pub levels: Vec<f64>,
    pub shows_priors: bool,
    pub shows_estimates: bool,
    pub shows_divergences: bool,
    /// Whether the rows of a forest plot are on one scale, if the user has chosen.
    pub shares_scale: Option<bool>,
    pub columns: Option<usize>,
}

/// An option for one parameter.
#[derive(Clone)]
pub(in crate::plot) enum ParameterSetting {
    Label(String),
    Range([f64; 2]),
    Log(bool),
    Truth(f64),
}

impl SamplePlot {
    pub fn new(kind: SamplePlotKind, samples: Samples) -> Self {
        Self {
            kind,
            results: vec![(samples, SeriesStyle::default())],
            selected_paths: None,
            settings: Vec::new(),
            levels: DEFAULT_LEVELS.into(),
            shows_priors: false,
            shows_estimates: true,
            shows_divergences: false,
            shares_scale: None,
            columns: None,
        }
    }

    pub fn description(&self) -> &'static str {
        match self.kind {
            SamplePlotKind::Corner => "a corner plot",
            SamplePlotKind::Densities => "a plot of 1D densities",
            SamplePlotKind::Forest => "a forest plot",
            SamplePlotKind::Trace => "a trace plot",
            SamplePlotKind::Autocorrelation => "an autocorrelation plot",
            SamplePlotKind::Run => "a nested-sampling run plot",
        }
    }

    pub fn last_style(&mut self) -> Option<&mut SeriesStyle> {
        let overlays = matches!(
            self.kind,
            SamplePlotKind::Corner | SamplePlotKind::Densities | SamplePlotKind::Forest
        );
        self.results.last_mut().filter(|_| overlays).map(|(_, style)| style)
    }

    /// The column for each path to draw, taken from the first result that has that path.
    pub(super) fn selection(&self) -> Result<Vec<Column>> {
        let results = || self.results.iter().map(|(samples, _)| samples);
        let parts: Vec<Samples> = match &self.selected_paths {
            None => results().cloned().collect(),
            Some(paths) => {
                let part = |path| {
                    let found = results().find_map(|samples| samples.with_paths([path]).ok());
                    found.map_or_else(|| self.results[0].0.with_paths([path]), Ok)
                };
                paths.iter().map(part).try_collect()?
            }
        };
        // Check the count of paths first, because building the columns of a huge model is slow.
        self.check_count(parts.iter().flat_map(Samples::paths).unique().count())?;
        let columns =
            parts.iter().flat_map(Samples::shown).unique_by(|c| c.path.clone()).collect_vec();
        self.check_count(columns.len())?;
        let paths = || columns.iter().map(|column| column.path.as_str());
        match self.settings.iter().find(|(path, _)| !paths().contains(path.as_str())) {
            Some((path, _)) => {
                Err(unknown_path(path, paths()).within("among the parameters drawn"))
            }
            None => Ok(columns),
        }
    }

    fn check_count(&self, count: usize) -> Result<()> {
        let most = self.kind.max_parameters();
        if count <= most {
            return Ok(());
        }
        let forest_rows = SamplePlotKind::Forest.max_parameters();
        let alternative = match self.kind {
            SamplePlotKind::Corner | SamplePlotKind::Densities => {
                format!(", or draw a forest plot of up to {forest_rows} with `forest()`")
            }
            SamplePlotKind::Forest => ", which takes whole components too".into(),
            _ => ", such as the worst in the table of `convergence()`".into(),
        };
        Err(Error::plot(format!(
            "{count} parameters are too many for {}, which shows at most {most}: choose some with \
             `.parameters([..])`{alternative}",
            self.description()
        )))
    }

    /// The last of a parameter's settings that `pick` accepts.
    pub(super) fn setting<V>(
        &self,
        path: &str,
        pick: impl Fn(&ParameterSetting) -> Option<V>,
    ) -> Option<V> {
        self.settings
            .iter()
            .rev()
            .filter(|(owner, _)| owner == path)
            .find_map(|(_, setting)| pick(setting))
    }

    pub(super) fn label(&self, column: &Column) -> String {
        let pick = |s: &ParameterSetting| {
            if let ParameterSetting::Label(text) = s { Some(text.clone()) } else { None }
        };
        self.setting(&column.path, pick).unwrap_or_else(|| match &column.label {
            letter if letter.chars().count() == 1 && letter != "$" => format!("${letter}$"),
            label => label.clone(),
        })
    }

    pub(super) fn truth(&self, path: &str) -> Option<f64> {
        self.setting(
            path,
            |s| if let ParameterSetting::Truth(value) = s { Some(*value) } else { None },
        )
    }

    /// The number of columns in which to set out `count` panels.
    pub(super) fn columns_for(&self, count: usize) -> usize {
        let widest = ((count as f64).sqrt().ceil() as usize).max(4);
        self.columns.map_or(count.div_ceil(count.div_ceil(widest)), |columns| columns.min(count))
    }
}
