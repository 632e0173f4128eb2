//! Getting committed records to the sink, in the order of the sequential run.
//!
//! A record stays with the PE that emitted it until it is committed, so cancelling it is a local
//! matter. Each PE then passes its records, in order, through a channel to the first PE, which merges
//! the channels with its own records. On the other nodes of a cluster, records go to node 0 as
//! messages do.

mod merger;
mod stream;

use crate::config::{Config, OutputMode};
use crate::host::Host;
use crate::model::Model;
use crate::pe::Pe;
use crate::placement::Directory;
use crate::types::Key;
use merger::Merger;
use stream::{Item, Stream};
use valleywarp_arena::{Footprint, Memory, PoolId, Sender, TooSmall};

/// A PE's part in the output.
pub(crate) enum Output<'a, M: Model> {
    /// It is the only PE, or nobody wants the records.
    Local,
    /// It is the first of several.
    Merges(Merger<'a, M>),
    Streams(Stream<'a, M>),
    /// It sends its records to this gateway.
    Remote(PoolId),
}

const CHANNEL_BYTES_PER_BUFFER: u64 = 4;
const MOST_CHANNEL_ITEMS: u64 = 4096;

/// The items of a channel, for a PE with that share of the buffers.
const fn channel_len<M: Model>(share: u64) -> u64 {
    let items = 2 + share * CHANNEL_BYTES_PER_BUFFER / size_of::<Item<M>>() as u64;
    if items < MOST_CHANNEL_ITEMS { items } else { MOST_CHANNEL_ITEMS }
}

impl<'a, M: Model> Output<'a, M> {
    /// For all PEs together.
    pub(crate) const fn footprint(workers: u64, share: u64) -> Footprint {
        let others = workers.saturating_sub(1);
        Merger::<M>::footprint(others)
            .and(Sender::<Item<M>>::footprint(channel_len::<M>(share)).times(others))
    }

    /// The first PE's, which has to be made before the others.
    pub(crate) fn first(
        memory: &mut Memory<'a>,
        config: &Config<'_, M::Time>,
        directory: &Directory<'_>,
    ) -> Result<Self, TooSmall> {
        Ok(if config.output == OutputMode::Discard {
            Self::Local
        } else if directory.output_worker() != PoolId(0) {
            Self::Remote(directory.output_worker())
        } else if config.workers == 1 {
            Self::Local
        } else {
            Self::Merges(Merger::new(memory, config.workers - 1)?)
        })
    }

    /// The next PE's, given that this is the first one's.
    pub(crate) fn next(&mut self, memory: &mut Memory<'a>, share: u64) -> Result<Self, TooSmall> {
        Ok(match self {
            Self::Merges(merger) => {
                let (sender, receiver) = Sender::channel(memory, channel_len::<M>(share))?;
                merger.add_source(receiver)?;
                Self::Streams(Stream::new(sender))
            }
            Self::Remote(gateway) => Self::Remote(*gateway),
            Self::Local | Self::Streams(_) => Self::Local,
        })
    }

    /// Where its records go when they are emitted, if they do not stay.
    #[inline]
    pub(super) fn gateway(&self) -> Option<PoolId> {
        if let Self::Remote(gateway) = self { Some(*gateway) } else { None }
    }

    /// Passes on the records before `committed`, as far as the other PEs let it.
    #[inline(never)]
    pub(super) fn pass_on(&mut self, committed: Key, pe: &mut Pe<'_, M>, host: &mut impl Host<M>) {
        match self {
            Self::Local | Self::Remote(_) => pe.deliver_output(committed, host),
            Self::Merges(merger) => merger.merge(committed, pe, host),
            Self::Streams(stream) => stream.send(committed, pe, host),
        }
    }

    /// The key before which it has done its part for all records, given that it has been asked to.
    #[inline]
    pub(super) fn passed(&self, committed: Key) -> Key {
        match self {
            Self::Local | Self::Remote(_) => committed,
            Self::Merges(merger) => merger.delivered(),
            Self::Streams(stream) => stream.sent(),
        }
    }

    /// Whether it has to go on with the last call of `pass_on`.
    #[inline]
    pub(super) fn is_behind(&self) -> bool {
        match self {
            Self::Local | Self::Remote(_) => false,
            Self::Merges(merger) => merger.is_behind(),
            Self::Streams(stream) => stream.is_behind(),
        }
    }

    /// Whether its channel is full. The PE then runs no events, so a slow sink holds the run back.
    #[inline]
    pub(super) fn is_backed_up(&self) -> bool {
        matches!(self, Self::Streams(stream) if stream.is_behind())
    }

    /// Only that many PEs have records, from `from` on.
    pub(super) fn merge_from(&mut self, workers: usize, from: Key) {
        if let Self::Merges(merger) = self {
            merger.use_sources(workers - 1, from);
        }
    }

    /// After a pause, at which the channels are empty, records may come from `from` on.
    pub(super) fn resume(&mut self, from: Key) {
        match self {
            Self::Local | Self::Remote(_) => {}
            Self::Merges(merger) => merger.resume(from),
            Self::Streams(stream) => stream.resume(from),
        }
    }
}
