//! The search for a fossil among processed events: by the valleys, and one by one.
//!
//! No event is below GVT. That is the costly case, since a search has to rule them all out.

use criterion::{BenchmarkId, Criterion};
use std::hint::black_box;
use valleywarp_arena::{Memory, ValleyList};

const EVENTS: u64 = 8192;
const GVT: u64 = 100;

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("search of 8192 events, by valleys in the list");
    for valleys in [1, 16, 256] {
        let mut block = crate::block(1);
        let mut list = ValleyList::new(&mut Memory::new(&mut block), EVENTS as usize).unwrap();
        for event in 0..EVENTS {
            list.push(GVT + event % (EVENTS / valleys), ()).unwrap();
        }
        assert_eq!(list.valley_keys().count() as u64, valleys);

        group.bench_function(BenchmarkId::new("valley", valleys), |bencher| {
            bencher.iter(|| assert_eq!(list.reclaim(black_box(&GVT), 1, |_, ()| ()), 0));
        });
        group.bench_function(BenchmarkId::new("linear", valleys), |bencher| {
            bencher.iter(|| {
                let gvt = black_box(GVT);
                assert!(!list.iter().any(|(&time, ())| time < gvt));
            });
        });
    }
}
