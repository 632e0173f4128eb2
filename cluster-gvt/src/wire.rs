//! Control messages as bytes: a `postcard` value, for some kinds followed by a list of counts.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::GvtError;
use crate::node_id::NodeId;

/// The longest varint of 64 bits.
pub(super) const MAX_COUNT_BYTES: usize = 10;

/// Room for a tag and six integers, which is the most that any message has beside its value and
/// its list of counts.
pub(super) const MAX_HEADER_BYTES: usize = 1 + 6 * MAX_COUNT_BYTES;

/// Returns the length written.
pub(super) fn encode(message: &impl Serialize, buffer: &mut [u8]) -> Result<usize, GvtError> {
    encode_with_counts(message, [], buffer)
}

/// Counts are two's complement, and travel signed so that a small deficit takes one byte.
pub(super) fn encode_with_counts(
    message: &impl Serialize,
    counts: impl IntoIterator<Item = u64>,
    buffer: &mut [u8],
) -> Result<usize, GvtError> {
    let full = GvtError::BufferTooSmall(buffer.len());
    let mut length = postcard::to_slice(message, buffer).map_err(|_| full)?.len();
    for count in counts {
        let rest = &mut buffer[length..];
        length += postcard::to_slice(&count.cast_signed(), rest).map_err(|_| full)?.len();
    }
    Ok(length)
}

/// Reads a message that has to fill `bytes`.
pub(super) fn decode<M: DeserializeOwned>(from: NodeId, bytes: &[u8]) -> Result<M, GvtError> {
    match postcard::take_from_bytes(bytes) {
        Ok((message, [])) => Ok(message),
        _ => Err(GvtError::Malformed(from)),
    }
}

/// Reads a message and the `expected(&message)` counts after it. All are checked before any is
/// returned, so that bad bytes change no table.
pub(super) fn decode_with_counts<M: DeserializeOwned>(
    from: NodeId,
    bytes: &[u8],
    expected: impl FnOnce(&M) -> usize,
) -> Result<(M, Counts<'_>), GvtError> {
    let malformed = GvtError::Malformed(from);
    let (message, rest) = postcard::take_from_bytes(bytes).map_err(|_| malformed)?;
    let mut trial = Counts(rest);
    if trial.by_ref().count() != expected(&message) || !trial.0.is_empty() {
        return Err(malformed);
    }
    Ok((message, Counts(rest)))
}

pub(super) struct Counts<'a>(&'a [u8]);

impl Iterator for Counts<'_> {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        let (count, rest) = postcard::take_from_bytes::<i64>(self.0).ok()?;
        self.0 = rest;
        Some(count.cast_unsigned())
    }
}
