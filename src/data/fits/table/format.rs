//! The TFORM of a binary table's column (section 7.3.1).

use crate::data::fits::number::NumberType;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Element {
    Logical,
    Bit,
    Character,
    Number(NumberType),
    Complex(NumberType),
}

impl Element {
    fn of_code(code: char) -> Option<Self> {
        Some(match code {
            'L' => Self::Logical,
            'X' => Self::Bit,
            'A' => Self::Character,
            'B' => Self::Number(NumberType::U8),
            'I' => Self::Number(NumberType::I16),
            'J' => Self::Number(NumberType::I32),
            'K' => Self::Number(NumberType::I64),
            'E' => Self::Number(NumberType::F32),
            'D' => Self::Number(NumberType::F64),
            'C' => Self::Complex(NumberType::F32),
            'M' => Self::Complex(NumberType::F64),
            _ => return None,
        })
    }

    /// The bytes that `count` of them take.
    pub fn bytes(self, count: usize) -> usize {
        match self {
            Self::Bit => count.div_ceil(8),
            Self::Logical | Self::Character => count,
            Self::Number(kind) => count.saturating_mul(kind.size()),
            Self::Complex(kind) => count.saturating_mul(2 * kind.size()),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Format {
    pub repeat: usize,
    pub element: Element,
    /// For an array of variable length, the bytes of the descriptor that points into the heap.
    pub descriptor: Option<usize>,
}

impl Format {
    /// Such as `D`, `20A` or `1PE(300)`.
    pub fn parse(text: &str) -> Option<Self> {
        let (digits, codes) = text.split_at(text.find(|letter: char| !letter.is_ascii_digit())?);
        let repeat = if digits.is_empty() { 1 } else { digits.parse().ok()? };
        let mut codes = codes.chars().map(|code| code.to_ascii_uppercase());
        let (descriptor, code) = match codes.next()? {
            'P' if repeat <= 1 => (Some(8), codes.next()?),
            'Q' if repeat <= 1 => (Some(16), codes.next()?),
            code => (None, code),
        };
        Some(Self { repeat, element: Element::of_code(code)?, descriptor })
    }

    /// The bytes that it takes in a row.
    pub fn width(self) -> usize {
        self.descriptor.map_or_else(|| self.element.bytes(self.repeat), |size| size * self.repeat)
    }
}
