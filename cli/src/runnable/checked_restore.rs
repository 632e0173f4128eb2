//! A restore that also looks at the flags which the checkpoint was made with.

use super::branch::{BranchRules, fixed_flag};
use crate::failure::Failure;
use crate::files::checkpoints::Storable;
use crate::files::header::Header;
use crate::flags::model::ModelFlags;
use crate::os::console;
use crate::ranks::agree;
use std::collections::BTreeMap;
use std::io::{Read, Write};
use valleywarp::cluster::Link;
use valleywarp::{CheckpointError, Error, RestoreError, RestoreMode, TimeValue};

/// A run whose restore fails for a branch that it cannot honour, and so before the output is touched.
pub(super) struct CheckedRestore<'c> {
    run: &'c mut dyn Storable,
    rules: &'c BranchRules<'c>,
    flags: &'c ModelFlags,
    /// What the engine's error cannot say.
    refusal: Option<String>,
}

impl<'c> CheckedRestore<'c> {
    pub(super) fn new(
        run: &'c mut dyn Storable,
        rules: &'c BranchRules<'c>,
        flags: &'c ModelFlags,
    ) -> Self {
        Self { run, rules, flags, refusal: None }
    }

    /// Adds the flag at fault to a failure of the restore.
    pub(super) fn explain(self, mut failure: Failure) -> Failure {
        if let Some(refusal) = self.refusal {
            let declined = declined().to_string();
            failure.message = match failure.message.split_once(&declined) {
                Some((path, _)) => format!("{path}{refusal}"),
                None => format!("{}; {refusal}", failure.message),
            };
        }
        failure
    }

    /// Returns the warnings.
    fn check(
        &self,
        saved: Option<&Header>,
        time: TimeValue,
        mode: RestoreMode,
    ) -> Result<Vec<String>, String> {
        let saved = saved.ok_or("the checkpoint's flags cannot be read")?;
        let mut warnings = match mode {
            RestoreMode::Branch => (self.rules.check)(saved, time)?,
            _ => Vec::new(),
        };
        warnings.extend(self.flags.uncompared_pipes(&saved.flags()).map(|flag| {
            format!("{flag} is a pipe of which the checkpoint has only the path, so the contents are not compared")
        }));
        Ok(warnings)
    }
}

fn declined() -> Error {
    CheckpointError::Restore(Box::new(RestoreError::Declined)).into()
}

fn is_of_other_lps(error: &Error) -> bool {
    matches!(error, Error::Checkpoint(CheckpointError::Restore(error))
        if matches!(**error, RestoreError::OtherLpCount { .. }))
}

impl Storable for CheckedRestore<'_> {
    fn restore(&mut self, reader: &mut dyn Read, mode: RestoreMode) -> Result<TimeValue, Error> {
        // Only the first rank's reader has anything.
        let is_first = self.run.link().is_none_or(|link| link.node().get() == 0);
        let mut head = Vec::new();
        // What is wrong with a checkpoint is for the restore to say.
        let saved = Header::read_from(reader, &mut head).ok();
        let time = self.run.restore(&mut head.chain(reader), mode).inspect_err(|error| {
            let saved = saved.as_ref().filter(|_| is_of_other_lps(error));
            self.refusal = saved.and_then(|saved| fixed_flag(self.rules.free, self.flags, saved));
        })?;
        let checked =
            if is_first { self.check(saved.as_ref(), time, mode) } else { Ok(Vec::new()) };
        match agree(self.run.link(), checked.map_err(Failure::usage)) {
            Ok(warnings) => {
                for warning in warnings {
                    console::print_to_stderr(&format!("warning: {warning}\n"));
                }
                Ok(time)
            }
            Err(failure) => {
                self.refusal = Some(failure.message);
                Err(declined())
            }
        }
    }

    fn save(&mut self, writer: &mut dyn Write) -> Result<(), Error> {
        self.run.save(writer)
    }

    fn notes(&mut self) -> &mut BTreeMap<String, String> {
        self.run.notes()
    }

    fn link(&mut self) -> Option<&mut dyn Link> {
        self.run.link()
    }
}
