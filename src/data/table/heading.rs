//! What a column's name says about it.

use itertools::Itertools;

// Each list is space-separated. "Likely" names nearly always mean that axis, and "possible" names
// do more often than not.
const LIKELY_X: &str = "x t time times timestamp date datetime year years month day days hour hours \
    minute minutes second seconds epoch jd mjd bjd hjd wavelength wavelengths wave wl wav lambda λ \
    wavenumber channel chan pixel bin 2theta twotheta xdata xval xvalue xvalues xs predictor dose";
const POSSIBLE_X: &str = "frequency freq energy position pos distance radius angle theta θ q phase \
    depth age shift delay lag redshift step";
const LIKELY_Y: &str = "y flux fluxes intensity counts count signal response absorbance \
    transmittance reflectance brightness ydata yval yvalue yvalues ys";
const POSSIBLE_Y: &str = "data value values measurement measured observed obs mag magnitude \
    amplitude rate reading";
/// Possible names of y, but only as a whole name: `mean_time` is no y.
const AVERAGES: &str = "mean median average avg";
/// Words that mark a column as accompanying the measurements, such as a model or a flag.
const AUXILIARY: &str = "model fit fitted true truth background bkg sky residual residuals flag \
    flags quality mask var variance ivar snr";
/// Words that do so in some fields, and name the measurement in others.
const OFTEN_AUXILIARY: &str = "weight weights w exposure width";
const LOWER: &str = "lo low lower minus neg down m";
const UPPER: &str = "hi high upper plus pos up p";
const NOISE: &str = "noise noisemap err errs error errors errorbar sigma sigmas sig σ unc uncert \
    uncertainty uncertainties std stdev stddev sd stderr sem se deviation ±";
/// Words that are ignored beside a word for noise, as in `noise_map`.
const NOISE_FILLER: &str = "map standard dev 1 abs absolute measurement bar bars in of on";
/// Prefixes that mark the noise of another column, as in `dflux` or `e_flux`.
const NOISE_PREFIXES: &str = "d e s u delta δ";
const ROW_LABELS: &str = "index idx id row rowid rowname rownames unnamed0";
const COUNTERS: &str = "n i no nr num number obs point sample";
const UNITS: &str = "- % s ms us µs μs ns ps sec min h hr d day days yr m km cm mm um µm μm nm å aa \
    angstrom pc kpc hz khz mhz ghz thz ev kev mev gev v mv kv a ma na w mw j k °c degc °f g kg mg n \
    pa kpa mpa bar deg ° rad arcsec jy mjy mag adu counts cts cps au a.u. arb ppm mol db pix px \
    unit units none unitless float double int";

fn in_word_list(list: &str, word: &str) -> bool {
    // The first test is much faster, which matters in a table of thousands of columns.
    list.contains(word) && list.split(' ').any(|entry| entry == word)
}

/// How strongly a name suggests x (below 0) or y (above 0).
pub(in crate::data) type AxisScore = i8;
pub(in crate::data) const EXACT: AxisScore = 3;
pub(in crate::data) const LIKELY: AxisScore = 2;
pub(in crate::data) const POSSIBLE: AxisScore = 1;

/// One half of an error bar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::data) enum Side {
    Lower,
    Upper,
}

#[derive(Clone, Debug, Default)]
pub(in crate::data) struct ColumnHeading {
    label: String,
    name: String,
    unit: Option<String>,
    /// The name in lower case, divided at punctuation, capitals and digits.
    words: Vec<String>,
}

impl ColumnHeading {
    pub fn new(text: &str) -> Self {
        let label = text.split_whitespace().join(" ");
        let bracketed = label.find(['(', '[']).filter(|_| label.ends_with([')', ']']));
        let (name, unit) = match (bracketed, label.split_once(" / ")) {
            (Some(start), _) => (&label[..start], Some(&label[start + 1..label.len() - 1])),
            (None, Some((name, unit))) => (name, Some(unit)),
            (None, None) => (label.as_str(), None),
        };
        let (name, unit) = (name.trim().to_string(), unit.map(|unit| unit.trim().to_string()));
        Self { words: words(&name), label, name, unit }
    }

