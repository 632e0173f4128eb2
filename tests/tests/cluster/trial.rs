//! One model and one plan on a cluster, against the naive executor.

use crate::plan::{Arena, Continuation, Plan};
use crate::schedule::Schedule;
use crate::{Violation, ensure};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::mem::MaybeUninit;
use valleywarp_core::checkpoint::{Checkpointable, RestoreMode, SaveError, Seal};
use valleywarp_core::cluster::{Cluster, Distributable, Node, Tally};
use valleywarp_core::internals::{RESERVE_BUFFERS_PER_WORKER, synchronization};
use valleywarp_core::{
    Cause, Counters, Demand, Engine, Host, LpId, ModelError, StopReason, Synchronization,
};
use valleywarp_tests::chaos::MOST_BUFFERS_PER_EVENT;
use valleywarp_tests::{Failure, Naive, Record, Stop, Subject, catch, fingerprint};

/// Whether a trial reached each rare path.
pub type Reached = BTreeMap<&'static str, bool>;

/// Memory for an arena.
pub struct Block(Box<[MaybeUninit<u8>]>);

impl Block {
    const ALIGNMENT: usize = 128;

    pub fn new(bytes: u64) -> Self {
        Self(Box::new_uninit_slice(bytes as usize + Self::ALIGNMENT))
    }

    pub fn bytes(&mut self) -> &mut [MaybeUninit<u8>] {
        let (start, len) =
            (self.0.as_ptr().align_offset(Self::ALIGNMENT), self.0.len() - Self::ALIGNMENT);
        &mut self.0[start..start + len]
    }
}

struct Guard;

impl<M: Subject> Host<M> for Guard {
    fn guard<R>(call: impl FnOnce() -> R) -> Result<R, ModelError> {
        catch(call)
    }
}

fn sequential_peak<M: Subject>(make: &dyn Fn() -> M, plan: &Plan<M::Time>) -> u64 {
    let (model, twin) = (make(), make());
    let mut block = Block::new(Demand::new(model.lp_count()).peak_buffers(20_000).bytes::<M>());
    let summary = Engine::sequential(&model, &plan.config, block.bytes()).unwrap().run(&mut Guard);
    // A run that fails reports no peak.
    summary.ok().and_then(|summary| summary.sequential_peak_buffers).unwrap_or_else(|| {
        let mut naive = Naive::new(&twin, plan.model_seed, plan.output);
        let _ = naive.advance_to(plan.end);
        naive.peak() as u64 + MOST_BUFFERS_PER_EVENT
    })
}

fn arena_bytes<M: Subject + Distributable>(model: &M, plan: &Plan<M::Time>, peak: u64) -> u64 {
    let demand = plan.config.demand(model.lp_count()).node_of(&plan.cluster);
    let bytes_for = |buffers| demand.peak_buffers(buffers).bytes::<M>();
    match plan.arena {
        Arena::Above(spare) => bytes_for(peak + spare),
        Arena::Part(fraction) => {
            // Nine tenths of the reserve are at stake, so that the tables still fit.
            let reserve = RESERVE_BUFFERS_PER_WORKER * (plan.workers as u64 + 1) * 9 / 10;
            let estimate = bytes_for(0) - (bytes_for(reserve) - bytes_for(0));
            // The smallest queues have a fixed size, so the estimate can be too low.
            let holds_tables = |&bytes: &u64| {
                let mut block = Block::new(bytes);
                plan.cluster.node_ids().all(|me| {
                    Node::new(model, &plan.config, &plan.cluster, me, block.bytes()).is_ok()
                })
            };
            let least =
                (estimate..bytes_for(0)).step_by(1024).find(holds_tables).unwrap_or(bytes_for(0));
            least + ((bytes_for(peak) - least) as f64 * fraction) as u64
        }
    }
}

/// `make` gives each run a model of its own.
pub fn try_plan<M: Subject + Checkpointable>(
    make: &dyn Fn() -> M,
    plan: &Plan<M::Time>,
) -> Result<Reached, Violation> {
    let (model, twin) = (make(), make());
    let peak = sequential_peak(make, plan);
    let blocks_for = |plan: &Plan<M::Time>| -> Vec<_> {
        let bytes = arena_bytes(&model, plan, peak);
        plan.cluster.node_ids().map(|_| Block::new(bytes)).collect()
    };
    let restored = |&(_, continuation): &(_, _)| {
        let Continuation::Restore(nodes) = continuation else { return None };
        let plan = Plan { cluster: Cluster::new(nodes), arena: Arena::Above(0), ..plan.clone() };
        Some((blocks_for(&plan), plan))
    };
    let mut first_blocks = blocks_for(plan);
    let mut later: Vec<_> = plan.pauses.iter().map(restored).collect();
    let mut trial = Trial {
        nodes: build(&model, plan, &mut first_blocks)?,
        plan,
        naive: Naive::new(&twin, plan.model_seed, plan.output)
            .with_sink_capacity(plan.sink_capacity),
        output: Vec::new(),
        paused: None,
        reached: Reached::new(),
    };
    for (&(time, _), restored) in plan.pauses.iter().zip(&mut later) {
        if !trial.advance_to(time)? {
            return trial.finish();
        }
        if let Some((blocks, plan)) = restored {
            trial.hand_over(build(&model, plan, blocks)?, plan)?;
        }
    }
    trial.advance_to(plan.end)?;
    trial.finish()
}

