//! Nodes that run an abstract Time Warp workload over a seeded network, under an all-seeing check.

use std::collections::BTreeMap;

use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use valleywarp_cluster_gvt::{Algorithm, AnyGvt, Bound, Event, Gvt, GvtError, Load, NodeId, Stamp};

use crate::Value;

const TICK_LIMIT: u64 = 2_000_000;

struct Dice(Xoshiro256PlusPlus);

impl Dice {
    fn below(&mut self, bound: u64) -> u64 {
        self.0.next_u64() % bound
    }

    fn one_in(&mut self, odds: u64) -> bool {
        self.below(odds) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    /// Mostly short and now and then long, so that messages overtake each other.
    fn delay(&mut self, typical_ticks: u64) -> u64 {
        let stretch = if self.one_in(8) { 10 } else { 1 };
        1 + self.below(typical_ticks * stretch)
    }
}

/// The seed picks these too.
struct Conditions {
    packet_ticks: u64,
    control_ticks: u64,
    sample_ticks: u64,
    poll_odds: u64,
    request_odds: u64,
    remote_odds: u64,
    /// 1 makes all loads equal.
    distinct_loads: u64,
    all_request_at_once: bool,
}

enum Payload {
    Packet(Stamp, Pending),
    Control(Vec<u8>),
}

struct Pending {
    time: u64,
    /// Whether the open sample has to cover it. Samples cover no more than they must.
    is_owed: bool,
    /// Anti-messages are stood in for by events that have no child.
    has_child: bool,
}

struct Node<'a> {
    gvt: AnyGvt<'a, Value>,
    pending: Vec<Pending>,
    work_odds: u64,
    /// The tick at which it is answered, and the packets sent since it was asked for.
    open_sample: Option<(u64, Value)>,
    /// The samples given since the last result.
    samples: Option<Value>,
    results_learnt: usize,
    /// The round that has to end to serve this node's latest request.
    round_owed: usize,
}

struct Simulation<'a> {
    dice: Dice,
    conditions: Conditions,
    nodes: Vec<Node<'a>>,
    /// By arrival tick and serial number.
    network: BTreeMap<(u64, u64), (NodeId, NodeId, Payload)>,
    serial: u64,
    tick: u64,
    buffer: Vec<u8>,
    results: Vec<Value>,
    last_round_owed: usize,
    control_messages: u64,
    control_bytes: u64,
    /// Events at or after this time have no child.
    end_time: u64,
}

/// Names the run when a check fails.
struct Label(Algorithm, u32, u64);

impl Drop for Label {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("failed: {} on {} nodes with seed {}", self.0, self.1, self.2);
        }
    }
}

/// One whole run: under load, at rest, and to the end.
pub fn explore(algorithm: Algorithm, nodes: u32, seed: u64) {
    let _label = Label(algorithm, nodes, seed);
    let mut words = vec![vec![u64::MAX; algorithm.words(nodes)]; nodes as usize];
    let mut run = Simulation::new(algorithm, &mut words, seed);
    for _ in 0..2 {
        // Traffic never pauses here, and GVT has to advance all the same.
        let (rounds, time) = (run.results.len() + 6, run.true_minimum() + 10);
        run.work_until(|run| run.results.len() >= rounds && run.gvt() >= time);
        run.come_to_rest();

        let asker = run.dice.below(u64::from(nodes)) as usize;
        run.request(asker);
        run.come_to_rest();
        assert_eq!(run.gvt(), run.true_minimum(), "a round at rest is exact");
    }
    run.end_time = run.gvt() + 10;
    run.work_until(|run| run.gvt() == u64::MAX);
    run.come_to_rest();
    run.check_counters();
}

