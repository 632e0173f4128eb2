//! A round of GVT, from the request to the result, among workers that have nothing else to do.

use criterion::{BenchmarkId, Criterion};
use valleywarp_arena::{CachePadded, Memory, PoolId};
use valleywarp_core::GvtAlgorithm;
use valleywarp_core::internals::{Key, Ordinal, Participant, Report, Rounds};

const MINIMUM: Key = Key::start_of(Ordinal(7));

/// GVT's part of a worker's step. True if it brought a result.
fn step(participant: &mut Participant<'_>) -> bool {
    let result = participant.poll().inspect(|result| assert_eq!(result.minimum, MINIMUM));
    if participant.is_asked() {
        participant.report(Report { minimum: MINIMUM, ..Report::NOTHING });
    }
    participant.arrive_at_barrier();
    result.is_some()
}

/// Steps the participants in turn until the first has a result.
fn round(participants: &mut [CachePadded<Participant<'_>>]) {
    let [CachePadded(first), others @ ..] = participants else { return };
    first.request();
    while !step(first) {
        for CachePadded(participant) in others.iter_mut() {
            step(participant);
        }
    }
}

fn team<'a>(
    memory: &mut Memory<'a>,
    workers: u16,
    algorithm: GvtAlgorithm,
) -> Vec<CachePadded<Participant<'a>>> {
    let rounds = Rounds::new(memory, workers.into()).unwrap();
    (0..workers).map(|id| CachePadded(Participant::new(rounds, PoolId(id), algorithm))).collect()
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("GVT round, by workers");
    for (name, algorithm) in [("async", GvtAlgorithm::Async), ("barrier", GvtAlgorithm::Barrier)] {
        let mut block = crate::block(1);
        let memory = &mut Memory::new(&mut block);
        for workers in [2, 64] {
            let mut participants = team(memory, workers, algorithm);
            let id = BenchmarkId::new(format!("{name}, on one thread"), workers);
            group.bench_function(id, |bencher| bencher.iter(|| round(&mut participants)));
        }
        let mut participants = team(memory, 2, algorithm);
        let (ours, theirs) = participants.split_at_mut(1);
        group.bench_function(BenchmarkId::new(format!("{name}, a thread each"), 2), |bencher| {
            crate::with_partner(|| _ = step(&mut theirs[0].0), || bencher.iter(|| round(ours)));
        });
    }
}