fn build<'a, M: Subject + Distributable>(
    model: &'a M,
    plan: &Plan<M::Time>,
    blocks: &'a mut [Block],
) -> Result<Vec<Node<'a, M>>, Violation> {
    let nodes = plan.cluster.node_ids().zip(blocks);
    let nodes =
        nodes.map(|(me, block)| Node::new(model, &plan.config, &plan.cluster, me, block.bytes()));
    nodes.collect::<Result<_, _>>().map_err(|error| error.to_string())
}

/// A cluster and the naive executor, in step with each other.
struct Trial<'a, M: Subject + Distributable> {
    nodes: Vec<Node<'a, M>>,
    /// That of the nodes.
    plan: &'a Plan<M::Time>,
    naive: Naive<'a, M>,
    output: Vec<Record<M::Time>>,
    paused: Option<(Tally, Stop<M::Time>)>,
    reached: Reached,
}

impl<'a, M: Subject + Checkpointable> Trial<'a, M> {
    /// Says whether the run can go on. The sequential peak ends at a stop that the model asks for.
    fn advance_to(&mut self, end: M::Time) -> Result<bool, Violation> {
        if self.paused.as_ref().is_some_and(|(_, stop)| stop.includes_time && end <= stop.time) {
            return Ok(true);
        }
        let before = self.paused.take();
        self.reach([("pause", before.is_some())]);
        for node in &mut self.nodes {
            let set = match &before {
                Some((whole, _)) => node.resume(whole, end),
                None => node.set_end(end),
            };
            set.map_err(|error| format!("resume to {end}: {error}"))?;
        }
        let mut schedule = Schedule::new(self.plan, &mut self.nodes);
        schedule.output = std::mem::take(&mut self.output);
        schedule.run()?;
        let last_audit = schedule.audit();
        let Schedule { output, interrupt, audits, .. } = schedule;
        self.output = output;
        let whole = self.whole_tally()?;
        let found = whole.result().map(|summary| Stop::from(&summary)).map_err(Failure::from);
        let is_interrupted = found.as_ref().is_ok_and(|it| it.reason == StopReason::Interrupted);
        ensure(interrupt.is_some() || !is_interrupted, || "nobody asked to stop".into())?;
        self.compare(&found, end)?;
        last_audit?;

        let workers = self.nodes.iter_mut().flat_map(|node| node.parts().1.iter());
        let counters = workers.fold(Counters::default(), |all, one| all.merged(one.counters()));
        let is_conservative = synchronization(&self.plan.config) == Synchronization::Conservative;
        ensure(!is_conservative || counters.stragglers == 0, || {
            "a conservative run has stragglers".into()
        })?;
        self.reach(reached(&found, &whole, &counters));
        self.reach([
            ("audit", audits > 1),
            ("record", !self.output.is_empty()),
            ("conservative run", is_conservative && whole.traffic().messages > 0),
        ]);
        self.paused = found.ok().map(|stop| (whole, stop));
        Ok(self.paused.as_ref().is_some_and(|(_, stop)| stop.reason != StopReason::Requested))
    }

    fn compare(&mut self, found: &Outcome<M::Time>, end: M::Time) -> Result<(), Violation> {
        let (naive, output) = (&mut self.naive, &self.output);
        let is_out_of_memory =
            matches!(found, Err(Failure { cause: Cause::OutOfMemory { .. }, .. }));
        if is_out_of_memory && matches!(self.plan.arena, Arena::Part(_)) {
            let expected = naive.advance_to(end);
            ensure(!naive.has_failed_in_init(&expected), || {
                "a failing `init` was not found".into()
            })?;
            return ensure(naive.output().starts_with(output), || {
                "wrong output before running out".into()
            });
        }
        same("the result", found, &follow(naive, found, output, end))?;
        same("the output", &&output[..], &naive.output())
    }

    fn whole_tally(&self) -> Result<Tally, Violation> {
        let tallies: Option<Vec<_>> = self.nodes.iter().map(Node::tally).collect();
        let tallies = tallies.ok_or("a node has no tally")?;
        Ok(tallies.into_iter().reduce(Tally::merged).ok_or("there is no node")?)
    }