    /// A heading from a format that gives the unit apart from the name. `unit` may be empty.
    pub fn with_unit(name: &str, unit: &str) -> Self {
        if unit.is_empty() {
            return Self::new(name);
        }
        let label = format!("{name} ({unit})").trim_start().into();
        Self { label, name: name.into(), unit: Some(unit.into()), words: words(name) }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The heading as written in the file, with its unit.
    pub fn label(&self) -> &str {
        &self.label
    }

    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    pub fn words(&self) -> &[String] {
        &self.words
    }

    pub fn set_unit(&mut self, cell: &str) {
        let unit = cell.trim_matches(['(', ')', '[', ']']);
        if self.unit.is_none() && !matches!(unit, "" | "-") {
            self.label = format!("{} ({unit})", self.label);
            self.unit = Some(unit.into());
        }
    }

    pub fn is_called(&self, name: &str) -> bool {
        let name = name.trim().to_lowercase();
        name == self.label.to_lowercase() || name == self.name.to_lowercase()
    }

    pub fn is_unit(&self) -> bool {
        let is_bracketed = self.name.is_empty() && self.unit.is_some();
        is_bracketed
            || self.label.contains(['/', '^']) && !self.is_recognised()
            || in_word_list(UNITS, &self.label.to_lowercase())
    }

    pub fn is_auxiliary(&self) -> bool {
        self.has_word(AUXILIARY) || self.may_be_measurement_after_all()
    }

    /// Whether it is a name such as `weight`, which is auxiliary only in some fields.
    pub fn may_be_measurement_after_all(&self) -> bool {
        self.has_word(OFTEN_AUXILIARY) && !self.has_word(AUXILIARY)
    }

    /// Whether any word of the name is in this space-separated list.
    pub fn has_word(&self, list: &str) -> bool {
        self.words.iter().any(|word| in_word_list(list, word))
    }

    /// Whether the whole name, in lower case and without punctuation, is in this list.
    pub fn is_one_of(&self, list: &str) -> bool {
        !self.words.is_empty() && in_word_list(list, &self.words.concat())
    }

    /// Whether whole numbers under this name only label the rows.
    pub fn is_row_label(&self) -> bool {
        self.words.is_empty() && self.unit.is_none() && self.label.is_ascii()
            || self.is_one_of(ROW_LABELS)
    }

    /// Whether numbers under this name only label the rows, provided that they count up in ones.
    pub fn is_counter(&self) -> bool {
        self.is_one_of(COUNTERS)
    }

    /// Whether it is a single word for the measurements, and so cannot be a title.
    pub fn is_word_for_y(&self) -> bool {
        self.words.len() == 1 && self.axis_score() > 0
    }

    pub fn axis_score(&self) -> AxisScore {
        let of = |word: &str| {
            [
                (LIKELY_X, -LIKELY),
                (LIKELY_Y, LIKELY),
                (POSSIBLE_X, -POSSIBLE),
                (POSSIBLE_Y, POSSIBLE),
            ]
            .into_iter()
            .find_map(|(list, axis_score)| in_word_list(list, word).then_some(axis_score))
        };
        match self.words.concat().as_str() {
            "x" => -EXACT,
            "y" => EXACT,
            _ if self.is_one_of(AVERAGES) => POSSIBLE,
            _ if self.is_auxiliary() || self.has_noise_word() => 0,
            // `time_s` is a time, but `rise_time` only may be.
            whole => (of(whole).or_else(|| of(self.words.first()?)))
                .or_else(|| self.words.iter().find_map(|word| of(word)).map(AxisScore::signum))
                .unwrap_or(0),
        }
    }

    pub fn has_noise_word(&self) -> bool {
        self.has_word(NOISE) || self.label == "+/-"
    }

    /// The names of the columns whose noise this may be: `flux` for `flux_err` or `dflux`, and an
    /// empty name for `sigma`. Without a word for noise these are guesses, valid only if such a
    /// column exists.
    pub fn noise_targets(&self) -> Vec<String> {
        if self.has_noise_word() {
            let is_target =
                |word: &&String| !in_word_list(NOISE, word) && !in_word_list(NOISE_FILLER, word);
            return vec![self.words.iter().filter(is_target).join("")];
        }
        let whole = self.words.concat();
        let prefixes = NOISE.split(' ').chain(NOISE_PREFIXES.split(' '));
        let after = prefixes.filter_map(|prefix| whole.strip_prefix(prefix));
        let before = NOISE.split(' ').filter_map(|suffix| whole.strip_suffix(suffix));
        after.chain(before).filter(|target| !target.is_empty()).map(String::from).collect()
    }

    /// The side of an error bar that it may name, and the heading without that: `err` for `err_hi`,
    /// `errhi` or `err+`. Astronomers' catalogues write `e_flux` below and `E_flux` above.
    pub fn without_side(&self) -> Option<(Side, Self)> {
        let sides = [(Side::Lower, LOWER, "e_", '-'), (Side::Upper, UPPER, "E_", '+')];
        let renamed = |words: Vec<String>| Self { words, ..self.clone() };
        sides.into_iter().find_map(|(side, list, prefix, sign)| {
            let mut words = self.words.clone();
            if let Some(at) = words.iter().rposition(|word| in_word_list(list, word)) {
                words.remove(at);
            } else if let Some((start, end)) = words.last()?.rsplit_once("err")
                && in_word_list(list, end)
            {
                *words.last_mut()? = format!("{start}err");
            } else if !self.name.starts_with(prefix) && self.name.trim_matches(sign) == self.name {
                return None;
            }
            Some((side, renamed(words)))
        })
    }

    /// Whether it can only be the noise of the measurements. A `sigma` may be a model's width.
    pub fn is_plain_noise(&self) -> bool {
        self.is_one_of("noise noisemap yerr")
    }

    fn is_noise(&self) -> bool {
        self.has_noise_word() || self.noise_targets().iter().any(|target| target == "y")
    }

    pub fn is_recognised(&self) -> bool {
        self.axis_score() != 0 || self.is_noise()
    }

    /// How many of the three roles (x, y and the noise) these names suggest.
    pub fn count_roles(headings: &[Self]) -> usize {
        let roles: [fn(&Self) -> bool; 3] =
            [|name| name.axis_score() < 0, |name| name.axis_score() > 0, Self::is_noise];
        roles.into_iter().filter(|plays| headings.iter().any(plays)).count()
    }
}

fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars() {
        let starts_word = (previous.is_lowercase() && letter.is_uppercase())
            || previous.is_numeric() != letter.is_numeric();
        if starts_word {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphanumeric() || letter == '±' { letter } else { ' ' });
        previous = letter;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}
