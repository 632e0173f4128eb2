//! A node's gateway: the pseudo-worker that has the LPs of all other nodes.

mod arrivals;
#[cfg(feature = "internals")]
pub(crate) mod audit;
mod buffer_list;
mod pause;
mod peers;
mod proxies;
mod receive;
mod receive_channel;
mod round;
mod send;
mod send_channel;

use super::contribution::GvtContribution;
use super::gvt::{AnyGvt, Gvt};
use super::packet::{HEADER_BYTES, Header, Kind};
use super::settings::Cluster;
use super::tally::Tally;
use super::traffic::Traffic;
use super::{Distributable, Transport};
use crate::config::Config;
use crate::engine::{EndReport, GatewayDemand, Parts};
use crate::gvt::PublishedTimes;
use crate::host::{Host, Step};
use crate::mail::Endpoint;
use crate::model::EventPool;
use crate::pending::Keyed;
use crate::placement::Directory;
use crate::types::{Cause, ExpectOwned, Key, LpId, NodeId, RunError};
use arrivals::Arrivals;
use buffer_list::BufferList;
use core::fmt;
use peers::Peers;
use proxies::Proxies;
use round::NodeRound;
use valleywarp_arena::{Footprint, Handle, TooSmall};

/// What a step of the gateway does.
///
/// Two flags stand beside it, because neither is a stage. `is_ending` repeats the workers' latest
/// reports, and the gateway stays `Running` until a round finds all nodes quiescent. `is_aborted`
/// outlasts `Aborting`: in `Done` it still says how the run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Running,
    /// It knows the result of the last round, and has yet to pass it on.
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
    mail: Endpoint<'a>,
    algorithm: AnyGvt<'a, GvtContribution>,
    round: NodeRound,
    /// The packet in hand, of which events may fill `packet_bytes`.
    packet: &'a mut [u8],
    packet_bytes: usize,
    peers: Peers<'a>,
    unsent_anti_messages: u64,
    /// Messages that do not fit a packet, or cannot be serialised.
    unsendable: BufferList,
    proxies: Proxies<'a>,
    arrivals: Arrivals<'a>,
    /// Whether the last message that was tried found no buffer.
    is_congested: bool,
    is_ending: bool,
    /// The run is ending, and what arrives finds no buffer for good.
    is_discarding: bool,
    /// Live messages that were dropped for that, or after a failure. The run cannot go on without them.
    discarded: u64,
    has_worked: bool,
    is_aborted: bool,
    failure: Option<RunError>,
    traffic: Traffic,
    arena_bytes: u64,
}

impl<M: Distributable> fmt::Debug for Gateway<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Gateway")
            .field("node", &self.me)
            .field("stage", &self.stage)
            .finish_non_exhaustive()
    }
}

/// What a gateway takes beside its mailbox.
pub(super) const fn demand(cluster: &Cluster) -> GatewayDemand {
    let fixed = footprint(cluster, 0);
    let bytes_per_buffer = footprint(cluster, 1).bytes() - fixed.bytes();
    GatewayDemand { nodes: cluster.nodes, fixed, bytes_per_buffer }
}

/// It is linear in the arena's number of buffers.
const fn footprint(cluster: &Cluster, buffers: u64) -> Footprint {
    let nodes = cluster.nodes as u64;
    Footprint::of::<u8>(cluster.largest_packet_bytes() as u64)
        .and(Footprint::of::<u64>(cluster.algorithm.words(cluster.nodes) as u64))
        .and(Peers::footprint(nodes, cluster.packet_bytes as u64))
        .and(Proxies::footprint(buffers))
        .and(Arrivals::footprint(buffers))
}

