//! The bytes of a checkpoint: a signature, a version, and frames with checksums.
//!
//! A frame is checked before anything in it is decoded, and its length before that many bytes are asked
//! for. So damage never reaches a model's `Deserialize`, and never makes a source grow.

use crate::medium::{IoFailed, Sink, Source};
use crc32fast::Hasher;
use postcard::ser_flavors::{Flavor, Size};
use serde::{Deserialize, Serialize};

/// The format that this release writes. It reads all earlier ones too.
pub const FORMAT_VERSION: u16 = 1;
/// A transfer as text would change the first byte, or the last two.
const SIGNATURE: [u8; 8] = *b"\x89VWARP\r\n";
/// The kind, and the length of the payload.
const HEAD_BYTES: usize = 9;
const CHECKSUM_BYTES: usize = 4;

/// What a frame holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The run's settings and progress, the model's types and the notes. It comes first.
    Run = 1,
    /// States and random streams.
    Lps = 2,
    /// Pending events.
    Messages = 3,
    /// Records that are not yet delivered.
    Records = 4,
    /// The [`Seal`], which comes last.
    Seal = 5,
}

impl Kind {
    const ALL: [Self; 5] = [Self::Run, Self::Lps, Self::Messages, Self::Records, Self::Seal];
}

/// A count of the frames so far, and the sum of their checksums. A checkpoint ends with it, so no frame
/// can be missing or added. The default is that of no frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Seal {
    frames: u64,
    checksums: u64,
}

impl Seal {
    fn add(&mut self, checksum: u32) {
        self.frames = self.frames.wrapping_add(1);
        self.checksums = self.checksums.wrapping_add(checksum.into());
    }
}

/// Why an item was not written.
pub enum Unwritten {
    /// Its `Serialize` has failed, or has written another length the second time.
    Unserializable,
    /// The sink has failed.
    Sink,
}

impl From<IoFailed> for Unwritten {
    fn from(_: IoFailed) -> Self {
        Self::Sink
    }
}

/// Gathers items of one kind into a frame, as many as the buffer holds.
pub struct FrameWriter<'w> {
    sink: &'w mut dyn Sink,
    buffer: &'w mut [u8],
    buffered: usize,
    kind: Kind,
    /// Of the frame that is being written, from its head on.
    checksum: Hasher,
    seal: Seal,
}

impl<'w> FrameWriter<'w> {
    /// `seal` is that of the frames before its own.
    pub fn new(sink: &'w mut dyn Sink, buffer: &'w mut [u8], seal: Seal) -> Self {
        Self { sink, buffer, buffered: 0, kind: Kind::Run, checksum: Hasher::new(), seal }
    }

    /// Writes what comes before the first frame.
    pub fn write_signature(&mut self) -> Result<(), IoFailed> {
        self.sink.write(&SIGNATURE)?;
        self.sink.write(&FORMAT_VERSION.to_le_bytes())?;
        self.sink.write(&(!FORMAT_VERSION).to_le_bytes())
    }

    /// Adds an item, and returns its bytes unless there is no room to hold them all.
    #[inline]
    pub fn push(&mut self, kind: Kind, item: &impl Serialize) -> Result<Option<&[u8]>, Unwritten> {
        if kind != self.kind {
            self.flush()?;
            self.kind = kind;
        }
        loop {
            let start = self.buffered;
            match postcard::to_slice(item, &mut self.buffer[start..]).map(|bytes| bytes.len()) {
                Ok(len) => {
                    self.buffered += len;
                    return Ok(Some(&self.buffer[start..self.buffered]));
                }
                Err(postcard::Error::SerializeBufferFull) if start > 0 => self.flush()?,
                Err(_) => {
                    let len = self.write_alone(kind, item)?;
                    let copy = self.sink.scratch(len).map(|room| postcard::to_slice(item, room));
                    let copy = copy.transpose().map_err(|_| Unwritten::Unserializable)?;
                    return Ok(copy.map(|bytes| &*bytes));
                }
            };
        }
    }

    /// Writes a frame with one item of any size, and returns that size.
    #[inline(never)]
    pub fn write_alone(&mut self, kind: Kind, item: &impl Serialize) -> Result<usize, Unwritten> {
        self.flush()?;
        let len = postcard::serialize_with_flavor(item, Size::default())
            .map_err(|_| Unwritten::Unserializable)?;
        self.write_head(kind, len)?;
        let mut has_sink_failed = false;
        let stream = Stream { frames: self, len: 0, has_sink_failed: &mut has_sink_failed };
        match postcard::serialize_with_flavor(item, stream) {
            Ok(written) if written == len => Ok(self.write_rest().map(|()| len)?),
            _ if has_sink_failed => Err(Unwritten::Sink),
            _ => Err(Unwritten::Unserializable),
        }
    }

    /// Writes the frame in hand, and returns the seal of all so far.
    pub fn flush(&mut self) -> Result<Seal, IoFailed> {
        if self.buffered > 0 {
            self.write_head(self.kind, self.buffered)?;
            self.write_rest()?;
        }
        Ok(self.seal)
    }

    fn write_head(&mut self, kind: Kind, len: usize) -> Result<(), IoFailed> {
        let mut head = [kind as u8; HEAD_BYTES + CHECKSUM_BYTES];
        head[1..HEAD_BYTES].copy_from_slice(&(len as u64).to_le_bytes());
        self.checksum.reset();
        self.checksum.update(&head[..HEAD_BYTES]);
        head[HEAD_BYTES..].copy_from_slice(&self.checksum.clone().finalize().to_le_bytes());
        self.sink.write(&head)
    }

