//! A node's gateway: the pseudo-worker that has the LPs of all other nodes.

mod arrivals;
#[cfg(feature = "internals")]
pub(crate) mod audit;
mod inlet;
mod packet;
mod post;
mod proxies;
mod queue;
mod receive;
mod round;
mod send;

pub(crate) use packet::HEADER_BYTES;
pub(crate) use round::Stake;

use super::gvt::{AnyGvt, Gvt};
use super::{Cluster, Distributable, NodeId, Tally, Traffic, Transport};
use crate::config::Config;
use crate::engine::Parts;
use crate::error::{Cause, RunError};
use crate::event::{EventPool, Ours};
use crate::host::{Host, Step};
use crate::key::Key;
use crate::layout::Layout;
use crate::model::{LpId, Ordinal, Time};
use crate::pending::Keyed;
use crate::placement::Directory;
use arrivals::Arrivals;
use inlet::Inlet;
use packet::{Header, Kind};
use post::Post;
use proxies::Proxies;
use queue::Queue;
use round::Round;
use send::Outlet;
use valleywarp_arena::{Footprint, Memory, TooSmall};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Running,
    /// It knows the last verdict, and has yet to pass it on.
    Leaving,
    /// The run is given up, and the nodes from this number on have yet to be told.
    Aborting(u32),
    Done,
}

/// What carries a [`Node`](super::Node)'s messages, anti-messages, output and GVT to and from the
/// other nodes. Step it often, for instance before each step of the first worker.
pub struct Gateway<'a, M: Distributable> {
    me: NodeId,
    fingerprint: u64,
    stage: Stage,
    pool: EventPool<'a, M>,
    directory: Directory<'a>,
    post: Post<'a>,
    algorithm: AnyGvt<'a, Stake>,
    round: Round,
    /// The packet in hand, of which events may fill `packet_bytes`.
    packet: &'a mut [u8],
    packet_bytes: usize,
    outlets: &'a mut [Outlet],
    /// Whether any link may have something to send: it spares idle steps a look at each.
    has_outgoing: bool,
    unsent_anti_messages: u64,
    /// Messages that do not fit a packet, or cannot be serialised.
    unsendable: Queue,
    proxies: Proxies<'a>,
    inlets: &'a mut [Inlet<'a>],
    /// How many packets wait in the inlets.
    docked: usize,
    arrivals: Arrivals<'a>,
    /// Whether the last message that was tried found no buffer.
    is_congested: bool,
    is_ending: bool,
    /// Live messages that arrived too late to be of use.
    discarded: u64,
    has_worked: bool,
    is_aborted: bool,
    failure: Option<RunError>,
    traffic: Traffic,
    arena_bytes: u64,
}

/// What a gateway takes beside its mailbox, in an arena of that many buffers.
pub(crate) const fn footprint(cluster: &Cluster, buffers: u64) -> Footprint {
    let nodes = cluster.nodes as u64;
    Footprint::of::<u8>(cluster.largest_packet_bytes() as u64)
        .and(Footprint::of::<u64>(cluster.algorithm.words(cluster.nodes) as u64))
        .and(Footprint::of::<Outlet>(nodes))
        .and(Footprint::of::<Inlet>(nodes))
        .and(Inlet::footprint(0))
        .and(Inlet::footprint(cluster.packet_bytes as u64).times(nodes.saturating_sub(1)))
        .and(Proxies::footprint(buffers))
        .and(Arrivals::footprint(buffers))
}

