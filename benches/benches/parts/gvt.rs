//! A round of GVT, from the request to the verdict, among workers that have nothing else to do.

use criterion::{BenchmarkId, Criterion};
use valleywarp_arena::{CachePadded, Memory, PoolId};
use valleywarp_core::GvtAlgorithm;
use valleywarp_core::internals::{Key, Member, Report, Rounds};

const MINIMUM: Key = Key::start_of(7);

/// GVT's part of a worker's step. True if it brought a verdict.
fn step(member: &mut Member<'_>) -> bool {
    let verdict = member.note().inspect(|verdict| assert_eq!(verdict.minimum, MINIMUM));
    if member.is_asked() {
        member.report(Report { minimum: MINIMUM, ..Report::NOTHING });
    }
    member.pause();
    verdict.is_some()
}

/// Steps the members in turn until the first has a verdict.
fn round(members: &mut [CachePadded<Member<'_>>]) {
    let [CachePadded(first), others @ ..] = members else { return };
    first.request();
    while !step(first) {
        for CachePadded(member) in others.iter_mut() {
            step(member);
        }
    }
}

fn team<'a>(
    memory: &mut Memory<'a>,
    workers: u16,
    algorithm: GvtAlgorithm,
) -> Vec<CachePadded<Member<'a>>> {
    let rounds = Rounds::new(memory, workers.into()).unwrap();
    (0..workers).map(|id| CachePadded(Member::new(rounds, PoolId(id), algorithm))).collect()
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("GVT round, by workers");
    for (name, algorithm) in [("async", GvtAlgorithm::Async), ("barrier", GvtAlgorithm::Barrier)] {
        let mut block = crate::block(1);
        let memory = &mut Memory::new(&mut block);
        for workers in [2, 64] {
            let mut members = team(memory, workers, algorithm);
            let id = BenchmarkId::new(format!("{name}, on one thread"), workers);
            group.bench_function(id, |bencher| bencher.iter(|| round(&mut members)));
        }
        let mut members = team(memory, 2, algorithm);
        let (ours, theirs) = members.split_at_mut(1);
        group.bench_function(BenchmarkId::new(format!("{name}, a thread each"), 2), |bencher| {
            crate::with_partner(|| _ = step(&mut theirs[0].0), || bencher.iter(|| round(ours)));
        });
    }
}