    fn write_buffer(&mut self) -> Result<(), IoFailed> {
        let bytes = &self.buffer[..core::mem::take(&mut self.buffered)];
        self.checksum.update(bytes);
        self.sink.write(bytes)
    }

    fn write_rest(&mut self) -> Result<(), IoFailed> {
        self.write_buffer()?;
        let checksum = self.checksum.clone().finalize();
        self.seal.add(checksum);
        self.sink.write(&checksum.to_le_bytes())
    }

    /// Adds to the payload of a frame whose head is written.
    fn extend(&mut self, bytes: &[u8]) -> Result<(), IoFailed> {
        if bytes.len() > self.buffer.len() - self.buffered {
            self.write_buffer()?;
        }
        if bytes.len() > self.buffer.len() {
            self.checksum.update(bytes);
            return self.sink.write(bytes);
        }
        self.buffer[self.buffered..][..bytes.len()].copy_from_slice(bytes);
        self.buffered += bytes.len();
        Ok(())
    }
}

/// Passes an item through the buffer in pieces.
struct Stream<'s, 'w> {
    frames: &'s mut FrameWriter<'w>,
    len: usize,
    has_sink_failed: &'s mut bool,
}

impl Flavor for Stream<'_, '_> {
    type Output = usize;

    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.len += bytes.len();
        *self.has_sink_failed = *self.has_sink_failed || self.frames.extend(bytes).is_err();
        if *self.has_sink_failed { Err(postcard::Error::SerializeBufferFull) } else { Ok(()) }
    }

    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    fn finalize(self) -> postcard::Result<usize> {
        Ok(self.len)
    }
}

/// Why no frame was read.
pub enum Unread {
    /// The signature is wrong.
    NotACheckpoint,
    /// A later release has written it.
    NewerFormat {
        /// Its format.
        version: u16,
    },
    /// The bytes end too soon.
    Truncated {
        /// How many there are.
        bytes: u64,
    },
    /// A checksum, a kind or the version is wrong.
    Damaged {
        /// Where the frame or the version starts.
        offset: u64,
    },
    /// The source has failed.
    Source,
}

impl From<IoFailed> for Unread {
    fn from(_: IoFailed) -> Self {
        Self::Source
    }
}

/// A frame whose checksums are right.
pub struct Frame<'f> {
    /// What it holds.
    pub kind: Kind,
    /// Its items, one after another.
    pub payload: &'f [u8],
    /// That of the frames before it.
    pub seal_before: Seal,
    /// Where it starts.
    pub offset: u64,
}

/// Takes frames from a source, and checks them.
pub struct FrameReader<'r> {
    source: &'r mut dyn Source,
    offset: u64,
    seal: Seal,
}

impl<'r> FrameReader<'r> {
    /// Reads the signature and the version.
    pub fn new(source: &'r mut dyn Source) -> Result<Self, Unread> {
        let start = source.read(SIGNATURE.len() + 4)?;
        if start.iter().zip(&SIGNATURE).any(|(found, expected)| found != expected) {
            return Err(Unread::NotACheckpoint);
        }
        let offset = start.len() as u64;
        let Some(&[low, high, not_low, not_high]) = start.get(SIGNATURE.len()..) else {
            return Err(Unread::Truncated { bytes: offset });
        };
        match u16::from_le_bytes([low, high]) {
            version if version == 0 || version != !u16::from_le_bytes([not_low, not_high]) => {
                Err(Unread::Damaged { offset: SIGNATURE.len() as u64 })
            }
            FORMAT_VERSION => Ok(Self { source, offset, seal: Seal::default() }),
            version => Err(Unread::NewerFormat { version }),
        }
    }

    /// Reads one more.
    pub fn next_frame(&mut self) -> Result<Frame<'_>, Unread> {
        let (offset, seal_before, mut checksum) = (self.offset, self.seal, Hasher::new());
        let head = read_checked(self.source, &mut self.offset, HEAD_BYTES, &mut checksum)?;
        let kind_and_len = head.and_then(|head| {
            let kind = Kind::ALL.into_iter().find(|&kind| kind as u8 == head[0])?;
            let len = usize::try_from(u64::from_le_bytes(*head.last_chunk()?)).ok()?;
            Some((kind, len))
        });
        let (kind, len) = kind_and_len.ok_or(Unread::Damaged { offset })?;
        let payload = read_checked(self.source, &mut self.offset, len, &mut checksum)?;
        let payload = payload.ok_or(Unread::Damaged { offset })?;
        self.seal.add(checksum.finalize());
        Ok(Frame { kind, payload, seal_before, offset })
    }
}

/// Reads `len` bytes and the checksum after them. `None` if that is wrong.
fn read_checked<'s>(
    source: &'s mut dyn Source,
    offset: &mut u64,
    len: usize,
    checksum: &mut Hasher,
) -> Result<Option<&'s [u8]>, Unread> {
    let bytes = source.read(len.saturating_add(CHECKSUM_BYTES))?;
    *offset += bytes.len() as u64;
    let Some((body, &stored)) = bytes.split_last_chunk().filter(|(body, _)| body.len() == len)
    else {
        return Err(Unread::Truncated { bytes: *offset });
    };
    checksum.update(body);
    Ok((checksum.clone().finalize() == u32::from_le_bytes(stored)).then_some(body))
}
