//! The reduction of the final states to a digest and a tally, without copying them.

use crate::failure::Failure;
use crate::scenario::Scenario;
use serde::{Deserialize, Serialize};
use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::thread;
use valleywarp::{Digest, LpId, Model, Unserializable};

/// The parts do not depend on the number of threads, so that neither does a tally of floats.
const LPS_PER_PART: usize = 1 << 15;

type State<S> = <<S as Scenario>::Model as Model>::State;

/// What is read from some of the LPs.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Reduction<T> {
    pub(super) digest: Digest,
    pub(super) tally: T,
}

/// Adds the reduction of other LPs.
pub(super) fn merge<S: Scenario>(all: &mut Reduction<S::Tally>, other: Reduction<S::Tally>) {
    all.digest = all.digest.merged(other.digest);
    S::merge(&mut all.tally, other.tally);
}

/// Reduces these states, which may be only some of the model's.
pub(super) fn reduce<'s, S: Scenario>(
    model: &S::Model,
    mut states: impl Iterator<Item = (LpId, &'s State<S>)>,
    threads: usize,
) -> Result<Reduction<S::Tally>, Failure> {
    let parts = std::iter::from_fn(|| {
        let mut part = Vec::with_capacity(LPS_PER_PART.min(model.lp_count() as usize));
        part.extend(states.by_ref().take(LPS_PER_PART));
        if part.is_empty() { None } else { Some(part) }
    });
    let threads = threads.min(model.lp_count() as usize / LPS_PER_PART);
    let mut all = Reduction::default();
    for part in map_on_threads(parts, threads, |part| reduce_part::<S>(model, &part)) {
        merge::<S>(&mut all, part.map_err(|error| Failure::failed(format!("no digest: {error}")))?);
    }
    Ok(all)
}

fn reduce_part<S: Scenario>(
    model: &S::Model,
    states: &[(LpId, &State<S>)],
) -> Result<Reduction<S::Tally>, Unserializable> {
    let mut part = Reduction::<S::Tally>::default();
    for &(lp, state) in states {
        part.digest = part.digest.merged(Digest::of_one(lp, state)?);
        S::tally(model, &mut part.tally, lp, state);
    }
    Ok(part)
}

/// Keeps the order. The items are made on this thread, since a run cannot be shared with others.
fn map_on_threads<I: Send, R: Send>(
    items: impl Iterator<Item = I>,
    threads: usize,
    work: impl Fn(I) -> R + Sync,
) -> Vec<R> {
    thread::scope(|scope| {
        let spawn = |_| {
            let (sender, receiver) = mpsc::sync_channel::<(usize, I)>(2);
            let work = &work;
            let serve = move || receiver.iter().map(|(at, item)| (at, work(item))).collect();
            Some((sender, thread::Builder::new().spawn_scoped(scope, serve).ok()?))
        };
        let (senders, helpers): (Vec<_>, Vec<_>) = (1..threads).map_while(spawn).unzip();
        let mut results = Vec::new();
        for (at, item) in items.enumerate() {
            if let Err((at, item)) = offer(&senders, (at, item)) {
                results.push((at, work(item)));
            }
        }
        drop(senders);
        for helper in helpers {
            let done: Vec<_> =
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            results.extend(done);
        }
        results.sort_unstable_by_key(|&(at, _)| at);
        results.into_iter().map(|(_, result)| result).collect()
    })
}

/// Gives the item to the first helper that has room, or hands it back.
fn offer<I>(senders: &[SyncSender<I>], mut item: I) -> Result<(), I> {
    for sender in senders {
        match sender.try_send(item) {
            Ok(()) => return Ok(()),
            Err(TrySendError::Full(back) | TrySendError::Disconnected(back)) => item = back,
        }
    }
    Err(item)
}
