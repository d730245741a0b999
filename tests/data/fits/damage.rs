//! Cut and altered files give values or an error, and never a panic, a hang or a huge allocation.

use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::support::{assert_refused, seeded};

/// Each extension of astropy's files, behind an empty primary header.
static SINGLES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let mut files: Vec<Vec<u8>> = Vec::new();
    let primary = bytes_of(&FitsFile::new());
    for bytes in ["arrays", "tiles", "tables"].map(astropy_bytes) {
        for block in bytes.chunks(2880).skip_while(|block| !block.starts_with(b"XTENSION")) {
            if block.starts_with(b"XTENSION") {
                files.push(primary.clone());
            }
            files.last_mut().unwrap().extend(block);
        }
    }
    files.push(astropy_bytes("images"));
    files
});

const VALUES: [&str; 22] = [
    "0",
    "1",
    "2",
    "3",
    "-1",
    "8",
    "-64",
    "999",
    "4294967296",
    "9223372036854775807",
    "1E300",
    "0.5",
    "T",
    "''",
    "'",
    "'0A'",
    "'2PJ'",
    "'PA'",
    "'99999999999999999X'",
    "'(0,9999999999)'",
    "'F3.65535'",
    "'TABLE'",
];

#[derive(Clone, Debug)]
enum Damage {
    Cut(Index),
    /// Only bytes that are not padding are worth changing.
    Byte(Index, u8),
    Value(Index, &'static str),
}

fn damages() -> impl Strategy<Value = Damage> {
    prop_oneof![
        1 => any::<Index>().prop_map(Damage::Cut),
        4 => any::<(Index, u8)>().prop_map(|(at, byte)| Damage::Byte(at, byte)),
        6 => (any::<Index>(), select(&VALUES)).prop_map(|(at, value)| Damage::Value(at, value)),
    ]
}

impl Damage {
    fn apply(&self, bytes: &mut Vec<u8>) {
        let pick = |at: &Index, places: Vec<usize>| (!places.is_empty()).then(|| *at.get(&places));
        match self {
            Self::Cut(at) => bytes.truncate(at.index(bytes.len() + 1)),
            Self::Byte(at, byte) => {
                let used = (2880..bytes.len()).filter(|at| !b"\0 ".contains(&bytes[*at]));
                pick(at, used.collect()).into_iter().for_each(|at| bytes[at] = *byte);
            }
            Self::Value(at, value) => {
                let starts = (36..bytes.len() / 80).map(|record| 80 * record);
                if let Some(at) = pick(at, starts.filter(|at| bytes[at + 8] == b'=').collect()) {
                    bytes[at + 10..at + 80].copy_from_slice(format!("{value:70}").as_bytes());
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_damage_gives_sound_data_or_an_error(source: Index, damages in vec(damages(), 1..4)) {
        let mut bytes = source.get(&SINGLES).clone();
        damages.iter().for_each(|damage| damage.apply(&mut bytes));
        let outcomes = match open(&bytes) {
            Ok(file) => vec![
                file.array(1).map(drop),
                file.header(1).map(|header| assert!(!format!("{file}{header}").is_empty())),
                file.image(1).map(|image| assert!(ImageFit::new(&image).is_ok())),
                file.table(1).map(|table| assert!(!table.is_empty())),
            ],
            Err(error) => vec![Err(error)],
        };
        for error in outcomes.into_iter().filter_map(Result::err) {
            prop_assert!(error.to_string().contains("sample.dat"), "{}", error);
        }
    }
}

#[test]
fn a_file_that_lost_part_of_its_noise_is_never_read_without_it() -> Result<()> {
    let bytes = bytes_of(&Image::new(Array2::ones((2, 3)), Array2::ones((2, 3)))?.to_fits()?);
    let (noise_header, end_of_noise) = (2 * 2880, 3 * 2880 + 48);
    for length in (noise_header + 1..end_of_noise).step_by(97).chain([end_of_noise - 1]) {
        assert_refused(open(&bytes[..length]), &["sample.dat", "extension 1", "cut short"]);
    }
    assert!(open(&bytes[..end_of_noise])?.image(0)?.noise.is_some());
    assert_refused(open(&edited(bytes, "XTENSION", "XTENSIOM= 'IMAGE'")), &["XTENSION"]);
    Ok(())
}

#[test]
fn sizes_are_checked_before_memory_is_taken() -> Result<()> {
    let with = |source, start, line| open(&edited(astropy_bytes(source), start, line));
    assert_refused(with("arrays", "NAXIS   =", "NAXIS   = 99999999999"), &["at most 999"]);
    assert_refused(with("arrays", "NAXIS1", "NAXIS1  = 9223372036854775807"), &["cut short"]);
    assert_refused(with("tiles", "ZNAXIS1", "ZNAXIS1 = 99999999")?.array(1), &["512 MiB"]);
    assert_refused(with("tiles", "ZNAXIS2", "ZNAXIS2 = 999999")?.array(1), &["999999 tiles"]);
    assert_refused(open(b"x,y\n1,2\n"), &["not a FITS file"]);
    Ok(())
}

#[test]
fn a_changed_value_fails_its_checksum() -> Result<()> {
    let mut bytes = astropy_bytes("images");
    bytes[2 * 2880 + 5] ^= 1;
    assert!(open(&bytes)?.image(1)?.to_string().contains("checksum"));
    Ok(())
}
