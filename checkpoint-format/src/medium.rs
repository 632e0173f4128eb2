//! Where a checkpoint's bytes go, and come from.

use thiserror::Error;

/// A [`Sink`] or [`Source`] has failed. It keeps the reason itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Error)]
#[error("the checkpoint's medium has failed")]
pub struct IoFailed;

/// Where a checkpoint's bytes go. Any closure of the same shape is one.
pub trait Sink {
    /// Takes the next bytes.
    ///
    /// # Errors
    /// It cannot. It is not called again.
    fn write(&mut self, bytes: &[u8]) -> Result<(), IoFailed>;

    /// Lends `len` bytes, if it can, in which a value that is larger than the buffer is read back.
    fn scratch(&mut self, len: usize) -> Option<&mut [u8]> {
        let _ = len;
        None
    }
}

impl<F: FnMut(&[u8]) -> Result<(), IoFailed>> Sink for F {
    fn write(&mut self, bytes: &[u8]) -> Result<(), IoFailed> {
        self(bytes)
    }
}

/// Where a checkpoint's bytes come from. A slice is one.
pub trait Source {
    /// The next `len` bytes, or all that are left if those are fewer. It is asked for a frame at a time:
    /// as much as the buffer that saved it held, or else one large value, or the types and notes.
    ///
    /// # Errors
    /// They cannot be read.
    fn read(&mut self, len: usize) -> Result<&[u8], IoFailed>;
}

impl Source for &[u8] {
    fn read(&mut self, len: usize) -> Result<&[u8], IoFailed> {
        let (first, rest) = self.split_at(len.min(self.len()));
        *self = rest;
        Ok(first)
    }
}
