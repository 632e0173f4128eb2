//! One model and one plan on a cluster, against the naive executor.

use crate::plan::{Arena, Plan};
use crate::schedule::Schedule;
use crate::{Violation, ensure};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::mem::MaybeUninit;
use valleywarp_core::cluster::{Distributable, Node, Tally};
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
pub fn try_plan<M: Subject + Distributable>(
    make: &dyn Fn() -> M,
    plan: &Plan<M::Time>,
) -> Result<Reached, Violation> {
    let (model, twin) = (make(), make());
    let bytes = arena_bytes(&model, plan, sequential_peak(make, plan));
    let mut blocks: Vec<_> = plan.cluster.node_ids().map(|_| Block::new(bytes)).collect();
    let nodes = plan.cluster.node_ids().zip(&mut blocks);
    let nodes =
        nodes.map(|(me, block)| Node::new(&model, &plan.config, &plan.cluster, me, block.bytes()));
    let mut nodes = nodes.collect::<Result<Vec<_>, _>>().map_err(|error| error.to_string())?;

    let mut schedule = Schedule::new(plan, &mut nodes);
    schedule.run()?;
    let last_audit = schedule.audit();
    let Schedule { output, interrupt, audits, .. } = schedule;
    let tallies =
        nodes.iter().map(Node::tally).collect::<Option<Vec<_>>>().ok_or("a node has no tally")?;
    let whole = tallies.into_iter().reduce(Tally::merged).ok_or("there is no node")?;
    let found = whole.result().map(|summary| Stop::from(&summary)).map_err(Failure::from);
    let mut naive =
        Naive::new(&twin, plan.model_seed, plan.output).with_sink_capacity(plan.sink_capacity);

    let is_out_of_memory = matches!(found, Err(Failure { cause: Cause::OutOfMemory { .. }, .. }));
    if is_out_of_memory && matches!(plan.arena, Arena::Part(_)) {
        let expected = naive.advance_to(plan.end);
        ensure(!naive.has_failed_in_init(&expected), || "a failing `init` was not found".into())?;
        ensure(naive.output().starts_with(&output), || "wrong output before running out".into())?;
    } else {
        let is_interrupted =
            found.as_ref().is_ok_and(|stop| stop.reason == StopReason::Interrupted);
        ensure(interrupt.is_some() || !is_interrupted, || "nobody asked to stop".into())?;
        same("the result", &found, &follow(&mut naive, &found, &output, plan.end))?;
        same("the output", &&output[..], &naive.output())?;
        found
            .iter()
            .try_for_each(|stop| compare_states(&mut nodes, &whole, &mut naive, stop.time))?;
    }
    last_audit?;
    let workers = nodes.iter_mut().flat_map(|node| node.parts().1.iter());
    let counters = workers.fold(Counters::default(), |all, worker| all.merged(worker.counters()));
    let is_conservative = synchronization(&plan.config) == Synchronization::Conservative;
    ensure(!is_conservative || counters.stragglers == 0, || {
        "a conservative run has stragglers".into()
    })?;
    let mut reached = reached(&found, &whole, &counters);
    reached.extend([
        ("audit", audits > 1),
        ("record", !output.is_empty()),
        ("conservative run", is_conservative && whole.traffic().messages > 0),
    ]);
    Ok(reached)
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
