//! What can go wrong only between nodes, and the memory guarantee across them.

use crate::hosts::on_threads;
use crate::trial::Block;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use valleywarp::cluster::{Algorithm, Cluster, Fault, Network, NodeId, Port, Transport};
use valleywarp::{
    Cause, Config, Context, Demand, Digest, Error, Init, LpId, Model, ModelError, RunError,
    Simulation, Summary,
};
use valleywarp_core::cluster::{Node, Tally};
use valleywarp_tests::Watchdog;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Load {
    Bytes(usize),
    Unserializable,
    Unreadable,
    Explosive,
}

impl Serialize for Load {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Bytes(len) => vec![0u8; len].serialize(serializer),
            Self::Unserializable => Err(ser::Error::custom("no")),
            Self::Unreadable => vec![1u8].serialize(serializer),
            Self::Explosive => panic!("in Serialize"),
        }
    }
}

impl<'de> Deserialize<'de> for Load {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = Vec::<u8>::deserialize(deserializer)?;
        if bytes == [1] { Err(de::Error::custom("no")) } else { Ok(Self::Bytes(bytes.len())) }
    }
}

const EMPTY: Load = Load::Bytes(0);
/// Its receiver panics.
const POISON: Load = Load::Bytes(13);

/// At time 5, LP 0 sends its load to LP 1, unless LP 1 has warned it at time 4.
struct Courier {
    load: Load,
    is_warned: bool,
}

impl Model for Courier {
    type Time = u64;
    type State = u32;
    type Message = Load;
    type Output = ();

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
        let delay = if context.lp() == LpId(0) { 5 } else { 3 };
        context.schedule(delay, EMPTY);
        Ok(0)
    }

    fn handle(
        &self,
        seen: &mut u32,
        load: &Load,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        assert!(*load != POISON, "poisoned");
        match context.now() {
            3 if self.is_warned => context.send(LpId(0), 1, EMPTY),
            5 if *seen == 0 => context.send(LpId(1), 1, self.load),
            _ => {}
        }
        *seen += 1;
        Ok(())
    }
}

fn carry(load: Load, is_warned: bool, packet_bytes: u32) -> Result<Summary<u64>, Error> {
    let (model, cluster) =
        (Courier { load, is_warned }, Cluster::new(2).packet_bytes(packet_bytes));
    Simulation::new(&model)
        .threads(1)
        .start_simulated_cluster(&cluster, &Network::new(0, 5..=5))?
        .complete()
}

fn fault(error: &RunError) -> Option<Fault> {
    if let Cause::Cluster(fault) = error.cause { Some(fault) } else { None }
}

#[test]
fn a_message_that_is_too_large_names_the_packet_size_that_will_do() {
    let _watchdog = Watchdog::start();
    let error = carry(Load::Bytes(5000), false, 4000).unwrap_err();
    assert_eq!(
        error.to_string(),
        "LP 0 at time 6: its message or record for another node needs a packet of 5070 bytes, and \
         packets have 4000: raise the packet size"
    );
    assert!(carry(Load::Bytes(5000), false, 5069).is_err());
    assert_eq!(carry(Load::Bytes(5000), false, 5070).unwrap().counters.committed_events(), 3);
}

#[test]
fn a_message_that_cannot_cross_fails_the_run() {
    let _watchdog = Watchdog::start();
    for (load, expected) in
        [(Load::Unserializable, Fault::Unserializable), (Load::Unreadable, Fault::Unreadable)]
    {
        let error = carry(load, false, 4000).unwrap_err();
        let error = error.run_error().unwrap();
        assert_eq!((error.lp, fault(error)), (Some(LpId(0)), Some(expected)));
    }
    assert!(carry(Load::Explosive, false, 4000).unwrap_err().to_string().contains("in Serialize"));
}

#[test]
fn one_that_only_speculation_sends_does_not() {
    let _watchdog = Watchdog::start();
    for load in [Load::Bytes(5000), Load::Unserializable] {
        let counters = carry(load, true, 4000).unwrap().counters;
        assert_eq!((counters.committed_events(), counters.rolled_back_events), (3, 1));
    }
}

#[test]
fn every_process_learns_of_a_failure_in_the_model_as_the_sequential_run_words_it() {
    let _watchdog = Watchdog::start();
    let model = Courier { load: POISON, is_warned: false };
    let expected = Simulation::new(&model).sequential().run().unwrap_err().to_string();
    let found = on_threads(3, |link| {
        let run = Simulation::new(&model).threads(1).start_node(&Cluster::new(3), link);
        run.unwrap().complete().unwrap_err().to_string()
    });
    assert!(expected.starts_with("LP 1 at time 6: panicked at") && expected.ends_with("poisoned"));
    assert_eq!(found, [&*expected; 3]);
}

