//! The first PE's merge of all PEs' records.

use super::stream::Item;
use crate::host::Host;
use crate::model::Model;
use crate::pe::Pe;
use crate::types::Key;
use valleywarp_arena::{FixedVec, Footprint, Memory, Receiver, TooSmall};

/// What is known of a channel's next record.
#[derive(Clone, Copy)]
struct Head {
    /// The record is not before this.
    key: Key,
    source: usize,
}

pub(crate) struct Merger<'a, M: Model> {
    /// The channels of the PEs from 1 on.
    sources: FixedVec<'a, Receiver<'a, Item<M>>>,
    /// A binary heap, lowest key first.
    heads: FixedVec<'a, Head>,
    /// How far it has last been asked to go.
    committed: Key,
}

impl<'a, M: Model> Merger<'a, M> {
    pub(super) const fn footprint(sources: u64) -> Footprint {
        Footprint::of_whole::<Receiver<Item<M>>>(sources).and(Footprint::of_whole::<Head>(sources))
    }

    pub(super) fn new(memory: &mut Memory<'a>, sources: usize) -> Result<Self, TooSmall> {
        Ok(Self {
            sources: FixedVec::new(memory, sources)?,
            heads: FixedVec::new(memory, sources)?,
            committed: Key::ZERO,
        })
    }

    pub(super) fn add_source(&mut self, channel: Receiver<'a, Item<M>>) -> Result<(), TooSmall> {
        self.heads
            .push(Head { key: Key::ZERO, source: self.sources.len() })
            .map_err(|_| TooSmall)?;
        self.sources.push(channel).map_err(|_| TooSmall)
    }

    /// All records before this key have gone to the sink.
    pub(super) fn delivered(&self) -> Key {
        self.heads[0].key.min(self.committed)
    }

    #[inline]
    pub(super) fn is_behind(&self) -> bool {
        self.heads[0].key < self.committed
    }

    /// Delivers the records before `committed`, until a PE has yet to say what it has next.
    pub(super) fn merge(&mut self, committed: Key, pe: &mut Pe<'_, M>, host: &mut impl Host<M>) {
        self.committed = committed;
        let mut has_taken = false;
        loop {
            let Head { key, source } = self.heads[0];
            pe.deliver_output(key.min(committed), host);
            if key >= committed {
                break;
            }
            let channel = &mut self.sources[source];
            if let Some(Item::Record(record)) = channel.peek()
                && record.key == key
                && let Some(Item::Record(record)) = channel.pop()
            {
                pe.deliver(record, |moment, value| {
                    host.deliver_prepared_output(source + 1, moment, value)
                });
                has_taken = true;
            }
            self.heads[0].key = match channel.peek() {
                None => break,
                Some(Item::Record(record)) => record.key,
                Some(&Item::Watermark(key)) => {
                    channel.pop();
                    has_taken = true;
                    key
                }
            };
            sift_down(&mut self.heads);
        }
        if has_taken {
            self.sources.iter_mut().for_each(Receiver::release);
        }
    }

    /// Merges only the first so many channels. With none it must not be used.
    pub(super) fn use_sources(&mut self, sources: usize, from: Key) {
        self.heads.truncate(0);
        for source in 0..sources {
            // There is room for every source.
            let _ = self.heads.push(Head { key: from, source });
        }
    }

    pub(super) fn resume(&mut self, from: Key) {
        self.committed = from;
        self.heads.iter_mut().for_each(|head| head.key = from);
    }
}

/// Moves the first of a binary heap down to its place.
#[inline]
fn sift_down(heads: &mut [Head]) {
    let mut at = 0;
    while let Some(left) = heads.get(2 * at + 1) {
        let is_right_lower = heads.get(2 * at + 2).is_some_and(|right| right.key < left.key);
        let child = 2 * at + 1 + usize::from(is_right_lower);
        if heads[child].key >= heads[at].key {
            return;
        }
        heads.swap(at, child);
        at = child;
    }
}
