//! Rice decoding of one tile (section 10.4.1).
//!
//! After the first value come the differences between neighbours, in blocks. Each block starts with
//! the number of low bits that are stored plainly. The high bits of each difference are in unary.

/// `count` integers of `size` bytes, or `None` if the bytes do not encode them.
pub(super) fn decode(bytes: &[u8], count: usize, size: usize, block: usize) -> Option<Vec<i64>> {
    // The bits in a block's code, and the code of a block that is not compressed.
    let (code_bits, plain_code) = match size {
        1 => (3, 7),
        2 => (4, 15),
        4 => (5, 26),
        _ => return None,
    };
    let mut bits = Bits { bytes, position: 0 };
    let mut last = bits.take(8 * size)?;
    let mut values = Vec::new();
    while values.len() < count {
        let code = bits.take(code_bits)? as usize;
        for _ in 0..block.max(1).min(count - values.len()) {
            let folded = match code {
                0 => 0,
                _ if code == plain_code => bits.take(8 * size)?,
                _ if code > plain_code => return None,
                _ => bits.unary()? << (code - 1) | bits.take(code - 1)?,
            };
            // Differences are folded to 0, −1, 1, −2, …
            last = last.wrapping_add(if folded & 1 == 0 { folded >> 1 } else { !(folded >> 1) });
            values.push(match size {
                1 => (last as u8).into(),
                2 => (last as i16).into(),
                _ => (last as i32).into(),
            });
        }
    }
    Some(values)
}

struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl Bits<'_> {
    fn next(&mut self) -> Option<u32> {
        let bit = self.bytes.get(self.position / 8)? >> (7 - self.position % 8) & 1;
        self.position += 1;
        Some(bit.into())
    }

    fn take(&mut self, count: usize) -> Option<u32> {
        (0..count).try_fold(0, |value, _| Some(value << 1 | self.next()?))
    }

    /// The number of zeros before the next one.
    fn unary(&mut self) -> Option<u32> {
        let mut zeros = 0_u32;
        while self.next()? == 0 {
            zeros = zeros.checked_add(1)?;
        }
        Some(zeros)
    }
}
