//! A buffer's life in one pool, and on the way round through another pool and the global one.

use criterion::{Criterion, Throughput};
use std::hint::black_box;
use valleywarp_arena::{Memory, Pools, Quota};

const BATCH: usize = 256;
/// With its header, one cache line.
type Payload = [u64; 5];

pub fn bench(criterion: &mut Criterion) {
    let mut block = crate::block(1);
    let mut pools = Pools::new(&mut Memory::new(&mut block), 4096, Quota::new(256, 256)).unwrap();
    let [mut sender, mut receiver] = [(); 2].map(|()| pools.next().unwrap());
    let payload = || black_box(Payload::default());

    let mut group = criterion.benchmark_group("pools");
    group.throughput(Throughput::Elements(BATCH as u64));
    group.bench_function("allocate and release", |bencher| {
        bencher.iter(|| {
            for handle in [(); BATCH].map(|()| sender.allocate(payload()).unwrap()) {
                black_box(sender.release(handle).unwrap());
            }
        });
    });
    group.bench_function("through the global pool", |bencher| {
        bencher.iter(|| {
            for handle in [(); BATCH].map(|()| sender.allocate(payload()).unwrap()) {
                sender.transfer(handle, receiver.id()).unwrap();
                black_box(receiver.release(handle).unwrap());
            }
            receiver.rebalance();
        });
    });
    group.bench_function("Box, for comparison", |bencher| {
        bencher.iter(|| black_box([(); BATCH].map(|()| Box::new(payload()))));
    });
}