    /// Has other nodes go on from a checkpoint.
    fn hand_over(
        &mut self,
        mut nodes: Vec<Node<'a, M>>,
        plan: &'a Plan<M::Time>,
    ) -> Result<(), Violation> {
        let (whole, stop) = self.paused.clone().ok_or("the run is not paused")?;
        // Blocking I/O that has failed would be run again, and this model's counts its calls.
        let mut workers = self.nodes.iter_mut().flat_map(|node| node.parts().1.iter());
        if workers.any(|worker| worker.failure().is_some()) {
            return Ok(());
        }
        let mut bytes = Vec::new();
        let sink = &mut |more: &[u8]| {
            bytes.extend(more);
            Ok(())
        };
        let save = |seal, node: &mut Node<M>| node.save(&whole, seal, &[], &mut [0; 200], sink);
        match self.nodes.iter_mut().try_fold(Seal::default(), save) {
            Err(SaveError::EventsLost) if matches!(self.plan.arena, Arena::Part(_)) => {
                return Ok(());
            }
            saved => saved.map_err(|error| format!("save: {error}"))?,
        };
        // Each reads alone, as a process of its own would.
        for node in &mut nodes {
            Node::restore(&mut [node], &mut &bytes[..], RestoreMode::Continue, &mut |_| true)
                .map_err(|error| format!("restore: {error}"))?;
        }
        self.nodes = nodes;
        self.plan = plan;
        let whole = self.whole_tally()?;
        same("the restored pause", &whole.result().map(|it| Stop::from(&it)), &Ok(stop))?;
        self.paused = Some((whole, stop));
        self.reach([("checkpoint", true)]);
        Ok(())
    }

    fn reach(&mut self, paths: impl IntoIterator<Item = (&'static str, bool)>) {
        for (path, is_reached) in paths {
            *self.reached.entry(path).or_default() |= is_reached;
        }
    }

    fn finish(mut self) -> Result<Reached, Violation> {
        if let Some((whole, stop)) = &self.paused {
            compare_states(&mut self.nodes, whole, &mut self.naive, stop.time)?;
        }
        self.reach([("checkpoint", false)]);
        Ok(self.reached)
    }
}

type Outcome<T> = Result<Stop<T>, Failure>;

/// Takes the naive executor as far as the cluster should be. Only an interrupt leaves a choice.
fn follow<M: Subject>(
    naive: &mut Naive<'_, M>,
    found: &Outcome<M::Time>,
    output: &[Record<M::Time>],
    end: M::Time,
) -> Outcome<M::Time> {
    match *found {
        Ok(stop @ Stop { reason: StopReason::Interrupted, includes_time: true, .. }) => {
            naive.advance_into(stop, output.len())
        }
        Ok(Stop { reason: reason @ StopReason::Interrupted, time, .. }) => {
            naive.advance_to(time).map(|stop| {
                if stop.reason == StopReason::EndTime { Stop { reason, ..stop } } else { stop }
            })
        }
        _ => naive.advance_to(end),
    }
}

fn compare_states<M: Subject + Distributable>(
    nodes: &mut [Node<'_, M>],
    whole: &Tally,
    naive: &mut Naive<'_, M>,
    time: M::Time,
) -> Result<(), Violation> {
    let errors = nodes.iter_mut().filter_map(|node| node.finish(whole, &mut Guard).err());
    let found = errors.min_by_key(|error| error.lp).map(Failure::from);
    same("the result of finish", &found, &naive.finish(time).err())?;
    let mut states: Vec<_> =
        nodes.iter().flat_map(Node::states).map(|(lp, state)| (lp, fingerprint(state))).collect();
    states.sort_by_key(|&(lp, _)| lp);
    let expected: Vec<_> = (0..).map(LpId).zip(naive.states().iter().map(fingerprint)).collect();
    if found.is_some() { Ok(()) } else { same("the states", &states, &expected) }
}

fn reached<T>(found: &Outcome<T>, whole: &Tally, counters: &Counters) -> Reached {
    let (traffic, cause) = (whole.traffic(), found.as_ref().err().map(|failure| &failure.cause));
    let stopped = |reason| found.as_ref().is_ok_and(|stop| stop.reason == reason);
    let is_out_of_memory = matches!(cause, Some(Cause::OutOfMemory { .. }));
    Reached::from([
        ("anti-message between nodes", traffic.anti_messages > 0),
        ("anti-message before its message", traffic.early_anti_messages > 0),
        ("congested gateway, and the run finished", traffic.congested_rounds > 0 && found.is_ok()),
        ("congested gateway, and out of memory", traffic.congested_rounds > 0 && is_out_of_memory),
        ("coasting forward", counters.coasts > 0),
        ("safe event", counters.safe_events > 0),
        ("cancelback", counters.cancelbacks > 0),
        ("speculative failure or stop", counters.suspensions > 0),
        (
            "committed failure",
            matches!(cause, Some(Cause::Model(_) | Cause::Panic(_) | Cause::Misuse(_))),
        ),
        ("closed sink", cause == Some(&Cause::OutputClosed)),
        ("stop request", stopped(StopReason::Requested)),
        ("interrupt", stopped(StopReason::Interrupted)),
        ("drained", stopped(StopReason::Drained)),
        ("end time", stopped(StopReason::EndTime)),
    ])
}

fn same<T: PartialEq + Debug>(what: &str, found: &T, expected: &T) -> Result<(), Violation> {
    ensure(found == expected, || format!("{what} is {found:?}, but should be {expected:?}"))
}
