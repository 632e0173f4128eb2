//! The reduction of the final states to a digest and a tally, without copying them.
//!
//! A sum of floats depends on its order. So the LPs are always cut into the same parts, each part is
//! tallied in LP order, and the parts are merged in theirs.

mod relay;
mod threads;

use crate::failure::Failure;
use crate::scenario::Scenario;
use relay::LPS_PER_PART;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use threads::map_on_threads;
use valleywarp::cluster::Relay;
use valleywarp::{Digest, LpId, Model};

type State<S> = <<S as Scenario>::Model as Model>::State;

/// What is read from some of the LPs.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Reduction<T> {
    pub(super) digest: Digest,
    pub(super) tally: T,
}

/// A sample needs no digest, which takes longer than most tallies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Tally,
    TallyAndDigest,
}

/// Adds the reduction of other LPs.
fn merge<S: Scenario>(all: &mut Reduction<S::Tally>, other: Reduction<S::Tally>) {
    all.digest = all.digest.merged(other.digest);
    S::merge(&mut all.tally, other.tally);
}

/// Reduces all states, which come in LP order.
pub(super) fn reduce<'s, S: Scenario>(
    model: &S::Model,
    mut states: impl Iterator<Item = (LpId, &'s State<S>)>,
    threads: usize,
    wanted: Wanted,
) -> Result<Reduction<S::Tally>, Failure> {
    let mut parts = std::iter::from_fn(|| {
        let mut part = Vec::with_capacity(LPS_PER_PART.min(model.lp_count() as usize));
        part.extend(states.by_ref().take(LPS_PER_PART));
        if part.is_empty() { None } else { Some(part) }
    });
    reduce_parts::<S>(model, &mut parts, threads, wanted)
}

/// The same code for one machine and for nodes.
fn reduce_parts<S: Scenario>(
    model: &S::Model,
    parts: &mut dyn Iterator<Item = Vec<(LpId, &State<S>)>>,
    threads: usize,
    wanted: Wanted,
) -> Result<Reduction<S::Tally>, Failure> {
    let threads = threads.min(model.lp_count() as usize / LPS_PER_PART);
    let mut all = Reduction::default();
    let reduce_part = |part: Vec<_>| extend_part::<S>(model, Reduction::default(), &part, wanted);
    for part in map_on_threads(parts, threads, reduce_part) {
        merge::<S>(&mut all, part.map_err(Failure::failed)?);
    }
    Ok(all)
}

/// Reduces the states of all ranks, of which this one has `states`, in LP order. The result is that
/// of [`reduce`] on one machine, and only rank 0 gets it.
pub(super) fn reduce_on_ranks<S: Scenario>(
    model: &S::Model,
    states: &[(LpId, &State<S>)],
    relay: Relay<'_>,
    threads: usize,
    wanted: Wanted,
) -> Result<Option<Reduction<S::Tally>>, Failure> {
    let decode = |bytes: &[u8]| {
        postcard::from_bytes(bytes)
            .map_err(|error| format!("a tally could not be deserialised: {error}"))
    };
    let extend = |before: Option<&[u8]>, own: Range<usize>| {
        let part = before.map_or_else(|| Ok(Reduction::default()), decode)?;
        let part = extend_part::<S>(model, part, &states[own], wanted)?;
        postcard::to_extend(&part, Vec::new())
            .map_err(|error| format!("the tally could not be serialised: {error}"))
    };
    let lps: Vec<_> = states.iter().map(|&(lp, _)| lp).collect();
    let Some(parts) = relay::fold_parts(relay, model.lp_count(), &lps, threads, &extend) else {
        return Ok(None);
    };
    let mut all = Reduction::default();
    for part in parts {
        merge::<S>(&mut all, part.and_then(|bytes| decode(&bytes)).map_err(Failure::failed)?);
    }
    Ok(Some(all))
}

fn extend_part<S: Scenario>(
    model: &S::Model,
    mut part: Reduction<S::Tally>,
    states: &[(LpId, &State<S>)],
    wanted: Wanted,
) -> Result<Reduction<S::Tally>, String> {
    for &(lp, state) in states {
        if wanted == Wanted::TallyAndDigest {
            let digest =
                Digest::of_one(lp, state).map_err(|error| format!("no digest: {error}"))?;
            part.digest = part.digest.merged(digest);
        }
        S::tally(model, &mut part.tally, lp, state);
    }
    Ok(part)
}

#[cfg(test)]
mod tests;