impl<'a, M: Distributable> Gateway<'a, M> {
    pub(super) fn new(
        memory: &mut Memory<'a>,
        (config, layout): (&Config<'_, M::Time>, &Layout),
        (cluster, me): (&Cluster, NodeId),
        parts: &Parts<'a, M>,
        pool: EventPool<'a, M>,
    ) -> Result<Self, TooSmall> {
        let (nodes, packet_bytes) = (cluster.nodes as usize, cluster.packet_bytes as usize);
        let words = memory.fill(cluster.algorithm.words(cluster.nodes), |_| Ok(0))?;
        let mut berth_bytes =
            cluster.node_ids().map(|node| if node == me { 0 } else { packet_bytes });
        Ok(Self {
            me,
            fingerprint: cluster.fingerprint::<M>(config, &parts.directory),
            stage: Stage::Running,
            directory: parts.directory,
            post: Post::new(
                memory,
                parts.shared,
                (pool.id(), config.gvt_algorithm),
                layout.share(),
            )?,
            pool,
            algorithm: AnyGvt::new(cluster.algorithm, me, cluster.nodes, words)
                .map_err(|_| TooSmall)?,
            round: Round::FIRST,
            packet: memory.fill(cluster.largest_packet_bytes(), |_| Ok(0))?,
            packet_bytes,
            outlets: memory.fill(nodes, |_| Ok(Outlet::new()))?,
            has_outgoing: false,
            unsent_anti_messages: 0,
            unsendable: Queue::default(),
            proxies: Proxies::new(memory, layout.buffers as usize)?,
            inlets: memory
                .fill(nodes, |memory| Inlet::new(memory, berth_bytes.next().unwrap_or(0)))?,
            docked: 0,
            arrivals: Arrivals::new(memory, layout.buffers as usize)?,
            is_congested: false,
            is_ending: false,
            discarded: 0,
            has_worked: false,
            is_aborted: false,
            failure: None,
            traffic: Traffic::default(),
            arena_bytes: layout.arena_bytes,
        })
    }

    /// Does a bounded amount of work: receives, sends, and takes its part in GVT. It never waits, and
    /// counts as [`Step::Worked`] only if events have moved.
    ///
    /// If a worker is [abandoned](crate::Worker::abandon), or the host [guards](Host::guard) and
    /// something panics, the run ends on all nodes.
    pub fn step<H: Host<M>>(&mut self, host: &mut H, transport: &mut impl Transport) -> Step {
        self.has_worked = false;
        if let Err(panic) = H::guard(|| self.take_turn(host, transport)) {
            // A second panic would be the transport's, so the others cannot be told.
            let was_aborted = self.is_aborted;
            self.abort(Some(Cause::Panic(panic)));
            self.stage = if was_aborted { Stage::Done } else { self.stage };
        }
        match self.stage {
            Stage::Done => Step::Done,
            _ if self.has_worked => Step::Worked,
            _ => Step::Idle,
        }
    }

    fn take_turn(&mut self, host: &mut impl Host<M>, transport: &mut impl Transport) {
        if self.stage == Stage::Running && self.post.member.is_abandoned() {
            self.abort(None);
        }
        if self.stage != Stage::Done {
            self.receive(host, transport);
        }
        if self.stage == Stage::Running {
            self.note_reports();
            self.collect(host);
            self.send(transport);
            self.release_buffers();
            self.unpack(host);
            self.post.flush(&self.pool, host);
            self.release_buffers();
            self.advance_round();
            self.post.member.pause();
        }
        let is_through = match self.stage {
            Stage::Running | Stage::Leaving => self.send_control(transport),
            Stage::Aborting(next) => self.send_aborts(next, transport),
            Stage::Done => true,
        };
        if is_through && self.stage != Stage::Running {
            self.stage = Stage::Done;
        }
    }

    fn release_buffers(&mut self) {
        // An anti-message waits in its proxy.
        if self.unsent_anti_messages == 0 {
            self.proxies.release_final(self.round.committed, &mut self.pool);
        }
        if self.round.is_starved { self.pool.surrender() } else { self.pool.rebalance() }
    }

    #[inline]
    fn note_traffic(&mut self) {
        (self.has_worked, self.has_outgoing, self.round.has_traffic) = (true, true, true);
    }

    fn peers(&self) -> impl Iterator<Item = NodeId> + use<M> {
        let me = self.me;
        (0..self.outlets.len() as u32).map(NodeId::new).filter(move |&node| node != me)
    }

    /// Has the next round end the run. The first failure stands.
    #[cold]
    fn fail(&mut self, lp: Option<LpId>, key: Key, cause: Cause) {
        let time = M::Time::from_ordinal(key.time).value();
        self.failure.get_or_insert(RunError { lp, time, cause });
    }

    /// Ends the run without a round.
    #[cold]
    fn abort(&mut self, cause: Option<Cause>) {
        cause.into_iter().for_each(|cause| self.fail(None, self.round.gvt, cause));
        self.post.member.abandon();
        (self.stage, self.is_aborted) = (Stage::Aborting(0), true);
    }

    fn send_aborts(&mut self, next: u32, transport: &mut impl Transport) -> bool {
        for to in self.peers().filter(|to| to.get() >= next) {
            if !transport.is_ready() {
                self.stage = Stage::Aborting(to.get());
                return false;
            }
            self.transmit(to, Header::new(Kind::Abort), HEADER_BYTES, transport);
        }
        true
    }

    /// What it has sent so far.
    pub fn traffic(&self) -> Traffic {
        Traffic { gvt: self.algorithm.counters(), ..self.traffic }
    }

    /// Adds its own part to that of the workers, once it is done.
    pub(super) fn complete(&self, mut tally: Tally) -> Option<Tally> {
        if self.stage != Stage::Done {
            return None;
        }
        let is_live = |handle| !self.pool.get(handle).ours().is_cancelled();
        let holds_events = self.discarded > 0 || self.unsendable.iter(&self.pool).any(is_live);
        tally.add_gateway(self.traffic(), self.pool.counters(), holds_events);
        if self.is_aborted {
            let time = M::Time::from_ordinal(self.round.gvt.time).value();
            tally.blame(RunError { lp: None, time, cause: Cause::Abandoned });
        }
        // Like a worker's, a failure that the end of the run has overtaken does not count.
        self.failure
            .clone()
            .filter(|_| tally.has_failed())
            .into_iter()
            .for_each(|error| tally.blame(error));
        Some(tally)
    }
}
