//! Both queues against a sorted set.

use super::*;
use crate::model::LpRng;
use crate::types::{Key, LpId};
use core::mem::MaybeUninit;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeMap;
use std::vec;
use valleywarp_arena::{Pools, Quota};

struct Item {
    key: Key,
    cancelled: bool,
}

impl Keyed for Item {
    fn key(&self) -> &Key {
        &self.key
    }

    fn rank(&self) -> u32 {
        0
    }

    fn entry(&self, handle: Handle) -> Entry {
        Entry { time: self.key.time, handle, lp: LocalLp(self.key.sender) }
    }

    fn is_cancelled(&self) -> bool {
        self.cancelled
    }
}

/// A time near `now`, in one of the shapes that are hard for a calendar.
fn next_time(shape: u32, now: f64, rng: &mut LpRng) -> f64 {
    match shape {
        0 => now + rng.exponential(1000.0),
        1 => now + 1.0,
        2 => now + libm::pow(10.0, rng.uniform() * 9.0),
        3 => now + f64::from(rng.below(3)),
        4 => now + if rng.chance(0.1) { 1e15 } else { rng.uniform() * 50.0 },
        5 => now * rng.uniform() + rng.uniform() * 100.0,
        6 => now + rng.uniform() * 1e-310,
        _ => now,
    }
}

fn agrees_with_a_sorted_set<T: Time>(
    queue: Queue,
    share: usize,
    seed: u64,
    from_f64: fn(f64) -> T,
) {
    const BUFFERS: u32 = 4000;
    let mut block = vec![MaybeUninit::uninit(); 1 << 20];
    let mut memory = Memory::new(&mut block);
    let mut pool = Pools::new(&mut memory, BUFFERS, Quota::new(64, 64)).unwrap().next().unwrap();
    let mut set = PendingSet::<T>::new(&mut memory, queue, share).unwrap();
    let mut expected = BTreeMap::new();
    let mut rng = LpRng::new(seed, LpId(0));
    let (mut now, mut sequence) = (0.0, 0);

    for _phase in 0..8 {
        let (shape, push_chance) = (rng.below(8), [0.2, 0.5, 0.5, 0.9][rng.below(4) as usize]);
        for _ in 0..rng.below(3000) {
            if rng.chance(push_chance) && set.len() < BUFFERS as usize {
                let time = from_f64(next_time(shape, now, &mut rng)).to_ordinal().unwrap();
                let key = Key { time, depth: rng.below(2), sender: rng.below(50), sequence };
                let handle = pool.allocate(Item { key, cancelled: rng.chance(0.1) }).ok().unwrap();
                set.push(Entry { time, handle, lp: LocalLp(key.sender) }, &pool);
                expected.insert(key, handle);
                sequence += 1;
            } else {
                let first = expected.pop_first().map(|(key, handle)| Entry {
                    time: key.time,
                    handle,
                    lp: LocalLp(key.sender),
                });
                assert_eq!(set.peek(&pool), first);
                let Some(first) = first else { continue };
                set.remove_first(first, &pool);
                pool.release(first.handle).unwrap();
                now = T::from_ordinal(first.time).value().to_f64();
            }
        }
        if rng.chance(0.3) {
            let before = expected.len();
            expected.retain(|_, handle| !pool.get(*handle).unwrap().cancelled);
            assert_eq!(set.purge(&mut pool), before - expected.len());
        }
        let mut visited = 0;
        set.for_each(&pool, |_| visited += 1);
        assert_eq!((set.len(), visited), (expected.len(), expected.len()));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_calendar_is_a_priority_queue_in_any_memory(seed: u64, share in prop_oneof![0..100usize, 100..8000usize]) {
        agrees_with_a_sorted_set(Queue::Calendar, share, seed, |time| time);
        agrees_with_a_sorted_set(Queue::Calendar, share, seed, |time| time as u64);
    }

    #[test]
    fn the_skew_heap_is_a_priority_queue(seed: u64) {
        agrees_with_a_sorted_set(Queue::SkewHeap, 0, seed, |time| time);
    }
}
