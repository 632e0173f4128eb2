//! One PE's committed records on their way to the first PE.

use crate::host::Host;
use crate::model::Model;
use crate::pe::{Pe, Record};
use crate::types::Key;
use valleywarp_arena::Sender;

/// What goes through a channel. The keys never fall.
pub(super) enum Item<M: Model> {
    Record(Record<M>),
    /// No later record is before this key. It tells the merger that it need not wait for one.
    Watermark(Key),
}

/// The first PE writes records while this one prepares the next, so it gets them in pieces.
const ITEMS_PER_PIECE: usize = 64;

pub(crate) struct Stream<'a, M: Model> {
    channel: Sender<'a, Item<M>>,
    /// The last watermark.
    sent: Key,
    is_behind: bool,
}

impl<'a, M: Model> Stream<'a, M> {
    pub(super) fn new(channel: Sender<'a, Item<M>>) -> Self {
        Self { channel, sent: Key::ZERO, is_behind: false }
    }

    pub(super) fn sent(&self) -> Key {
        self.sent
    }

    #[inline]
    pub(super) fn is_behind(&self) -> bool {
        self.is_behind
    }

    /// Sends the PE's records before `committed`, and then a watermark, as far as there is room.
    pub(super) fn send(&mut self, committed: Key, pe: &mut Pe<'_, M>, host: &mut impl Host<M>) {
        if self.may_send(committed) {
            while self.may_send(committed) {
                self.send_piece(committed, pe, host);
            }
            pe.counters_mut().output_stalls += u64::from(self.sent < committed);
        }
        self.is_behind = self.sent < committed;
    }

    fn may_send(&mut self, committed: Key) -> bool {
        self.sent < committed && self.channel.has_room()
    }

    fn send_piece(&mut self, committed: Key, pe: &mut Pe<'_, M>, host: &mut impl Host<M>) {
        let mut items = 0;
        while items < ITEMS_PER_PIECE && self.may_send(committed) {
            let item = match pe.take_record_before(&committed) {
                Some(record) => {
                    host.prepare_output(record.moment(), &record.value);
                    Item::Record(record)
                }
                None => {
                    self.sent = committed;
                    Item::Watermark(committed)
                }
            };
            assert!(self.channel.push(item).is_ok(), "kernel bug: a channel has lost its room");
            items += 1;
        }
        host.publish_prepared_output();
        self.channel.publish();
    }

    pub(super) fn resume(&mut self, from: Key) {
        self.sent = from;
    }
}
