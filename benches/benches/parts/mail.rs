//! MsgQ: a batch from an outbox to the receiver's inbox, on one thread and there and back on two.

use criterion::{BenchmarkId, Criterion, Throughput};
use std::hint::{black_box, spin_loop};
use valleywarp_arena::{CachePadded, Handle, Memory, Pool, PoolId, Pools, Quota};
use valleywarp_core::internals::{Entry, Inbox, LocalLp, MailQueue, Ordinal, Outbox};

const CAPACITY: usize = 256;

type Queue<'a> = CachePadded<MailQueue<'a, Entry>>;

/// A worker's side of the mail. The arrays never overflow, so no buffer is touched.
struct MailEnd<'a> {
    outbox: Outbox<Entry, CAPACITY>,
    inbox: Inbox<'a, Entry>,
    pool: Pool<'a, ()>,
}

impl<'a> MailEnd<'a> {
    fn post(&mut self, messages: u64, to: &Queue<'a>) {
        for time in (0..messages).map(Ordinal) {
            assert!(
                !self
                    .outbox
                    .add(PoolId(0), Entry { time, handle: Handle::from_index(0), lp: LocalLp(0) })
            );
        }
        self.outbox.flush(|_| &to.0, &self.pool, spin_loop);
    }

    /// Reads the messages that have come, and counts them.
    fn collect(&mut self, from: &Queue<'a>) -> u64 {
        from.collect(&mut self.inbox, spin_loop);
        std::iter::from_fn(|| self.inbox.items.pop()).map(black_box).fold(0, |count, _| count + 1)
    }
}

pub fn bench(criterion: &mut Criterion) {
    let mut block = crate::block(1);
    let memory = &mut Memory::new(&mut block);
    let mut pools = Pools::new(memory, 1, Quota::new(1, 1)).unwrap();
    let [there, back] = [(); 2].map(|()| CachePadded(MailQueue::new(memory, CAPACITY).unwrap()));
    let [CachePadded(near), CachePadded(far)] = &mut [(); 2].map(|()| {
        let (inbox, pool) = (Inbox::new(memory, CAPACITY).unwrap(), pools.next().unwrap());
        CachePadded(MailEnd { outbox: Outbox::default(), inbox, pool })
    });

    let mut group = criterion.benchmark_group("MsgQ, by batch");
    for batch in [1, 16, 128] {
        group.throughput(Throughput::Elements(batch));
        group.bench_function(BenchmarkId::new("one thread", batch), |bencher| {
            bencher.iter(|| {
                near.post(batch, &there);
                assert_eq!(far.collect(&there), batch);
            });
        });
        group.bench_function(BenchmarkId::new("there and back on two threads", batch), |bencher| {
            let echo = || {
                let messages = far.collect(&there);
                far.post(messages, &back);
            };
            crate::with_partner(echo, || {
                bencher.iter(|| {
                    near.post(batch, &there);
                    while near.collect(&back) == 0 {
                        spin_loop();
                    }
                });
            });
        });
    }
}
