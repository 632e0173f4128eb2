//! What a checkpoint says about its run, read without the model.

use crate::csv_output::CsvPosition;
use crate::facts::printable;
use crate::flags::checkpoint::CheckpointFlags;
use crate::flags::model::FlagValues;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use valleywarp::{StopReason, TimeValue};

// The names of the program's notes, which are part of the stored format.
pub(crate) const OUTPUT_NOTE: &str = "output";
pub(crate) const SERIES_NOTE: &str = "series";
pub(crate) const SAMPLE_PERIOD_NOTE: &str = "sample period";
pub(crate) const COMMAND_NOTE: &str = "command";
pub(crate) const END_NOTE: &str = "end";
pub(super) const MODEL_FLAGS_NOTE: &str = "model flags";
pub(super) const LOST_ROWS_NOTE: &str = "lost rows";

// Format 1, as docs/checkpoints.md has it.
const SIGNATURE: &[u8] = b"\x89VWARP\r\n";
const VERSION: &[u8] = &[1, 0, !1, !0];
const FIRST_FRAME_KIND: u8 = 1;

/// The first frame of a checkpoint.
pub(crate) struct Header {
    pub(crate) seed: u64,
    pub(crate) lps: u32,
    pub(crate) time: TimeValue,
    pub(crate) committed_events: u64,
    stop: Stop,
    /// With their prefixes.
    notes: BTreeMap<String, String>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum NoHeader {
    #[error("cannot be read: {0}")]
    Unreadable(#[from] io::Error),
    #[error("is no checkpoint")]
    OtherFile,
    #[error("is a checkpoint that is damaged, or of a newer format")]
    Damaged,
}

#[derive(Deserialize)]
struct StoredRun {
    seed: u64,
    lps: u32,
    stop: Stop,
    committed_time: u64,
    _last_committed_time: u64,
    committed_events: u64,
    _injected_events: u64,
    /// Those of the time, the state, the message and the record.
    types: [String; 4],
    notes: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Deserialize)]
enum Stop {
    EndTime,
    Drained,
    Requested,
    Interrupted,
    InterruptedAtOnce,
}

impl Header {
    pub(crate) fn read(path: &Path) -> Result<Self, NoHeader> {
        Self::read_from(&mut File::open(path)?, &mut Vec::new())
    }

    /// Of the checkpoint that the flags restore, if it is a file, which can be read twice.
    pub(crate) fn peek(flags: &CheckpointFlags) -> Option<Self> {
        let resumed = flags.checkpoint.iter().filter(|_| flags.resume);
        Self::read(resumed.chain(&flags.restore).find(|path| path.is_file())?).ok()
    }

    /// Adds to `taken` what it has read, also if it fails, since a pipe cannot be read again.
    pub(crate) fn read_from(reader: &mut dyn Read, taken: &mut Vec<u8>) -> Result<Self, NoHeader> {
        let mut next = |len: u64| {
            let start = taken.len();
            reader.take(len).read_to_end(taken).map(|_| taken[start..].to_vec())
        };
        if next(8)? != SIGNATURE {
            return Err(NoHeader::OtherFile);
        }
        let (version, head) = (next(4)?, next(9)?);
        let is_sound = |bytes: &[u8], sum: Vec<u8>| sum == crc32fast::hash(bytes).to_le_bytes();
        if version != VERSION || !is_sound(&head, next(4)?) {
            return Err(NoHeader::Damaged);
        }
        let Some((&[FIRST_FRAME_KIND], &len)) = head.split_last_chunk() else {
            return Err(NoHeader::Damaged);
        };
        let frame = [head, next(u64::from_le_bytes(len))?].concat();
        if !is_sound(&frame, next(4)?) {
            return Err(NoHeader::Damaged);
        }
        let run: StoredRun = postcard::from_bytes(&frame[9..]).map_err(|_| NoHeader::Damaged)?;
        let time = match run.types[0].starts_with("u64") {
            true => TimeValue::Ticks(run.committed_time),
            false => TimeValue::Real(f64::from_bits(run.committed_time)),
        };
        let StoredRun { seed, lps, stop, committed_events, notes, .. } = run;
        Ok(Self { seed, lps, time, committed_events, stop, notes })
    }

    pub(crate) fn model(&self) -> Option<&str> {
        self.notes.get("model").map(String::as_str)
    }

    /// The model's flags, and their values.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.notes.iter().filter_map(|(name, it)| Some((name.strip_prefix("parameter:")?, &**it)))
    }

    pub(crate) fn flags(&self) -> FlagValues {
        self.parameters().map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    pub(crate) fn note(&self, name: &str) -> Option<&str> {
        self.notes.get(&format!("note:{name}")).map(String::as_str)
    }

    pub(crate) fn output(&self) -> Option<CsvPosition> {
        serde_json::from_str(self.note(OUTPUT_NOTE)?).ok()
    }

    /// `Interrupted` for any run that was saved before its end.
    pub(crate) fn stop_reason(&self) -> StopReason {
        match self.stop {
            // A pause for a sample is stored as an end.
            Stop::EndTime if self.note(END_NOTE).is_none_or(|end| end == self.time.to_string()) => {
                StopReason::EndTime
            }
            Stop::Drained => StopReason::Drained,
            Stop::Requested => StopReason::Requested,
            _ => StopReason::Interrupted,
        }
    }

    /// Whether events at the checkpoint's very time may have run.
    pub(crate) fn includes_its_time(&self) -> bool {
        !matches!(self.stop, Stop::EndTime | Stop::Interrupted)
    }

    /// Whether the run that saved this went on to save `later`, or would have.
    pub(super) fn leads_to(&self, later: &Self) -> bool {
        (self.model(), self.seed) == (later.model(), later.seed)
            && self.parameters().eq(later.parameters())
            && self.committed_events <= later.committed_events
    }

    /// The last line of a message about it.
    pub(super) fn made_with(&self) -> String {
        let flags = || {
            let parameters = self.parameters().map(|(name, value)| format!("{name} {value} "));
            let model = self.model().unwrap_or_default();
            format!("{model} {}--seed {}", parameters.collect::<String>(), self.seed)
        };
        let command = self.note(COMMAND_NOTE).map_or_else(flags, String::from);
        format!("\nit was made with: {}", printable(&command))
    }
}
