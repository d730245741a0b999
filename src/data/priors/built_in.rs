//! What each field of a built-in profile means, and where such profiles are in a model.

use crate::data::{
    Constant, Decay, Exponential, ExponentialNoise, Gaussian, Gaussian2d, Logistic, Lorentzian,
    Matern32Noise, OscillatorNoise, Polynomial, PowerLaw, Profile, Sine, Step, Voigt, WhiteNoise,
};
use crate::model::{Assignment, Component, Model, fill};

/// What a parameter measures, which decides how it is compared with the data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// A position along an axis of the data: 0 for x, and 1 for the y of an image.
    Centre(usize),
    /// The position of a sharp edge.
    Edge,
    /// The x from which the profile's other parameters are reckoned.
    Origin,
    /// The same for a profile that is 0 before it.
    Onset,
    /// The same for a power law.
    Pivot,
    Width,
    /// A width that may be far below the spacing of the data, and leave a shape that they show.
    Rounding,
    /// One over a width.
    Rate,
    Period,
    /// The distance over which a decay, or the correlation of noise, falls off.
    Lifetime,
    /// The area under a peak.
    Area,
    /// The sum over the pixels of a peak.
    Flux,
    Height,
    /// The height of a wave, whose sign the phase can supply.
    Amplitude,
    /// The value of a decay at its onset.
    InitialValue,
    /// The value of a power law at its pivot.
    ValueAtPivot,
    Level,
    Coefficients,
    Noise,
    Phase,
    Unitless,
}

impl Role {
    /// Whether the profile is proportional to it.
    pub fn is_strength(self) -> bool {
        use Role::*;
        matches!(self, Area | Flux | Height | Amplitude | InitialValue | ValueAtPivot | Level)
    }

    /// Whether its meaning changes when the profile's origin, onset or pivot moves.
    pub fn depends_on_origin(self) -> bool {
        matches!(self, Self::Phase | Self::InitialValue | Self::ValueAtPivot | Self::Coefficients)
    }

    pub fn is_origin(self) -> bool {
        matches!(self, Self::Origin | Self::Onset | Self::Pivot)
    }
}

/// The type of a built-in profile.
pub(super) struct Kind {
    pub name: &'static str,
    fields: &'static [(&'static str, Role)],
    defaults: fn() -> Model,
    /// The number of axes that its data have, or `None` if it suits curves and images alike.
    pub axes: Option<usize>,
    pub curve: Option<Curve>,
}

/// A profile's curve, from the values of its parameters and some x.
type Curve = fn(&[f64], &[f64]) -> Vec<f64>;