#[test]
fn nodes_that_were_started_differently_refuse_each_other() {
    let _watchdog = Watchdog::start();
    type Change =
        for<'m> fn(Simulation<'m, Courier>, Cluster) -> (Simulation<'m, Courier>, Cluster);
    let changes: [Change; 8] = [
        |simulation, cluster| (simulation.seed(2), cluster),
        |simulation, cluster| (simulation.end(4), cluster),
        |simulation, cluster| (simulation.threads(2), cluster),
        |simulation, cluster| (simulation.configure(|it| it.initial_placement(&|_, _| 0)), cluster),
        |simulation, cluster| (simulation.output(|_, ()| Ok(())), cluster),
        |simulation, cluster| (simulation, cluster.gvt_algorithm(Algorithm::Bellenot)),
        |simulation, cluster| (simulation, cluster.packet_bytes(500)),
        |simulation, cluster| (simulation, cluster.identity(Digest::default())),
    ];
    for change in changes {
        let faults = on_threads(3, |link| {
            let model = Courier { load: EMPTY, is_warned: false };
            let usual = (Simulation::new(&model).threads(1), Cluster::new(3));
            let (simulation, cluster) =
                if link.node() == NodeId::new(2) { change(usual.0, usual.1) } else { usual };
            let error = simulation.start_node(&cluster, link).unwrap().complete().unwrap_err();
            fault(error.run_error().unwrap())
        });
        assert!(
            faults
                .iter()
                .all(|fault| matches!(fault, Some(Fault::Mismatch(_, odd)) if odd.get() == 2))
        );
    }
}

/// Spoils the packets that it sends.
struct Faulty(Port, fn(&[u8]) -> Vec<&[u8]>);

impl Transport for Faulty {
    fn send(&mut self, to: NodeId, packet: &[u8]) {
        self.1(packet).into_iter().for_each(|packet| self.0.send(to, packet));
    }

    fn receive(&mut self) -> Option<(NodeId, &[u8])> {
        self.0.receive()
    }
}

/// Node 1 has the faulty transport, and abandons its worker if told to.
fn run_by_hand(spoil: fn(&[u8]) -> Vec<&[u8]>, abandons: bool) -> Cause {
    let (model, cluster) = (Courier { load: EMPTY, is_warned: true }, Cluster::new(2));
    let (network, mut blocks) = (Network::new(0, 0..=0), [(); 2].map(|()| Block::new(1 << 20)));
    let mut links = [
        Faulty(network.port(NodeId::new(0)), |packet| vec![packet]),
        Faulty(network.port(NodeId::new(1)), spoil),
    ];
    let build =
        |(me, block)| Node::new(&model, &Config::new(), &cluster, me, Block::bytes(block)).unwrap();
    let mut nodes: Vec<_> = cluster.node_ids().zip(&mut blocks).map(build).collect();
    if abandons {
        nodes[1].parts().1[0].abandon();
    }
    for _ in 0..100 {
        for (node, link) in nodes.iter_mut().zip(&mut links) {
            let (gateway, workers) = node.parts();
            let _ = (gateway.step(&mut (), link), workers[0].step(&mut ()));
        }
    }
    let whole = nodes.iter().map(|node| node.tally().unwrap()).reduce(Tally::merged).unwrap();
    whole.result::<u64>().unwrap_err().cause
}

#[test]
fn a_transport_that_breaks_its_promise_ends_the_run_on_all_nodes() {
    let bad_packet = Cause::Cluster(Fault::BadPacket(NodeId::new(1)));
    assert_eq!(run_by_hand(|packet| vec![packet, packet], false), bad_packet);
    assert_eq!(run_by_hand(|packet| vec![&packet[..packet.len() - 1]], false), bad_packet);
    assert_eq!(run_by_hand(|_| vec![&[]], false), bad_packet);
}

#[test]
fn an_abandoned_worker_ends_the_run_on_all_nodes() {
    assert_eq!(run_by_hand(|packet| vec![packet], true), Cause::Abandoned);
}

/// Each of 8 LPs has 500 tokens, which move on by `stride` LPs in each tick, or else all to LP 0.
struct Carousel {
    stride: Option<u32>,
}

impl Model for Carousel {
    type Time = u64;
    type State = u32;
    type Message = Load;
    type Output = ();

    fn lp_count(&self) -> u32 {
        8
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
        (0..500).for_each(|_| context.schedule(1, EMPTY));
        Ok(0)
    }

    fn handle(
        &self,
        seen: &mut u32,
        _: &Load,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        *seen += 1;
        context.send(LpId(self.stride.map_or(0, |stride| (context.lp().0 + stride) % 8)), 1, EMPTY);
        Ok(())
    }
}

#[test]
fn a_node_needs_room_for_its_own_events_alone_and_fails_cleanly_without() {
    let _watchdog = Watchdog::start();
    for &algorithm in Algorithm::ALL {
        let cluster = Cluster::new(8).gvt_algorithm(algorithm);
        // An LP may have the tokens of two ticks at once: a quarter of all.
        let node_bytes = Demand::new(8).peak_buffers(1001).node_of(&cluster).bytes::<Carousel>();
        let run = |stride| {
            let model = Carousel { stride };
            let simulation = Simulation::new(&model).threads(1).end(4).memory_bytes(8 * node_bytes);
            simulation.start_simulated_cluster(&cluster, &Network::new(0, 0..=4))?.complete()
        };
        assert_eq!(run(Some(3)).unwrap().counters.committed_events(), 12_000);
        let error = run(None).unwrap_err();
        assert!(matches!(error.run_error().unwrap().cause, Cause::OutOfMemory { .. }), "{error}");
    }
}