impl<'a, M: Distributable> Gateway<'a, M> {
    pub(super) fn new(
        config: &Config<'_, M::Time>,
        cluster: &Cluster,
        me: NodeId,
        parts: &mut Parts<'a, M>,
    ) -> Result<Self, TooSmall> {
        let (memory, layout) = (&mut parts.memory, parts.layout);
        let pool = parts.pools.next().ok_or(TooSmall)?;
        let mail =
            Endpoint::new(memory, parts.shared, pool.id(), config.gvt_algorithm, layout.share)?;
        mail.publish_lvt(PublishedTimes::WAITING);
        let (nodes, packet_bytes) = (cluster.nodes as usize, cluster.packet_bytes as usize);
        let words = memory.fill(cluster.algorithm.words(cluster.nodes), |_| Ok(0))?;
        Ok(Self {
            me,
            fingerprint: cluster.fingerprint::<M>(config, &parts.directory, parts.facts.lookahead),
            stage: Stage::Running,
            directory: parts.directory,
            mail,
            pool,
            algorithm: AnyGvt::new(cluster.algorithm, me, cluster.nodes, words)
                .map_err(|_| TooSmall)?,
            round: NodeRound::FIRST,
            packet: memory.fill(cluster.largest_packet_bytes(), |_| Ok(0))?,
            packet_bytes,
            peers: Peers::new(memory, nodes, packet_bytes)?,
            unsent_anti_messages: 0,
            unsendable: BufferList::default(),
            proxies: Proxies::new(memory, layout.buffers as usize)?,
            arrivals: Arrivals::new(memory, layout.buffers as usize)?,
            is_congested: false,
            is_ending: false,
            is_discarding: false,
            discarded: 0,
            has_worked: false,
            is_aborted: false,
            failure: None,
            traffic: Traffic::default(),
            arena_bytes: layout.arena_bytes,
        })
    }

    /// Does a bounded amount of work: receives, sends, and takes its part in GVT. It never waits,
    /// and counts as [`Step::Worked`] only if events have moved.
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
        if self.stage == Stage::Running && self.mail.participant.is_abandoned() {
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
            self.mail.finish_posting(&self.pool, host);
            self.release_buffers();
            self.peers.forget_idle();
            self.advance_round();
            self.mail.participant.arrive_at_barrier();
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
        if self.round.is_cancelling_back { self.pool.surrender() } else { self.pool.rebalance() }
    }

    #[inline]
    fn note_traffic(&mut self) {
        self.has_worked = true;
        self.round.has_traffic = true;
    }

    fn other_nodes(&self) -> impl Iterator<Item = NodeId> + use<M> {
        let me = self.me;
        (0..self.peers.node_count()).map(NodeId::new).filter(move |&node| node != me)
    }

    /// Has the next round end the run. The first failure stands.
    #[cold]
    fn fail(&mut self, lp: Option<LpId>, key: Key, cause: Cause) {
        let time = key.time.value::<M::Time>();
        self.failure.get_or_insert(RunError { lp, time, cause });
    }

    /// Ends the run without a round.
    #[cold]
    fn abort(&mut self, cause: Option<Cause>) {
        if let Some(cause) = cause {
            self.fail(None, self.round.gvt, cause);
        }
        self.mail.participant.abandon();
        self.stage = Stage::Aborting(0);
        self.is_aborted = true;
    }

    fn send_aborts(&mut self, next: u32, transport: &mut impl Transport) -> bool {
        for to in self.other_nodes().filter(|to| to.get() >= next) {
            if !transport.is_ready() {
                self.stage = Stage::Aborting(to.get());
                return false;
            }
            self.transmit(to, Header::new(Kind::Abort), HEADER_BYTES, transport);
        }
        true
    }

    pub(super) fn node(&self) -> NodeId {
        self.me
    }

    pub(super) fn node_count(&self) -> u32 {
        self.peers.node_count()
    }

    /// What it has sent so far.
    pub fn traffic(&self) -> Traffic {
        Traffic { gvt: self.algorithm.counters(), ..self.traffic }
    }

    /// Adds its own part to that of the workers, once it is done.
    pub(super) fn complete(&self, mut report: EndReport) -> Option<Tally> {
        if self.stage != Stage::Done {
            return None;
        }
        report.add_pool(self.pool.counters());
        let is_live = |&handle: &Handle| !self.pool.get(handle).expect_owned().is_cancelled();
        let unsendable = self.unsendable.iter(&self.pool).filter(is_live).count();
        report.note_events_elsewhere(self.discarded + unsendable as u64);
        if self.is_aborted {
            let time = self.round.gvt.time.value::<M::Time>();
            report.blame(RunError { lp: None, time, cause: Cause::Abandoned });
        }
        // Like a worker's, a failure that the end of the run has overtaken does not count.
        if let Some(error) = &self.failure
            && report.has_failed()
        {
            report.blame(error.clone());
        }
        Some(Tally { report, traffic: self.traffic() })
    }
}
