//! Stock-taking, for tests.

use super::Gateway;
use crate::audit::Audit;
use crate::cluster::Distributable;
use crate::cluster::packet::{self, Contents, Header, Kind, PackedKey};
use crate::types::Key;
use valleywarp_arena::Link;

impl<M: Distributable> Gateway<'_, M> {
    /// Takes stock, like a worker. Nothing on its node may be inside a step.
    #[doc(hidden)]
    pub fn audit(&self) -> Audit {
        let (pool, mut audit) = (&self.pool, Audit::new(&self.pool, self.round.gvt));
        audit.count_processed(self.proxies.len() as usize);
        self.mail.audit(pool, &mut audit);
        self.unsendable.iter(pool).for_each(|handle| audit.count_queued(handle, pool));
        for channel in self.peers.iter().map(|peer| &peer.outgoing) {
            channel.unsent.iter(pool).for_each(|handle| audit.count_queued(handle, pool));
            core::iter::successors(channel.anti_messages, |&handle| {
                pool.link(handle, Link::Sibling)
            })
            .for_each(|handle| audit.count_anti_message(handle, pool));
        }
        for channel in self.peers.iter().map(|peer| &peer.incoming) {
            audit.minimum = audit.minimum.min(channel.minimum());
        }
        audit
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
