//! The kernel's sinks and sources, over `Write` and `Read`.

use super::error::CheckpointError;
use super::identity::{Identity, Notes};
use std::io::{self, Read, Write};
use valleywarp_core::Model;
use valleywarp_core::checkpoint::{
    self, IoFailed, RestoreError, RestoreMode, SaveError, Sink, Source,
};
use valleywarp_platform::panics;
use valleywarp_platform::stack::{on_stack_of, stack_bytes};

/// The size of a frame. It stays in the cache, and holds most states whole.
pub(crate) const BUFFER_BYTES: usize = 512 << 10;

/// Calls `save` with a buffer, and a sink that is `writer`.
///
/// # Errors
///
/// `save` fails or panics, or the writer fails.
pub fn write_to<M: Model, R>(
    writer: &mut dyn Write,
    save: impl FnOnce(&mut [u8], &mut dyn Sink) -> Result<R, SaveError>,
) -> Result<R, CheckpointError> {
    let mut sink = WriteSink { writer, scratch: Vec::new(), failure: None };
    let saved = guarded::<M, _>(|| save(&mut vec![0; BUFFER_BYTES], &mut sink))?;
    let saved = saved.map_err(|error| {
        sink.failure.map_or(CheckpointError::Save(error), CheckpointError::Write)
    })?;
    writer.flush().map_err(CheckpointError::Write)?;
    Ok(saved)
}

/// What the kernel asks about a checkpoint's notes.
type Accept<'a> = &'a mut dyn FnMut(checkpoint::Notes<'_>) -> bool;

/// Calls `restore` with a source that is `reader`. It returns the checkpoint's own notes too.
///
/// # Errors
///
/// `restore` fails or panics, the reader fails, or the checkpoint has another identity.
pub fn read_from<M: Model, R>(
    reader: &mut dyn Read,
    identity: &Identity,
    mode: RestoreMode,
    restore: impl FnOnce(&mut dyn Source, Accept<'_>) -> Result<R, Box<RestoreError>>,
) -> Result<(R, Notes), CheckpointError> {
    let mut source = ReadSource { reader, bytes: Vec::new(), failure: None };
    let mut notes = Ok(Notes::new());
    let accept = &mut |stored: checkpoint::Notes<'_>| {
        notes = identity.check::<M>(stored, mode);
        notes.is_ok()
    };
    let restored = guarded::<M, _>(|| restore(&mut source, accept))?;
    let notes = notes?;
    match (restored, source.failure) {
        (Ok(restored), _) => Ok((restored, notes)),
        (Err(_), Some(failure)) => Err(CheckpointError::Read(failure)),
        (Err(error), None) => Err(CheckpointError::Restore(error)),
    }
}

fn keep_in(failure: &mut Option<io::Error>) -> impl FnOnce(io::Error) -> IoFailed {
    |error| {
        *failure = Some(error);
        IoFailed
    }
}

struct WriteSink<'w> {
    writer: &'w mut dyn Write,
    scratch: Vec<u8>,
    failure: Option<io::Error>,
}

impl Sink for WriteSink<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<(), IoFailed> {
        self.writer.write_all(bytes).map_err(keep_in(&mut self.failure))
    }

    fn scratch(&mut self, len: usize) -> Option<&mut [u8]> {
        self.scratch.try_reserve_exact(len.saturating_sub(self.scratch.len())).ok()?;
        self.scratch.resize(len, 0);
        Some(&mut self.scratch)
    }
}

struct ReadSource<'r> {
    reader: &'r mut dyn Read,
    /// It grows only as bytes arrive, whatever length was asked for.
    bytes: Vec<u8>,
    failure: Option<io::Error>,
}

impl Source for ReadSource<'_> {
    fn read(&mut self, len: usize) -> Result<&[u8], IoFailed> {
        self.bytes.clear();
        let read = self.reader.take(len as u64).read_to_end(&mut self.bytes);
        read.map_err(keep_in(&mut self.failure))?;
        Ok(&self.bytes)
    }
}

/// Runs the model's `Serialize` and `Deserialize`, which move states by value and may panic.
fn guarded<M: Model, R>(work: impl FnOnce() -> R) -> Result<R, CheckpointError> {
    let _hook = panics::keep_hook();
    let mut work = Some(work);
    let mut call = || work.take().map(|work| panics::silently(|| panics::catch(work)));
    let outcome = on_stack_of(stack_bytes::<M>(), &mut call).flatten().or_else(call);
    let (result, panic) = outcome.expect("one of the two calls has run it");
    result.map_err(|text| CheckpointError::Panic(panic.unwrap_or(format!("panicked: {text}"))))
}
