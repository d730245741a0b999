//! Splitting a file into header and data units, and joining them again (section 3).

use std::borrow::Cow;

use itertools::Itertools;

use super::card::{HeaderValue, RECORD};
use super::header::FitsHeader;
use super::number::{NumberType, big_endian, product};
use crate::error::{Error, Result};

const BLOCK: usize = 2880;

/// The most header records in a file, which bounds the memory that they take.
const MAX_RECORDS: usize = 1_000_000;

pub(in crate::data) fn is_fits(bytes: &[u8]) -> bool {
    bytes.starts_with(b"SIMPLE  =")
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum HduKind {
    Image,
    TiledImage,
    BinaryTable,
    AsciiTable,
    /// Not read. The text says what it is, and what to do.
    Unsupported(&'static str),
}

#[derive(Clone, PartialEq)]
pub(super) struct Hdu<'a> {
    pub header: FitsHeader,
    /// As long as the header says, without padding.
    pub data: Cow<'a, [u8]>,
    pub kind: HduKind,
    /// The first varies fastest. Those of a table are the bytes in a row, and the rows.
    pub axes: Vec<usize>,
}

impl<'a> Hdu<'a> {
    /// The header that starts every unit of this kind. `xtension` is `None` for the primary one.
    pub fn first_keywords(
        xtension: Option<&str>,
        bitpix: i64,
        axes: &[usize],
    ) -> Result<FitsHeader> {
        let mut header = FitsHeader::default();
        match xtension {
            Some(kind) => header.set("XTENSION", kind.into())?,
            None => header.set("SIMPLE", true.into())?,
        }
        header.set("BITPIX", bitpix.into())?;
        header.set("NAXIS", axes.len().into())?;
        for (axis, length) in (1..).zip(axes) {
            header.set(&format!("NAXIS{axis}"), (*length).into())?;
        }
        if xtension.is_some() {
            header.set("PCOUNT", HeaderValue::Integer(0))?;
            header.set("GCOUNT", HeaderValue::Integer(1))?;
        } else {
            header.set("EXTEND", true.into())?;
        }
        Ok(header)
    }

    /// Takes its data from the start of `bytes`.
    fn new(header: FitsHeader, bytes: &'a [u8]) -> Result<Self> {
        let (kind, mut axes) = (kind_of(&header), header.axes("NAXIS")?);
        let size = NumberType::of_header(&header, "BITPIX")?.size();
        let values = match axes[..] {
            [] => 0,
            [0, ref others @ ..] if header.is_set("GROUPS") => product(others),
            _ => product(&axes),
        };
        let (extra, groups) = match kind {
            HduKind::Image => (0, 1),
            _ => (
                header.optional_count("PCOUNT")?.unwrap_or(0),
                header.optional_count("GCOUNT")?.unwrap_or(1),
            ),
        };
        let is_table = !matches!(kind, HduKind::Image | HduKind::Unsupported(_));
        if is_table && (size, axes.len(), groups) != (1, 2, 1) {
            return Err(Error::data("a table must have BITPIX = 8, NAXIS = 2 and GCOUNT = 1"));
        }
        let length = product(&[size, groups, values.saturating_add(extra)]);
        let data = bytes.get(..length).ok_or_else(|| {
            Error::data(format!(
                "the header promises {length} bytes of data, but {} are left; the file is cut \
                 short or damaged, so fetch it again",
                bytes.len()
            ))
        })?;
        if kind == HduKind::TiledImage {
            axes = header.axes("ZNAXIS")?;
        }
        Ok(Self { header, data: data.into(), kind, axes })
    }

    pub fn into_owned(self) -> Hdu<'static> {
        let Self { header, data, kind, axes } = self;
        Hdu { header, data: data.into_owned().into(), kind, axes }
    }

    pub fn name(&self) -> String {
        self.header.label("EXTNAME").unwrap_or_default()
    }

    pub fn version(&self) -> usize {
        self.header.optional_count("EXTVER").ok().flatten().unwrap_or(1)
    }

    pub fn is_image(&self) -> bool {
        matches!(self.kind, HduKind::Image | HduKind::TiledImage)
    }

    pub fn is_empty(&self) -> bool {
        !matches!(self.kind, HduKind::Unsupported(_))
            && (self.axes.is_empty() || self.axes.contains(&0))
    }

    /// The axes that are longer than 1.
    pub fn long_axes(&self) -> Vec<usize> {
        self.axes.iter().copied().filter(|length| *length != 1).collect()
    }

    /// What it holds, to follow "it is". The shape is in the order of an array.
    pub fn description(&self) -> String {
        match (self.kind, &self.axes[..]) {
            (HduKind::Unsupported(what), _) => what.into(),
            _ if self.is_empty() => "a header with no data".into(),
            (_, [length]) => format!("an array of length {length}"),
            _ if self.is_image() => format!("an image of {}", self.axes.iter().rev().join(" × ")),
            (_, axes) => {
                format!("a table of {} row{}", axes[1], if axes[1] == 1 { "" } else { "s" })
            }
        }
    }

    /// A warning if the data have changed since their checksum was made (section 4.4.2.7).
    pub fn checksum_warning(&self) -> Option<String> {
        let stated: u64 = self.header.label("DATASUM")?.parse().ok()?;
        let mut padded_end = self.data[self.data.len() / BLOCK * BLOCK..].to_vec();
        pad(&mut padded_end, self.padding());
        let whole_blocks = &self.data[..self.data.len() / BLOCK * BLOCK];
        let mut sum: u64 = whole_blocks.chunks(4).chain(padded_end.chunks(4)).map(big_endian).sum();
        while sum >> 32 != 0 {
            sum = (sum >> 32) + (sum & u64::from(u32::MAX));
        }
        (sum != stated).then(|| {
            "The data do not match their checksum, DATASUM: they were edited or damaged after it \
             was made."
                .into()
        })
    }

    fn padding(&self) -> u8 {
        if self.kind == HduKind::AsciiTable { b' ' } else { 0 }
    }

    pub fn write_to(&self, bytes: &mut Vec<u8>) {
        self.header.records().for_each(|records| bytes.extend(records.as_bytes()));
        bytes.extend(b"END");
        pad(bytes, b' ');
        bytes.extend_from_slice(&self.data);
        pad(bytes, self.padding());
    }
}

