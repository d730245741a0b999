//! Reads the model files of PyAutoFit.

use serde_json::Value;

use crate::model::tree::Tree;
use crate::{Error, Result};

pub(super) fn tree(_: &Value) -> Result<Tree> {
    Err(Error::model("PyAutoFit's model files cannot be read yet"))
}
