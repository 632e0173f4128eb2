//! Whether a run may replace a checkpoint that it does not go on from.

use super::header::{Header, MODEL_FLAGS_NOTE};
use super::invocation::Invocation;
use crate::failure::Failure;
use crate::scenario::BadFlag;
use std::path::Path;
use valleywarp::{StopReason, TimeValue};

/// A run that has `--checkpoint`, and does not restore from that file.
pub(super) struct Restart<'a> {
    pub(super) invocation: &'a Invocation,
    pub(super) seed: u64,
    pub(super) end: TimeValue,
    /// Of the checkpoint that it goes on from, unless it starts or branches.
    pub(super) origin: Option<Header>,
}

/// What it finds at the path of `--checkpoint`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Found {
    /// No checkpoint, or an earlier one of this run, which still fits the output.
    #[default]
    NothingInTheWay,
    /// That of a run that is done. It has to go before the output is replaced.
    Finished,
}

impl Restart<'_> {
    /// Refuses to replace work that `--resume` would go on with, or a file that is no checkpoint.
    pub(super) fn check(&self, path: &Path) -> Result<Found, Failure> {
        if !path.metadata().is_ok_and(|metadata| metadata.len() > 0) {
            return Ok(Found::NothingInTheWay);
        }
        let old = Header::read(path).map_err(|problem| {
            let cure = "give another file, or remove this one";
            BadFlag::new("--checkpoint", format!("'{}' {problem}: {cure}", path.display()))
        })?;
        if self.origin.as_ref().is_some_and(|origin| old.leads_to(origin)) {
            return Ok(Found::NothingInTheWay);
        }
        let held = match old.stop_reason() {
            StopReason::Interrupted => "a run that is not finished",
            StopReason::EndTime if self.may_have_saved(&old) && old.time != self.end => {
                "this run with another --end"
            }
            _ => return Ok(Found::Finished),
        };
        Err(Failure::usage(format!(
            "'{}' holds {held}, at time {}: add --resume to go on with it, or remove the file to \
             start anew, or give another --checkpoint{}",
            path.display(),
            old.time,
            old.made_with()
        )))
    }

    /// The checkpoints of 0.1.1 do not have the note.
    fn may_have_saved(&self, old: &Header) -> bool {
        old.seed == self.seed
            && old.note(MODEL_FLAGS_NOTE).is_none_or(|flags| flags == self.invocation.model_flags)
    }
}
