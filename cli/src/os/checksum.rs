//! Telling whether a file still holds what it held.

use crc32fast::Hasher;
use serde::{Deserialize, Serialize};
use std::io::{self, Read, Write};

/// Of some bytes. The default is that of none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Checksum {
    pub(crate) bytes: u64,
    pub(crate) crc32: u32,
}

impl Checksum {
    pub(crate) fn of(reader: impl Read) -> io::Result<Self> {
        let mut summed = Summed { writer: io::sink(), checksum: Self::default() };
        io::copy(&mut io::BufReader::with_capacity(1 << 18, reader), &mut summed)?;
        Ok(summed.checksum)
    }
}

/// A writer that keeps the checksum of what it has passed on.
pub(crate) struct Summed<W> {
    pub(crate) writer: W,
    pub(crate) checksum: Checksum,
}

impl<W: Write> Write for Summed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.writer.write(bytes)?;
        let mut hasher = Hasher::new_with_initial(self.checksum.crc32);
        hasher.update(&bytes[..len]);
        let bytes = self.checksum.bytes.saturating_add(len as u64);
        self.checksum = Checksum { bytes, crc32: hasher.finalize() };
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