const fn curve<P>(name: &'static str, fields: &'static [(&'static str, Role)]) -> Kind
where
    P: Component + Profile,
{
    Kind { name, fields, defaults: defaults::<P>, axes: Some(1), curve: Some(evaluate::<P>) }
}

fn defaults<P: Component>() -> Model {
    Model::<P>::new().untyped()
}

fn evaluate<P: Component + Profile>(values: &[f64], x: &[f64]) -> Vec<f64> {
    let mut profile = Model::<P>::new().template_instance().expect("its defaults are complete");
    fill(&mut profile, values);
    let mut out = vec![0.0; x.len()];
    profile.add_to(x, &mut out);
    out
}

fn polynomial_defaults() -> Model {
    let mut model = Model::<Polynomial>::new();
    model.resize("coefficients", 1).expect("it is a list");
    model.untyped()
}

static KINDS: &[Kind] = {
    use Role::*;
    const CENTRE: (&str, Role) = ("centre", Centre(0));
    const AREA: (&str, Role) = ("normalization", Area);
    &[
        curve::<Gaussian>("Gaussian", &[CENTRE, AREA, ("sigma", Width)]),
        curve::<Exponential>("Exponential", &[CENTRE, AREA, ("rate", Rate)]),
        curve::<Lorentzian>("Lorentzian", &[CENTRE, AREA, ("gamma", Width)]),
        curve::<Voigt>("Voigt", &[CENTRE, AREA, ("sigma", Rounding), ("gamma", Rounding)]),
        curve::<PowerLaw>(
            "PowerLaw",
            &[("normalization", ValueAtPivot), ("index", Unitless), ("pivot", Pivot)],
        ),
        curve::<Sine>(
            "Sine",
            &[("amplitude", Amplitude), ("period", Period), ("phase", Phase), ("origin", Origin)],
        ),
        curve::<Step>("Step", &[("position", Edge), ("height", Height)]),
        curve::<Logistic>("Logistic", &[CENTRE, ("height", Height), ("width", Rounding)]),
        curve::<Decay>(
            "Decay",
            &[("onset", Onset), ("amplitude", InitialValue), ("lifetime", Lifetime)],
        ),
        curve::<ExponentialNoise>("ExponentialNoise", &[("sigma", Noise), ("length", Lifetime)]),
        curve::<Matern32Noise>("Matern32Noise", &[("sigma", Noise), ("length", Lifetime)]),
        curve::<OscillatorNoise>(
            "OscillatorNoise",
            &[("sigma", Noise), ("period", Period), ("quality", Unitless)],
        ),
        Kind { axes: None, ..curve::<Constant>("Constant", &[("level", Level)]) },
        Kind { axes: None, ..curve::<WhiteNoise>("WhiteNoise", &[("sigma", Noise)]) },
        Kind {
            name: "Polynomial",
            fields: &[("coefficients", Coefficients), ("origin", Origin)],
            defaults: polynomial_defaults,
            axes: Some(1),
            curve: None,
        },
        Kind {
            name: "Gaussian2d",
            fields: &[
                ("centre_x", Centre(0)),
                ("centre_y", Centre(1)),
                ("normalization", Flux),
                ("sigma", Width),
            ],
            defaults: defaults::<Gaussian2d>,
            axes: Some(2),
            curve: None,
        },
    ]
};

/// A built-in profile within a model.
pub(super) struct BuiltIn<'a> {
    pub kind: &'static Kind,
    pub path: String,
    pub parameters: Vec<Parameter<'a>>,
}

pub(super) struct Parameter<'a> {
    pub path: String,
    pub role: Role,
    pub assignment: Option<&'a Assignment>,
    /// Whether it is as the profile's type left it, or has no prior yet.
    pub is_default: bool,
}

impl BuiltIn<'_> {
    pub fn parameter(&self, has_role: impl Fn(Role) -> bool) -> Option<&Parameter<'_>> {
        self.parameters.iter().find(|parameter| has_role(parameter.role))
    }

    /// Whether it can raise all the data by one amount.
    pub fn is_baseline(&self) -> bool {
        self.parameter(|role| matches!(role, Role::Level | Role::Coefficients)).is_some()
    }
}

/// The built-in profiles in a model that suit data with so many axes.
///
/// Types cannot be identified across a notebook's cells, so they are known by name and fields.
pub(super) fn built_in_profiles(model: &Model, axes: usize) -> Vec<BuiltIn<'_>> {
    let position = |name: &str| KINDS.iter().position(|kind| kind.name == name);
    let mut defaults = vec![None; KINDS.len()];
    let mut found = Vec::new();
    for own in model.structs(&|name| position(name).is_some()) {
        let Some(index) = position(own.type_name) else { continue };
        let kind = &KINDS[index];
        let has_fields = own.fields.iter().eq(kind.fields.iter().map(|(field, _)| field));
        if !has_fields || kind.axes.is_some_and(|needed| needed != axes) {
            continue;
        }
        let defaults = defaults[index].get_or_insert_with(kind.defaults);
        let parameters = own.parameters.iter().map(|(inner, assignment)| {
            let field = inner.split('.').next()?;
            let (_, role) = *kind.fields.iter().find(|(name, _)| *name == field)?;
            let first = if role == Role::Coefficients { "coefficients.0" } else { inner };
            let default = defaults.get(first).ok()?;
            let is_default = assignment.is_none_or(|assignment| *assignment == default);
            Some(Parameter { path: own.path_of(inner), role, assignment: *assignment, is_default })
        });
        let parameters: Option<Vec<_>> = parameters.collect();
        let is_whole = |all: &Vec<_>| kind.curve.is_none() || all.len() == kind.fields.len();
        if let Some(parameters) = parameters.filter(is_whole) {
            found.push(BuiltIn { kind, path: own.path.clone(), parameters });
        }
    }
    found
}