impl<'a> Simulation<'a> {
    fn new(algorithm: Algorithm, words: &'a mut [Vec<u64>], seed: u64) -> Self {
        let count = words.len() as u32;
        let mut dice = Dice(Xoshiro256PlusPlus::seed_from_u64(seed));
        let conditions = Conditions {
            packet_ticks: dice.pick(&[1, 5, 30]),
            control_ticks: dice.pick(&[1, 3, 10]),
            sample_ticks: dice.pick(&[1, 4, 20]),
            poll_odds: dice.pick(&[1, 1, 3]),
            request_odds: dice.pick(&[1, 10, 100]),
            remote_odds: dice.pick(&[1, 1, 3]),
            distinct_loads: dice.pick(&[1, 2, 1000]),
            all_request_at_once: dice.one_in(3),
        };
        let node = |(words, me): (&'a mut Vec<u64>, u32)| Node {
            gvt: AnyGvt::new(algorithm, NodeId::new(me), count, words).unwrap(),
            pending: Vec::new(),
            work_odds: dice.pick(&[1, 2, 12]),
            open_sample: None,
            samples: None,
            results_learnt: 0,
            round_owed: 0,
        };
        let mut nodes: Vec<_> = words.iter_mut().zip(0..).map(node).collect();
        // With few events, the one that holds GVT back is often in flight.
        for _ in 0..dice.pick(&[1, 1, 2, 4, 6 * count.min(8)]) {
            let event = Pending { time: dice.below(5), is_owed: false, has_child: true };
            nodes[dice.below(u64::from(count)) as usize].pending.push(event);
        }
        Self {
            dice,
            conditions,
            nodes,
            network: BTreeMap::new(),
            serial: 0,
            tick: 0,
            buffer: vec![0; algorithm.max_control_bytes::<Value>(count)],
            results: Vec::new(),
            last_round_owed: 0,
            control_messages: 0,
            control_bytes: 0,
            end_time: u64::MAX,
        }
    }

    fn gvt(&self) -> u64 {
        self.results.last().map_or(0, |result| result.time)
    }

    fn true_minimum(&self) -> u64 {
        let on_nodes = self.nodes.iter().flat_map(|node| &node.pending).map(|event| event.time);
        let in_flight = self.network.values().filter_map(|(_, _, payload)| match payload {
            Payload::Packet(_, event) => Some(event.time),
            Payload::Control(_) => None,
        });
        on_nodes.chain(in_flight).min().unwrap_or(u64::MAX)
    }

    fn work_until(&mut self, is_done: impl Fn(&Self) -> bool) {
        while !is_done(self) {
            self.deliver();
            let count = self.nodes.len();
            if self.dice.one_in(self.conditions.request_odds) {
                let one = self.dice.below(count as u64) as usize;
                let askers =
                    if self.conditions.all_request_at_once { 0..count } else { one..one + 1 };
                askers.for_each(|me| self.request(me));
            }
            for me in 0..count {
                if self.dice.one_in(self.nodes[me].work_odds) {
                    self.process_event(me);
                }
                self.poll(me, self.conditions.poll_odds);
            }
        }
    }

    /// With no work and no new request, all traffic has to stop, and every request be served.
    fn come_to_rest(&mut self) {
        loop {
            self.deliver();
            let busy = (0..self.nodes.len()).filter(|&me| self.poll(me, 1)).count();
            if busy == 0 && self.network.is_empty() {
                break;
            }
        }
        for node in &self.nodes {
            assert_eq!(node.results_learnt, self.results.len(), "a node missed a result");
            assert!(node.results_learnt >= node.round_owed, "a request was lost");
        }
    }

    fn request(&mut self, me: usize) {
        let node = &mut self.nodes[me];
        node.gvt.request_round(Load::new(self.dice.below(self.conditions.distinct_loads)));
        let was_sampled = node.samples.is_some() || node.open_sample.is_some();
        node.round_owed = node.results_learnt + 1 + usize::from(was_sampled);
        self.last_round_owed = self.last_round_owed.max(node.round_owed);
    }

    fn post(&mut self, from: usize, to: NodeId, typical_ticks: u64, payload: Payload) {
        self.serial += 1;
        let arrival = (self.tick + self.dice.delay(typical_ticks), self.serial);
        self.network.insert(arrival, (NodeId::new(from as u32), to, payload));
    }

    fn deliver(&mut self) {
        self.tick += 1;
        assert!(self.tick < TICK_LIMIT, "stuck after {} rounds", self.results.len());
        while let Some(entry) = self.network.first_entry()
            && entry.key().0 <= self.tick
        {
            let (from, to, payload) = entry.remove();
            let node = &mut self.nodes[to.index()];
            match payload {
                Payload::Control(bytes) => node.gvt.on_control(from, &bytes).unwrap(),
                Payload::Packet(stamp, event) => {
                    node.gvt.on_receive(from, stamp).unwrap();
                    node.pending.push(event);
                }
            }
        }
    }

    /// Runs the node's earliest event, however far ahead of other nodes that is.
    fn process_event(&mut self, me: usize) {
        let pending = &mut self.nodes[me].pending;
        let Some(earliest) = (0..pending.len()).min_by_key(|&index| pending[index].time) else {
            return;
        };
        let event = pending.swap_remove(earliest);
        if event.has_child && event.time < self.end_time {
            let time = event.time + self.dice.below(4);
            if self.dice.one_in(8) {
                self.schedule(me, Pending { has_child: false, ..event });
            }
            self.schedule(me, Pending { time, ..event });
        }
    }

