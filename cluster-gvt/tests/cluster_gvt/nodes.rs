//! Nodes under a script, which delivers the packets. Control messages and samples take no time.

use std::collections::VecDeque;

use valleywarp_cluster_gvt::{Algorithm, AnyGvt, Bound, Counters, Event, Gvt, Load, NodeId, Stamp};

use crate::Value;

const DELIVERY_LIMIT: usize = 200_000;

pub struct Packet {
    from: NodeId,
    to: NodeId,
    stamp: Stamp,
    value: Value,
}

pub struct ScriptedNodes<'a> {
    pub nodes: Vec<AnyGvt<'a, Value>>,
    /// What each node's samples say.
    pub minima: Vec<Value>,
    pub results: Vec<Vec<Value>>,
    /// Called with the receiver, the sender and the bytes before each delivery.
    pub on_delivery: fn(&mut AnyGvt<'_, Value>, NodeId, &[u8]),
    buffer: Vec<u8>,
}

pub fn with_nodes<R>(
    algorithm: Algorithm,
    count: u32,
    script: impl FnOnce(&mut ScriptedNodes) -> R,
) -> R {
    let mut words = vec![vec![0; algorithm.words(count)]; count as usize];
    let node = |(words, me)| AnyGvt::new(algorithm, NodeId::new(me), count, words).unwrap();
    script(&mut ScriptedNodes {
        nodes: words.iter_mut().map(Vec::as_mut_slice).zip(0..).map(node).collect(),
        minima: vec![Value::NOTHING; count as usize],
        results: vec![Vec::new(); count as usize],
        on_delivery: |_, _, _| {},
        buffer: vec![0; algorithm.max_control_bytes::<Value>(count)],
    })
}

impl ScriptedNodes<'_> {
    pub fn request(&mut self, node: usize, load: u64) {
        self.nodes[node].request_round(Load::new(load));
    }

    pub fn send(&mut self, from: usize, to: usize, time: u64) -> Packet {
        let (from, to, value) = (NodeId::new(from as u32), NodeId::new(to as u32), Value::at(time));
        Packet { from, to, value, stamp: self.nodes[from.index()].on_send(to, value).unwrap() }
    }

    pub fn receive(&mut self, packet: Packet) {
        let Packet { from, to, stamp, value } = packet;
        self.nodes[to.index()].on_receive(from, stamp).unwrap();
        self.minima[to.index()] = self.minima[to.index()].merge(value);
    }

    /// Polls every node, and delivers control messages in the order sent until there are no more.
    pub fn run_until_quiet(&mut self) {
        self.run_until_quiet_with(|_, _| {});
    }

    /// Likewise, and calls `after_delivery` with the number of deliveries so far after each.
    pub fn run_until_quiet_with(&mut self, mut after_delivery: impl FnMut(&mut Self, usize)) {
        let mut network = VecDeque::new();
        (0..self.nodes.len()).for_each(|me| self.poll(me, &mut network));
        for deliveries in 1..DELIVERY_LIMIT {
            let Some((from, to, bytes)) = network.pop_front() else { return };
            (self.on_delivery)(&mut self.nodes[to.index()], from, &bytes);
            self.nodes[to.index()].on_control(from, &bytes).unwrap();
            self.poll(to.index(), &mut network);
            after_delivery(self, deliveries);
        }
        panic!("control messages keep circulating");
    }

    fn poll(&mut self, me: usize, network: &mut VecDeque<(NodeId, NodeId, Vec<u8>)>) {
        let node = &mut self.nodes[me];
        loop {
            match node.poll_event() {
                Some(Event::SampleWanted) => node.on_sample(self.minima[me]).unwrap(),
                Some(Event::RoundEnded(result)) => self.results[me].push(result),
                None => {
                    let Some((to, length)) = node.poll_control(&mut self.buffer).unwrap() else {
                        return;
                    };
                    network.push_back((NodeId::new(me as u32), to, self.buffer[..length].to_vec()));
                }
            }
        }
    }

    pub fn total(&self, counter: impl Fn(Counters) -> u64) -> u64 {
        self.nodes.iter().map(|node| counter(node.counters())).sum()
    }

    #[track_caller]
    pub fn assert_results(&self, times: &[u64]) {
        let expected: Vec<_> = times.iter().copied().map(Value::at).collect();
        self.results.iter().for_each(|results| assert_eq!(*results, expected));
    }
}
