//! The saved state of a search, from which it resumes or a later fit goes on.

use serde_json::json;

use super::Probe;
use super::encoding::{add_header, from_value, parse, strip_header};
use super::layout::{CHECKPOINT, FINAL_STATE, OVERWRITE_CHECKPOINT};
use crate::error::Result;

pub(crate) struct Checkpoint {
    /// Points that the search has evaluated, to check the likelihood against before resuming.
    pub probes: Vec<Probe>,
    /// The points that it evaluated last, of which the check takes as many as it can afford.
    pub recent: Vec<Probe>,
    /// The driver's serialised state, which the store does not interpret.
    pub session: Vec<u8>,
}

/// Which checkpoint file to use. An overwrite has its own, so that the old fit stays intact until
/// the new one ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CheckpointSlot {
    Ordinary,
    Overwrite,
    /// The state in which a fit ended.
    Final,
}

impl CheckpointSlot {
    pub(super) fn file(self) -> &'static str {
        match self {
            Self::Ordinary => CHECKPOINT,
            Self::Overwrite => OVERWRITE_CHECKPOINT,
            Self::Final => FINAL_STATE,
        }
    }
}

impl Checkpoint {
    /// The checksummed header, one line of JSON, and then the session.
    pub(super) fn encode(&self) -> Vec<u8> {
        let header = format!("{}\n", json!({ "probes": self.probes, "recent": self.recent }));
        add_header(&[header.as_bytes(), &self.session].concat())
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let mut parts = strip_header(bytes)?.splitn(2, |byte| *byte == b'\n');
        let header = parse(parts.next().unwrap_or_default())?;
        let probes = from_value(&header["probes"])?;
        // The first release stored none.
        let recent = header.get("recent").map_or(Ok(Vec::new()), from_value)?;
        Ok(Self { probes, recent, session: parts.next().unwrap_or_default().to_vec() })
    }
}