    fn schedule(&mut self, me: usize, event: Pending) {
        let count = self.nodes.len() as u64;
        let node = &mut self.nodes[me];
        if count == 1 || !self.dice.one_in(self.conditions.remote_odds) {
            return node.pending.push(event);
        }
        let to = NodeId::new(((me as u64 + 1 + self.dice.below(count - 1)) % count) as u32);
        let stamp = node.gvt.on_send(to, Value::at(event.time)).unwrap();
        if let Some((_, sent)) = &mut node.open_sample {
            *sent = sent.merge(Value::at(event.time));
        }
        let packet = Payload::Packet(stamp, Pending { is_owed: false, ..event });
        self.post(me, to, self.conditions.packet_ticks, packet);
    }

    /// Polls now and then, as a busy driver does. Says whether anything is going on.
    fn poll(&mut self, me: usize, odds: u64) -> bool {
        let mut is_busy = self.nodes[me].open_sample.is_some();
        self.answer_sample(me);
        while self.dice.one_in(odds)
            && let Some(event) = self.nodes[me].gvt.poll_event()
        {
            is_busy = true;
            match event {
                Event::SampleWanted => self.open_sample(me),
                Event::RoundEnded(result) => self.check_result(me, result),
            }
        }
        while self.dice.one_in(odds) && self.send_control(me) {
            is_busy = true;
        }
        is_busy
    }

    fn send_control(&mut self, me: usize) -> bool {
        let gvt = &mut self.nodes[me].gvt;
        if self.dice.one_in(16) {
            let cramped = gvt.poll_control(&mut self.buffer[..1]);
            assert!(matches!(cramped, Ok(None) | Err(GvtError::BufferTooSmall(1))));
        }
        let Some((to, length)) = gvt.poll_control(&mut self.buffer).unwrap() else { return false };
        self.control_messages += 1;
        self.control_bytes += length as u64;
        let message = Payload::Control(self.buffer[..length].to_vec());
        self.post(me, to, self.conditions.control_ticks, message);
        true
    }

    fn open_sample(&mut self, me: usize) {
        let due = self.tick + self.dice.delay(self.conditions.sample_ticks);
        let node = &mut self.nodes[me];
        assert!(node.open_sample.replace((due, Value::NOTHING)).is_none(), "two samples at once");
        node.pending.iter_mut().for_each(|event| event.is_owed = true);
    }

    fn answer_sample(&mut self, me: usize) {
        let node = &mut self.nodes[me];
        let Some((_, sent)) = node.open_sample.take_if(|(due, _)| *due <= self.tick) else {
            return;
        };
        let owed = node.pending.iter().filter(|event| event.is_owed);
        let time = owed.map(|event| event.time).fold(sent.time, u64::min);
        // A flag of this node and round shows a sample that is left out, or that lingers.
        let sample = Value { time, flags: flag(me, node.results_learnt) };
        node.samples = Some(node.samples.map_or(sample, |earlier| earlier.merge(sample)));
        node.gvt.on_sample(sample).unwrap();
    }

    fn check_result(&mut self, me: usize, result: Value) {
        let round = self.nodes[me].results_learnt;
        if round == self.results.len() {
            assert!(result.time <= self.true_minimum(), "GVT passed the true minimum");
            assert!(result.time >= self.gvt(), "GVT went back");
            assert!(round < self.last_round_owed, "nobody wanted this round");
            let flags = (0..self.nodes.len()).fold(0, |flags, node| flags | flag(node, round));
            assert_eq!(result.flags, flags, "not the samples of this round");
            self.results.push(result);
        }
        assert_eq!(result, self.results[round], "nodes disagree");
        let node = &mut self.nodes[me];
        assert!(node.open_sample.is_none(), "the round ended without a sample that it asked for");
        let samples = node.samples.take().expect("a round without a fresh sample");
        assert_eq!(result.merge(samples), result, "a sample was left out");
        node.results_learnt += 1;
    }

    fn check_counters(&self) {
        let (mut messages, mut bytes) = (0, 0);
        for counters in self.nodes.iter().map(|node| node.gvt.counters()) {
            assert_eq!(counters.rounds, self.results.len() as u64);
            assert_eq!(counters.passes, self.nodes[0].gvt.counters().passes);
            messages += counters.control_messages + counters.acknowledgement_messages;
            bytes += counters.control_bytes + counters.acknowledgement_bytes;
        }
        assert_eq!((messages, bytes), (self.control_messages, self.control_bytes));
    }
}

fn flag(node: usize, round: usize) -> u64 {
    1 << ((node + 17 * round) % 64)
}
