//! The cost of a round of GVT among many nodes: the algorithms alone, on the simulated network.
//! A whole run on a thousand simulated nodes would take minutes.

use crate::units::Rounded;
use serde::{Deserialize, Serialize};
use valleywarp::cluster::gvt::{AnyGvt, Bound, Counters, Event, Gvt, GvtError, Load, Stamp};
use valleywarp::cluster::{Algorithm, Network, NodeId, Port, Transport};
use valleywarp::{LpId, LpRng};

pub(super) const TITLE: &str = "one round, by the number of nodes";
pub(super) const COLUMNS: [&str; 8] =
    ["nodes", "algorithm", "control", "requests", "acks", "bytes", "passes", "steps"];
const ROUNDS: u32 = 4;
const LONGEST_DELAY_STEPS: u32 = 4;
const CONTROL: u8 = 0;
const EVENTS: u8 = 1;

/// The papers count neither requests nor acknowledgements.
pub(super) fn control_messages(counters: &Counters) -> u64 {
    counters.control_messages - counters.request_messages
}

/// The means over a few rounds. Before each, every node sends a packet to another and asks for it.
#[derive(Serialize)]
pub(super) struct RoundCost {
    nodes: u32,
    algorithm: &'static str,
    control_messages: f64,
    request_messages: f64,
    acknowledgement_messages: f64,
    bytes: f64,
    passes: f64,
    /// Until the last node has the result.
    latency_steps: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Ticks(u64);

impl Bound for Ticks {
    const NOTHING: Self = Self(u64::MAX);
    const MAX_ENCODED_BYTES: usize = 10;

    fn merge(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
}

struct Node<'w> {
    gvt: AnyGvt<'w, Ticks>,
    port: Port,
    ended_rounds: u32,
}

impl Node<'_> {
    fn begin_round(&mut self, to: NodeId, load: Load) -> Result<(), GvtError> {
        let stamp = self.gvt.on_send(to, Ticks(self.ended_rounds.into()))?;
        self.port.send(to, &postcard::to_extend(&stamp, vec![EVENTS]).unwrap_or_default());
        self.gvt.request_round(load);
        Ok(())
    }

    fn step(&mut self, buffer: &mut [u8]) -> Result<(), GvtError> {
        while let Some((from, packet)) = self.port.receive() {
            if packet[0] == CONTROL {
                self.gvt.on_control(from, &packet[1..])?;
            } else {
                let stamp: Stamp =
                    postcard::from_bytes(&packet[1..]).map_err(|_| GvtError::Malformed(from))?;
                self.gvt.on_receive(from, stamp)?;
            }
        }
        while let Some(event) = self.gvt.poll_event() {
            match event {
                Event::SampleWanted => self.gvt.on_sample(Ticks(self.ended_rounds.into()))?,
                Event::RoundEnded(_) => self.ended_rounds += 1,
            }
        }
        while let Some((to, len)) = self.gvt.poll_control(&mut buffer[1..])? {
            self.port.send(to, &buffer[..=len]);
        }
        Ok(())
    }
}

impl RoundCost {
    /// There are at least two nodes.
    pub(super) fn measure(algorithm: Algorithm, count: u32) -> Result<Self, GvtError> {
        let network = Network::new(1, 0..=LONGEST_DELAY_STEPS);
        let mut rng = LpRng::new(1, LpId(0));
        let mut tables = vec![vec![0; algorithm.words(count)]; count as usize];
        let mut nodes = Vec::new();
        for (me, words) in (0..).map(NodeId::new).zip(&mut tables) {
            nodes.push(Node {
                gvt: AnyGvt::new(algorithm, me, count, words)?,
                port: network.port(me),
                ended_rounds: 0,
            });
        }
        let mut buffer = vec![CONTROL; 1 + algorithm.max_control_bytes::<Ticks>(count)];
        let mut steps = 0;
        for round in 0..ROUNDS {
            for (me, node) in (0..).zip(&mut nodes) {
                let to = NodeId::new((me + 1 + rng.below(count - 1)) % count);
                node.begin_round(to, Load::new(rng.below(1000).into()))?;
            }
            while nodes.iter().any(|node| node.ended_rounds <= round) {
                nodes.iter_mut().try_for_each(|node| node.step(&mut buffer))?;
                steps += 1;
            }
        }
        let all =
            nodes.iter().fold(Counters::default(), |all, node| all.merged(&node.gvt.counters()));
        let mean = |total: u64| total as f64 / all.rounds as f64;
        Ok(Self {
            nodes: count,
            algorithm: algorithm.name(),
            control_messages: mean(control_messages(&all)),
            request_messages: mean(all.request_messages),
            acknowledgement_messages: mean(all.acknowledgement_messages),
            bytes: mean(all.control_bytes + all.acknowledgement_bytes),
            passes: mean(all.passes),
            latency_steps: mean(steps),
        })
    }

    pub(super) fn cells(&self) -> Vec<String> {
        let figures = [
            self.control_messages,
            self.request_messages,
            self.acknowledgement_messages,
            self.bytes,
            self.passes,
            self.latency_steps,
        ];
        let figures = figures.map(|figure| Rounded(figure).to_string());
        [self.nodes.to_string(), self.algorithm.into()].into_iter().chain(figures).collect()
    }
}