fn pad(bytes: &mut Vec<u8>, padding: u8) {
    bytes.resize(bytes.len().next_multiple_of(BLOCK), padding);
}

fn kind_of(header: &FitsHeader) -> HduKind {
    match header.label("XTENSION").as_deref() {
        None if header.is_set("GROUPS") => {
            HduKind::Unsupported("a set of random groups (save them as a table with astropy)")
        }
        None | Some("IMAGE" | "IUEIMAGE") => HduKind::Image,
        Some("BINTABLE") if header.is_set("ZIMAGE") => HduKind::TiledImage,
        Some("BINTABLE") if header.is_set("ZTABLE") => {
            HduKind::Unsupported("a tile-compressed table (unpack the file with funpack)")
        }
        Some("BINTABLE" | "A3DTABLE") => HduKind::BinaryTable,
        Some("TABLE") => HduKind::AsciiTable,
        Some(_) => HduKind::Unsupported("neither an image nor a table"),
    }
}

/// Every unit of a file. Damage to any is an error, as the one that is lost could be the noise.
pub(super) fn split(bytes: &[u8]) -> Result<Vec<Hdu<'_>>> {
    if !is_fits(bytes) {
        return Err(Error::data("this is not a FITS file, which would start with `SIMPLE  =`"));
    }
    let (mut hdus, mut rest, mut records_left) = (Vec::new(), bytes, MAX_RECORDS);
    // Some programs leave out the padding at the end, and some add more.
    while !rest.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace()) {
        let hdu = next_hdu(&mut rest, hdus.is_empty(), &mut records_left);
        hdus.push(hdu.map_err(|error| error.within(format!("extension {}", hdus.len())))?);
    }
    Ok(hdus)
}

fn next_hdu<'a>(rest: &mut &'a [u8], is_first: bool, records_left: &mut usize) -> Result<Hdu<'a>> {
    let damaged = |fault: &str| {
        Error::data(format!("{fault}; the file is cut short or damaged, so fetch it again"))
    };
    if !is_first && !rest.starts_with(b"XTENSION") {
        return Err(damaged("the header does not start with XTENSION"));
    }
    let (records, _) = rest.as_chunks::<RECORD>();
    let end = records.iter().position(|record| record.starts_with(b"END     "));
    let end = end.ok_or_else(|| damaged("the header has no END"))?;
    *records_left = records_left.checked_sub(end).ok_or_else(|| {
        Error::data("the file has over a million header lines; save the extensions that you need")
    })?;
    let mut header = FitsHeader::default();
    records[..end].iter().for_each(|record| header.push_record(record));
    let after = |bytes: &'a [u8], length: usize| {
        bytes.get(length.next_multiple_of(BLOCK)..).unwrap_or_default()
    };
    let body = after(rest, (end + 1) * RECORD);
    let hdu = Hdu::new(header, body)?;
    *rest = after(body, hdu.data.len());
    Ok(hdu)
}
