//! The checkpoint of a run on nodes. It is one stream, which only node 0 writes or reads.
//!
//! Between processes it goes in pieces through [`Link::share`], so none holds more than a piece of
//! another's part. Every process takes part in every exchange, whatever has failed in it.

use super::Link;
use super::interconnect::Interconnect;
use super::run::ClusterRun;
use crate::checkpoint::{BUFFER_BYTES, CheckpointError, read_from, write_to};
use crate::error::Error;
use crate::memory::OwnedEngine;
use std::io::{self, BufWriter, Read, Write};
use valleywarp_core::Summary;
use valleywarp_core::checkpoint::{Checkpointable, RestoreMode, SaveError, Seal};
use valleywarp_core::cluster::Node;

const PIECE_BYTES: usize = 4 * BUFFER_BYTES;
/// The first byte of what a process shares: whether more is to come from it, or is wanted by it.
const MORE: u8 = 0;
const DONE: u8 = 1;

impl<M: Checkpointable> ClusterRun<'_, M> {
    /// As [`Run::save`](crate::Run::save). The checkpoint of all nodes goes to node 0's `writer`, and
    /// the other processes' is not used.
    ///
    /// # Errors
    ///
    /// Those of `Run::save`; [`Error::Node`] if one of them is in another process; [`Error::Link`].
    pub fn save(&mut self, mut writer: impl Write) -> Result<(), Error> {
        let whole = self.whole_tally().cloned();
        let whole = &whole.ok_or(CheckpointError::Save(SaveError::NotPaused))?;
        let Self { nodes, interconnect, settings, .. } = self;
        let save_own = &mut |before: Seal, writer: &mut dyn Write| {
            settings.identity.with_stored::<M, _>(|notes| {
                write_to::<M, _>(writer, |buffer, sink| {
                    let mut nodes = nodes.iter_mut().map(OwnedEngine::engine_mut);
                    nodes.try_fold(before, |seal, node| node.save(whole, seal, notes, buffer, sink))
                })
            })
        };
        let saved = match interconnect {
            Interconnect::Simulated(_) => save_own(Seal::default(), &mut writer).map(drop),
            Interconnect::Real(link) => {
                save_in_turns(*link, &mut writer, save_own).map_err(Error::Link)?
            }
        };
        interconnect.agree(saved.map_err(Error::from))
    }

    /// As [`Run::restore`](crate::Run::restore). The checkpoint comes from node 0's `reader`, and the
    /// other processes' is not used. It may have been made on any number of nodes, or without any.
    ///
    /// # Errors
    ///
    /// Those of `Run::restore`; [`Error::Node`] if one of them is in another process; [`Error::Link`].
    /// A run that had not started has then failed.
    pub fn restore(
        &mut self,
        mut reader: impl Read,
        mode: RestoreMode,
    ) -> Result<Summary<M::Time>, Error> {
        let Self { nodes, interconnect, settings, .. } = self;
        let mut restore_own = |reader: &mut dyn Read| {
            let mut own: Vec<_> = nodes.iter_mut().map(OwnedEngine::engine_mut).collect();
            read_from::<M, _>(reader, &settings.identity, mode, |source, accept| {
                Ok(Node::restore(&mut own, source, mode, accept)?)
            })
        };
        let restored = match interconnect {
            Interconnect::Simulated(_) => restore_own(&mut reader),
            Interconnect::Real(link) => {
                let mut broadcast = Broadcast::new(*link, &mut reader);
                let restored = restore_own(&mut broadcast);
                broadcast.wait_for_others().map_err(Error::Link)?;
                restored
            }
        };
        let refusal = || nodes.iter().find_map(OwnedEngine::refusal);
        match interconnect.agree(restored.map_err(|error| refusal().unwrap_or(error.into()))) {
            Ok(((), notes)) => {
                settings.identity.notes = notes;
                self.on_restored()
            }
            Err(error) => {
                self.on_refused();
                Err(error)
            }
        }
    }
}

type SaveOwn<'s> = &'s mut dyn FnMut(Seal, &mut dyn Write) -> Result<Seal, CheckpointError>;

/// Has each process write its part in its turn, until one fails. The inner error is this process's own.
fn save_in_turns(
    link: &mut dyn Link,
    writer: &mut dyn Write,
    save_own: SaveOwn<'_>,
) -> io::Result<Result<(), CheckpointError>> {
    let (me, nodes) = (link.node().index(), link.share(&[])?.len());
    let (mut seal, mut own) = (Some(Seal::default()), Ok(()));
    for turn in 0..nodes {
        let Some(before) = seal else { break };
        if turn == me {
            let saved = match me {
                0 => save_own(before, writer),
                _ => save_own(before, &mut BufWriter::with_capacity(PIECE_BYTES, Pieces(link))),
            };
            seal = saved.as_ref().ok().copied();
            own = saved.map(drop);
            link.share(&postcard::to_extend(&seal, vec![DONE]).map_err(io::Error::other)?)?;
            continue;
        }
        seal = loop {
            match link.share(&[])?.get(turn).and_then(|bytes| bytes.split_first()) {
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
struct Pieces<'l>(&'l mut dyn Link);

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
struct Broadcast<'b> {
    link: &'b mut dyn Link,
    reader: &'b mut dyn Read,
    piece: io::Cursor<Vec<u8>>,
}

impl<'b> Broadcast<'b> {
    fn new(link: &'b mut dyn Link, reader: &'b mut dyn Read) -> Self {
        Self { link, reader, piece: io::Cursor::default() }
    }

    /// Those that want more get the end of the stream, if node 0 is done.
    fn wait_for_others(&mut self) -> io::Result<()> {
        while self.link.share(&[DONE])?.iter().any(|bytes| bytes.first() != Some(&DONE)) {}
        Ok(())
    }
}

impl Read for Broadcast<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() >= self.piece.get_ref().len() as u64 {
            let mut own = vec![MORE];
            if self.link.node().get() == 0 {
                self.reader.take(PIECE_BYTES as u64).read_to_end(&mut own)?;
            }
            self.piece =
                io::Cursor::new(self.link.share(&own)?.into_iter().next().unwrap_or_default());
            self.piece.set_position(1);
        }
        self.piece.read(buffer)
    }
}
