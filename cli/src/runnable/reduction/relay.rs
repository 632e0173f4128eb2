//! Folding LPs in their order when they are on several ranks: a part's value goes from each rank to
//! the one that has the next LP, and at the end to rank 0.

use super::threads::map_on_threads;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use valleywarp::LpId;
use valleywarp::cluster::{NodeId, Relay};

pub(super) const LPS_PER_PART: usize = 1 << 15;
const FIRST_RANK: NodeId = NodeId::new(0);

/// A serialised value, or why there is none.
type Folded = Result<Vec<u8>, String>;
/// Adds the rank's LPs at these indices to a value, or starts one with them.
type Extend<'e> = &'e (dyn Fn(Option<&[u8]>, Range<usize>) -> Folded + Sync);

/// The value of a part's LPs before the one with the id `end`.
#[derive(Serialize, Deserialize)]
struct Partial {
    end: u32,
    value: Folded,
}

fn starts_part(lp: u32) -> bool {
    (lp as usize).is_multiple_of(LPS_PER_PART)
}

/// The indices of each run of consecutive LPs within one part, by its first LP.
fn runs(lps: &[LpId]) -> impl Iterator<Item = (u32, Range<usize>)> {
    let runs = lps.chunk_by(|one, next| one.0 + 1 == next.0 && !starts_part(next.0));
    runs.scan(0, |end, run| Some((run[0].0, std::mem::replace(end, *end + run.len())..*end)))
}

/// All ranks call it, each with its own LPs in order. Rank 0 gets the values of all parts.
pub(super) fn fold_parts(
    relay: Relay<'_>,
    lp_count: u32,
    lps: &[LpId],
    threads: usize,
    extend: Extend<'_>,
) -> Option<Vec<Folded>> {
    let Relay { me, transport, node_of } = relay;
    let (starting, mut waiting): (BTreeMap<_, _>, BTreeMap<_, _>) =
        runs(lps).partition(|&(first, _)| starts_part(first));
    let threads = threads.min(starting.len());
    let mut in_hand = map_on_threads(starting.into_iter(), threads, |(first, run)| Partial {
        end: first + run.len() as u32,
        value: extend(None, run),
    });
    let awaited = if me == FIRST_RANK { (lp_count as usize).div_ceil(LPS_PER_PART) } else { 0 };
    let (mut parts, mut outgoing) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
    loop {
        while let Some(Partial { end, value }) = in_hand.pop() {
            let next_rank = node_of(LpId(end)).filter(|_| !starts_part(end));
            let to = next_rank.unwrap_or(FIRST_RANK);
            if to != me {
                outgoing.entry(to).or_default().push(Partial { end, value });
            } else if let Some(run) = waiting.remove(&end) {
                let end = end + run.len() as u32;
                in_hand.push(Partial { end, value: value.and_then(|it| extend(Some(&it), run)) });
            } else {
                parts.insert(end, value);
            }
        }
        while transport.is_ready()
            && let Some((to, partials)) = outgoing.pop_first()
        {
            let packet = postcard::to_extend(&partials, Vec::new());
            transport.send(to, &packet.expect("bytes and text can be serialised"));
        }
        if waiting.is_empty() && outgoing.is_empty() && parts.len() == awaited {
            return (me == FIRST_RANK).then(|| parts.into_values().collect());
        }
        match transport.receive() {
            Some((_, packet)) => {
                in_hand = postcard::from_bytes(packet).expect("MPI delivers packets unchanged")
            }
            None => std::thread::yield_now(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc;
    use std::time::Duration;
    use valleywarp::cluster::Network;

    const LPS: u32 = 2 * LPS_PER_PART as u32 + 100;

    /// A hash that depends on the order of the LPs. It fails at `failing`.
    fn fold(before: Option<&[u8]>, lps: &[LpId], failing: u32) -> Folded {
        let start = before.map_or(0, |bytes| u64::from_le_bytes(bytes.try_into().unwrap()));
        let hash =
            lps.iter().fold(start, |hash, lp| hash.wrapping_mul(31).wrapping_add(lp.0.into()));
        if lps.contains(&LpId(failing)) {
            Err("planted".into())
        } else {
            Ok(hash.to_le_bytes().into())
        }
    }

    fn on_three_ranks(rank_of: fn(u32) -> u32, failing: u32) -> Vec<Vec<Folded>> {
        let (network, (results, ended)) = (Network::new(1, 0..=2), mpsc::channel());
        for me in (0..3).map(NodeId::new) {
            let (mut port, results) = (network.port(me), results.clone());
            std::thread::spawn(move || {
                let node_of = move |lp: LpId| (lp.0 < LPS).then(|| NodeId::new(rank_of(lp.0)));
                let own: Vec<_> =
                    (0..LPS).map(LpId).filter(|&lp| node_of(lp) == Some(me)).collect();
                let relay = Relay { me, transport: &mut port, node_of: Box::new(node_of) };
                let extend = |before: Option<&[u8]>, run| fold(before, &own[run], failing);
                results.send(fold_parts(relay, LPS, &own, 2, &extend))
            });
        }
        (0..3).filter_map(|_| ended.recv_timeout(Duration::from_secs(120)).unwrap()).collect()
    }

    #[test]
    fn one_rank_gets_the_parts_of_one_machine_under_any_placement() {
        let all: Vec<_> = (0..LPS).map(LpId).collect();
        let placements: [fn(u32) -> u32; 4] =
            [|lp| lp * 3 / LPS, |lp| lp / 97 % 3, |lp| 2 - lp % 1000 / 999, |_| 1];
        for (rank_of, failing) in placements.into_iter().zip([LPS, LPS, 40_000, LPS]) {
            let expected: Vec<_> =
                all.chunks(LPS_PER_PART).map(|part| fold(None, part, failing)).collect();
            assert_eq!(on_three_ranks(rank_of, failing), [expected]);
        }
    }
}
