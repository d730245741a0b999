//! The saved state of an unfinished search, from which it resumes.

use serde_json::json;

use super::Probe;
use super::encoding::{add_header, from_value, parse, strip_header};
use super::layout::{CHECKPOINT, OVERWRITE_CHECKPOINT};
use crate::error::Result;

pub(crate) struct Checkpoint {
    /// Points that the search has evaluated, to check the likelihood against before resuming.
    pub probes: Vec<Probe>,
    /// The driver's serialised state, which the store does not interpret.
    pub session: Vec<u8>,
}

/// Which checkpoint file to use. An overwrite has its own, so that the old fit stays intact until
/// the new one ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CheckpointSlot {
    Ordinary,
    Overwrite,
}

impl CheckpointSlot {
    pub(super) fn file(self) -> &'static str {
        match self {
            Self::Ordinary => CHECKPOINT,
            Self::Overwrite => OVERWRITE_CHECKPOINT,
        }
    }
}

impl Checkpoint {
    /// The checksummed header, one line of JSON, and then the session.
    pub(super) fn encode(&self) -> Vec<u8> {
        let header = format!("{}\n", json!({ "probes": self.probes }));
        add_header(&[header.as_bytes(), &self.session].concat())
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let mut parts = strip_header(bytes)?.splitn(2, |byte| *byte == b'\n');
        let probes = from_value(&parse(parts.next().unwrap_or_default())?["probes"])?;
        Ok(Self { probes, session: parts.next().unwrap_or_default().to_vec() })
    }
}
