//! Colours, the default palette and colour maps.

use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Colour {
    pub rgb: [u8; 3],
    pub opacity: f64,
}

/// The colours of Okabe and Ito, which colour-blind readers can tell apart, in order of use.
const PALETTE: [(&str, Colour); 7] = [
    ("blue", Colour::hex(0x0072b2)),
    ("red", Colour::hex(0xd55e00)),
    ("green", Colour::hex(0x009e73)),
    ("purple", Colour::hex(0xcc79a7)),
    ("orange", Colour::hex(0xe69f00)),
    ("sky", Colour::hex(0x56b4e9)),
    ("black", Colour::BLACK),
];

impl Colour {
    pub const BLACK: Self = Self::hex(0x1a1a1a);
    pub const GREY: Self = Self::hex(0x707070);
    pub const WHITE: Self = Self::hex(0xffffff);

    const fn hex(code: u32) -> Self {
        let [_, red, green, blue] = code.to_be_bytes();
        Self { rgb: [red, green, blue], opacity: 1.0 }
    }

    pub fn palette() -> Vec<Self> {
        PALETTE.iter().map(|(_, colour)| *colour).collect()
    }

    pub fn parse(text: &str) -> Result<Self> {
        let named = || PALETTE.into_iter().chain([("grey", Self::GREY), ("gray", Self::GREY)]);
        let code = text
            .strip_prefix('#')
            .filter(|code| code.len() == 6 && code.bytes().all(|byte| byte.is_ascii_hexdigit()))
            .and_then(|code| u32::from_str_radix(code, 16).ok());
        let by_name = || named().find(|(name, _)| *name == text).map(|(_, colour)| colour);
        code.map(Self::hex).or_else(by_name).ok_or_else(|| {
            let names = PALETTE.map(|(name, _)| name).join(", ");
            Error::plot(format!("{text:?} is not a colour: use \"#rrggbb\", {names} or grey"))
        })
    }

    pub fn with_opacity(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    /// This colour blended with white: `strength` 0 gives white, and 1 the colour itself.
    pub fn tint(self, strength: f64) -> Self {
        Self::WHITE.blend(self, strength)
    }

    fn blend(self, other: Self, fraction: f64) -> Self {
        let channel = |i: usize| {
            (f64::from(self.rgb[i]) * (1.0 - fraction) + f64::from(other.rgb[i]) * fraction).round()
                as u8
        };
        Self { rgb: [0, 1, 2].map(channel), opacity: 1.0 }
    }
}

/// How the values of an image become colours. All are safe for colour-blind readers.
///
/// ```
/// use autofit::prelude::*;
///
/// let figure = Figure::heat_map(&array![[-1.0, 0.0], [0.5, 1.0]]).colour_map(ColourMap::Diverging);
/// assert!(figure.to_svg()?.contains("<svg"));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColourMap {
    /// Dark purple through green to yellow.
    #[default]
    Viridis,
    /// Black through purple and orange to cream.
    Magma,
    /// White to black.
    Greys,
    /// Blue through white to red. Unless a range is set, white is zero.
    Diverging,
}

impl ColourMap {
    /// The colour at a `fraction` of the scale, which saturates at both ends.
    pub(super) fn at(self, fraction: f64) -> Colour {
        let stops: &[u32] = match self {
            Self::Viridis => &[
                0x440154, 0x482475, 0x414487, 0x355f8d, 0x2a788e, 0x21918c, 0x22a884, 0x44bf70,
                0x7ad151, 0xbddf26, 0xfde725,
            ],
            Self::Magma => &[
                0x000004, 0x140e36, 0x3b0f70, 0x641a80, 0x8c2981, 0xb73779, 0xde4968, 0xf7705c,
                0xfe9f6d, 0xfecf92, 0xfcfdbf,
            ],
            Self::Greys => &[0xffffff, 0x000000],
            Self::Diverging => &[
                0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xf4a582, 0xd6604d,
                0xb2182b,
            ],
        };
        // Few enough shades that two maps and the text fit in the palette of a PNG.
        const SHADES: f64 = 100.0;
        let shade = (fraction.clamp(0.0, 1.0) * SHADES).round() / SHADES;
        let position = shade * (stops.len() - 1) as f64;
        let index = (position as usize).min(stops.len() - 2);
        Colour::hex(stops[index]).blend(Colour::hex(stops[index + 1]), position - index as f64)
    }
}
