//! What a checkpoint's first frame says of its run, of which a restore shows only a part.

use crate::flags::checkpoint::CheckpointFlags;
use crate::flags::model::FlagValues;
use std::fs::File;
use std::io::Read;

/// The signature and the version.
const FRAME_START: usize = 12;
/// The frame's kind, its length and the checksum of those.
const PAYLOAD_START: usize = FRAME_START + 13;

#[derive(Clone, Copy, PartialEq, Eq, serde::Deserialize)]
pub(super) enum Stop {
    EndTime,
    Drained,
    Requested,
    Interrupted,
    InterruptedAtOnce,
}

pub(super) struct SavedRun {
    pub(super) stop: Stop,
    pub(super) flags: FlagValues,
}

impl SavedRun {
    /// Leaves in `bytes` what it has taken. What is wrong with a checkpoint is for the restore to say.
    pub(super) fn read(reader: &mut dyn Read, bytes: &mut Vec<u8>) -> Option<Self> {
        reader.take(PAYLOAD_START as u64).read_to_end(bytes).ok()?;
        let (head, checksum) = bytes.get(FRAME_START..PAYLOAD_START)?.split_last_chunk()?;
        if crc32fast::hash(head) != u32::from_le_bytes(*checksum) {
            return None;
        }
        reader.take(u64::from_le_bytes(*head.last_chunk()?)).read_to_end(bytes).ok()?;
        type Payload<'p> = (u64, u32, Stop, [u64; 4], [&'p str; 4], Vec<(&'p str, &'p str)>);
        let (_seed, _lps, stop, _times_and_counts, _types, notes): Payload<'_> =
            postcard::from_bytes(&bytes[PAYLOAD_START..]).ok()?;
        let as_flag = |(name, value): (&str, &str)| {
            Some((name.strip_prefix("parameter:")?.to_owned(), value.to_owned()))
        };
        Some(Self { stop, flags: notes.into_iter().filter_map(as_flag).collect() })
    }

    /// The one that the flags restore, if it is a file, which can be read twice.
    pub(super) fn peek(flags: &CheckpointFlags) -> Option<Self> {
        let resumed = flags.checkpoint.iter().filter(|_| flags.resume);
        let path = resumed.chain(&flags.restore).find(|path| path.is_file())?;
        Self::read(&mut File::open(path).ok()?, &mut Vec::new())
    }

    /// Whether events at the checkpoint's very time may have run.
    pub(super) fn includes_its_time(&self) -> bool {
        !matches!(self.stop, Stop::EndTime | Stop::Interrupted)
    }
}
