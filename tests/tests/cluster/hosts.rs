//! The standard host: simulated nodes, and real ones on threads of their own.

use std::sync::{Barrier, Mutex};
use std::thread;
use valleywarp::cluster::{
    Algorithm, Cluster, ClusterRun, Distributable, Link, Network, NodeId, Port, Transport,
};
use valleywarp::{
    Demand, Digest, Error, LpId, Model, Pinning, Placement, Simulation, StopHandle, StopReason,
};
use valleywarp_models::sxn::{Parameters, Sxn};
use valleywarp_tests::{Dice, FromUnits, Subject, Watchdog, fingerprint, small};

/// A link between threads, each of which stands for a process.
struct ThreadLink<'s> {
    network: Network,
    port: Port,
    node: NodeId,
    exchange: &'s (Barrier, Mutex<Vec<Vec<u8>>>),
}

impl Transport for ThreadLink<'_> {
    fn send(&mut self, to: NodeId, packet: &[u8]) {
        self.port.send(to, packet);
    }

    fn receive(&mut self) -> Option<(NodeId, &[u8])> {
        self.port.receive()
    }
}

impl Link for ThreadLink<'_> {
    fn node(&self) -> NodeId {
        self.node
    }

    fn share(&mut self, bytes: &[u8]) -> std::io::Result<Vec<Vec<u8>>> {
        let (barrier, exchange) = self.exchange;
        exchange.lock().unwrap()[self.node.index()] = bytes.to_vec();
        barrier.wait();
        let all = exchange.lock().unwrap().clone();
        self.network.drop_packets();
        barrier.wait();
        Ok(all)
    }
}

