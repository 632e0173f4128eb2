//! One checkpoint for several processes, of which only the first writes or reads it.
//!
//! It goes between them in pieces, so none holds more than a piece of another's part. Every process
//! takes part in every exchange, whatever has failed in it.

use super::error::CheckpointError;
use super::streams::BUFFER_BYTES;
use std::io::{self, BufWriter, Read, Write};
use valleywarp_core::checkpoint::Seal;

const PIECE_BYTES: usize = 4 * BUFFER_BYTES;
/// The first byte of what a process shares: whether more is to come from it, or is wanted by it.
const MORE: u8 = 0;
const DONE: u8 = 1;

/// The processes of a run, as one of them reaches the others.
pub trait Processes {
    /// This one's place among them.
    fn own_index(&self) -> usize;

    /// Waits until all have called it, and returns what each gave, in their order.
    ///
    /// # Errors
    ///
    /// Some cannot be reached.
    fn share(&mut self, bytes: &[u8]) -> io::Result<Vec<Vec<u8>>>;
}

type SaveOwn<'s> = &'s mut dyn FnMut(Seal, &mut dyn Write) -> Result<Seal, CheckpointError>;

/// Has each process write its part in its turn, until one fails. The inner error is this process's own.
///
/// # Errors
///
/// The others cannot be reached.
pub fn save_in_turns(
    processes: &mut dyn Processes,
    writer: &mut dyn Write,
    save_own: SaveOwn<'_>,
) -> io::Result<Result<(), CheckpointError>> {
    let (me, nodes) = (processes.own_index(), processes.share(&[])?.len());
    let (mut seal, mut own) = (Some(Seal::default()), Ok(()));
    for turn in 0..nodes {
        let Some(before) = seal else { break };
        if turn == me {
            let saved = match me {
                0 => save_own(before, writer),
                _ => {
                    save_own(before, &mut BufWriter::with_capacity(PIECE_BYTES, Pieces(processes)))
                }
            };
            seal = saved.as_ref().ok().copied();
            own = saved.map(drop);
            processes.share(&postcard::to_extend(&seal, vec![DONE]).map_err(io::Error::other)?)?;
            continue;
        }
        seal = loop {
            match processes.share(&[])?.get(turn).and_then(|bytes| bytes.split_first()) {
                Some((&MORE, piece)) if me == 0 && own.is_ok() => {
                    own = writer.write_all(piece).map_err(CheckpointError::Write);
                }
                Some((&MORE, _)) => {}
                done => break done.and_then(|(_, seal)| postcard::from_bytes(seal).ok()?),
            }
        };
    }
    let flush = |()| if me == 0 { writer.flush().map_err(CheckpointError::Write) } else { Ok(()) };
    Ok(own.and_then(flush))
}

/// Passes what is written to node 0.
struct Pieces<'l>(&'l mut dyn Processes);

impl Write for Pieces<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(PIECE_BYTES)];
        self.0.share(&[&[MORE], piece].concat()).map(|_| piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives every process what node 0's reader has.
#[allow(missing_debug_implementations, reason = "a reader has none")]
pub struct Broadcast<'b> {
    processes: &'b mut dyn Processes,
    reader: &'b mut dyn Read,
    piece: io::Cursor<Vec<u8>>,
}

impl<'b> Broadcast<'b> {
    /// Only node 0 uses its `reader`.
    pub fn new(processes: &'b mut dyn Processes, reader: &'b mut dyn Read) -> Self {
        Self { processes, reader, piece: io::Cursor::default() }
    }

    /// Those that want more get the end of the stream, if node 0 is done.
    ///
    /// # Errors
    ///
    /// They cannot be reached.
    pub fn wait_for_others(&mut self) -> io::Result<()> {
        while self.processes.share(&[DONE])?.iter().any(|bytes| bytes.first() != Some(&DONE)) {}
        Ok(())
    }
}

impl Read for Broadcast<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() >= self.piece.get_ref().len() as u64 {
            let mut own = vec![MORE];
            if self.processes.own_index() == 0 {
                self.reader.take(PIECE_BYTES as u64).read_to_end(&mut own)?;
            }
            self.piece =
                io::Cursor::new(self.processes.share(&own)?.into_iter().next().unwrap_or_default());
            self.piece.set_position(1);
        }
        self.piece.read(buffer)
    }
}
