//! Stock-taking, for tests.

use super::Gateway;
use super::packet::{self, Contents, Header, Kind, PackedKey};
use crate::cluster::Distributable;
use crate::event::Ours;
use crate::internals::Audit;
use crate::key::Key;
use crate::pending::Keyed;
use valleywarp_arena::Link;

impl<M: Distributable> Gateway<'_, M> {
    /// Takes stock, like a worker. Nothing on its node may be inside a step.
    #[doc(hidden)]
    pub fn audit(&self) -> Audit {
        let (pool, mut held_buffers, mut minimum) =
            (&self.pool, self.proxies.len() as usize, Key::INFINITY);
        let mut count = |handle| {
            let event = pool.get(handle).ours();
            held_buffers += 1;
            minimum = if event.is_cancelled() { minimum } else { minimum.min(event.key) };
        };
        self.post.mailbox.messages.for_each(pool, &mut count);
        let queues = self.outlets.iter().map(|outlet| &outlet.unsent).chain([&self.unsendable]);
        queues.flat_map(|queue| queue.iter(pool)).for_each(count);

        let mut cover = |handle| minimum = minimum.min(pool.get(handle).ours().key);
        self.post.mailbox.cancellations.for_each(pool, &mut cover);
        for outlet in self.outlets.iter() {
            let next = |&handle: &_| pool.link(handle, Link::Sibling);
            core::iter::successors(outlet.anti_messages, next).for_each(&mut cover);
        }
        Audit {
            held_buffers,
            processed_buffers: self.proxies.len() as usize,
            spare_buffers: pool.count_spare(),
            unowned_buffers: pool.count_global() + pool.unclaimed() as usize,
            capacity: pool.capacity() as usize,
            minimum: self
                .inlets
                .iter()
                .fold(minimum, |minimum, inlet| minimum.min(inlet.minimum())),
            gvt: self.round.gvt,
        }
    }
}

/// What GVT must not pass while this packet is under way.
pub fn packet_minimum(bytes: &[u8]) -> Option<Key> {
    let (header, body) = packet::take::<Header>(bytes)?;
    match header.kind()? {
        Kind::Messages => Contents(body).map(|(label, _)| label.key.into()).min(),
        Kind::AntiMessages => Some(packet::take::<PackedKey>(body)?.0.into()),
        Kind::Control | Kind::Credit | Kind::Abort => None,
    }
}