/// Runs `process` for each node on a thread of its own.
pub fn on_threads<R: Send>(nodes: u32, process: impl Fn(&mut dyn Link) -> R + Sync) -> Vec<R> {
    let exchange = &(Barrier::new(nodes as usize), Mutex::new(vec![Vec::new(); nodes as usize]));
    let (network, process) = (Network::new(1, 0..=3), &process);
    thread::scope(|scope| {
        let spawn = |node| {
            let mut link =
                ThreadLink { network: network.clone(), port: network.port(node), node, exchange };
            scope.spawn(move || process(&mut link))
        };
        let threads: Vec<_> = Cluster::new(nodes).node_ids().map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

pub fn digest<M: Subject + Distributable>(run: &ClusterRun<'_, M>) -> Digest {
    run.states()
        .map(|(lp, state)| Digest::of_one(lp, state).unwrap())
        .fold(Digest::default(), Digest::merged)
}

pub fn recording<'m, M: Subject>(
    model: &'m M,
    span: f64,
    output: &'m mut Vec<Digest>,
) -> Simulation<'m, M> {
    let simulation = Simulation::new(model).end(FromUnits::from_units(span)).pinning(Pinning::Off);
    simulation.output(|moment, record| {
        output.push(fingerprint(&(moment.lp, moment.time, record)));
        Ok(())
    })
}

/// The digest and the output.
pub fn sequential<M: Subject>(model: &M, span: f64) -> (Digest, Vec<Digest>) {
    let mut output = Vec::new();
    let outcome = recording(model, span, &mut output).sequential().run().unwrap();
    (Digest::of(outcome.states).unwrap(), output)
}

#[test]
fn simulated_nodes_give_the_sequential_states_and_output() {
    let _watchdog = Watchdog::start();
    for (seed, &algorithm) in (0..).zip(Algorithm::ALL) {
        let (model, span) = small::sxn(&mut Dice::new(seed), 5000.0);
        let (cluster, mut output) = (Cluster::new(3).gvt_algorithm(algorithm), Vec::new());
        let simulation = recording(&model, span, &mut output).threads(2);
        let mut run =
            simulation.start_simulated_cluster(&cluster, &Network::new(seed, 0..=5)).unwrap();
        run.complete().unwrap();
        assert_eq!(run.statistics().workers.len(), 6);
        assert!(run.complete().is_err());
        let found = digest(&run);
        drop(run);
        assert_eq!((found, output), sequential(&model, span), "{algorithm}");
    }
}

#[test]
fn nodes_with_threads_of_their_own_give_the_sequential_states_and_output() {
    let _watchdog = Watchdog::start();
    for (seed, &algorithm) in (0..).zip(Algorithm::ALL) {
        let (model, span) = small::sxn(&mut Dice::new(seed), 2000.0);
        let cluster = Cluster::new(2).gvt_algorithm(algorithm);
        let nodes = on_threads(2, |link| {
            let mut output = Vec::new();
            let simulation = recording(&model, span, &mut output).threads(2).memory_bytes(8 << 20);
            let mut run = simulation.start_node(&cluster, link).unwrap();
            let (summary, digest) = (run.complete().unwrap(), digest(&run));
            drop(run);
            (summary, digest, output)
        });
        let [(first_summary, first, output), (second_summary, second, none)] = &nodes[..] else {
            panic!()
        };
        assert_eq!((first_summary, none), (second_summary, &Vec::new()));
        assert_eq!(
            (first.merged(*second), output.clone()),
            sequential(&model, span),
            "{algorithm}"
        );
    }
}

#[test]
fn with_a_custom_placement_a_node_needs_room_for_its_own_lps_alone() {
    let _watchdog = Watchdog::start();
    let mut parameters = Parameters::default();
    (parameters.rows, parameters.columns) = (8, 5000);
    let (model, cluster) = (Sxn::new(parameters).unwrap(), Cluster::new(16).packet_bytes(256));
    let scattered = |lp: LpId, workers| lp.index() / 5 % workers;
    let all = Demand::new(model.lp_count()).workers(2).peak_buffers(400).custom_placement();
    let own = all.node_of(&cluster).own_lps(model.lp_count() / 16).without_table().bytes::<Sxn>();
    assert!(own * 5 < all.node_of(&cluster).bytes::<Sxn>());

    let mut output = Vec::new();
    let simulation = recording(&model, 30.0, &mut output)
        .threads(2)
        .configure(|config| config.placement(Placement::Custom(&scattered)))
        .memory_bytes(16 * own);
    let mut run = simulation.start_simulated_cluster(&cluster, &Network::new(1, 0..=3)).unwrap();
    run.complete().unwrap();
    let found = digest(&run);
    drop(run);
    assert_eq!((found, output), sequential(&model, 30.0));
}

#[test]
fn a_stop_handle_on_any_node_ends_an_endless_run_on_all() {
    let _watchdog = Watchdog::start();
    let (model, _) = small::sxn(&mut Dice::new(0), 2000.0);
    let reasons = on_threads(3, |link| {
        let stop = StopHandle::new();
        if link.node() == NodeId::new(2) {
            stop.stop();
        }
        let simulation = Simulation::new(&model).threads(1).stop_handle(&stop);
        simulation.start_node(&Cluster::new(3), link).unwrap().complete().unwrap().stop_reason
    });
    assert_eq!(reasons, [StopReason::Interrupted; 3]);
}

#[test]
fn if_one_node_cannot_start_none_does() {
    let _watchdog = Watchdog::start();
    let (model, _) = small::sxn(&mut Dice::new(0), 2000.0);
    let errors = on_threads(2, |link| {
        let bytes = [8 << 20, 100][link.node().index()];
        Simulation::new(&model)
            .threads(1)
            .memory_bytes(bytes)
            .start_node(&Cluster::new(2), link)
            .err()
    });
    assert!(matches!(errors[..], [Some(Error::Node { .. }), Some(Error::Setup(_))]));
    assert!(
        errors[0].as_ref().unwrap().to_string().starts_with("on node 1: the arena has 50 bytes")
    );
}

#[test]
fn settings_out_of_range_are_refused() {
    let (model, _) = small::sxn(&mut Dice::new(0), 2000.0);
    let refusal = |simulation: Simulation<'_, _>, cluster| {
        simulation
            .start_simulated_cluster(&cluster, &Network::new(0, 0..=0))
            .err()
            .unwrap()
            .to_string()
    };
    let two_threads = || Simulation::new(&model).threads(2);
    assert!(refusal(two_threads(), Cluster::new(0)).contains("from 1 to 65535"));
    assert!(refusal(two_threads(), Cluster::new(40_000)).contains("from 1 to 65535"));
    assert!(refusal(two_threads(), Cluster::new(30_000)).contains("more than this machine's"));
    assert!(refusal(two_threads(), Cluster::new(2).packet_bytes(127)).contains("packet size"));
    assert!(refusal(two_threads().sequential(), Cluster::new(2)).contains("one worker"));
}
