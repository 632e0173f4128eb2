//! Both queues against a sorted set.

use super::*;
use crate::model::LpRng;
use crate::types::LocalLp;
use crate::types::{Key, LpId};
use core::mem::MaybeUninit;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeMap;
use std::vec;
use valleywarp_arena::{Link, Pools, Quota};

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
        7 => libm::floor(now) + f64::from(rng.below(9)),
        8 => (libm::floor(now) - f64::from(rng.below(2))).max(0.0),
        _ => now,
    }
}

fn agrees_with_a_sorted_set<T: Time>(
    queue: Queue,
    share: usize,
    seed: u64,
    from_f64: fn(f64) -> T,
) -> u64 {
    const BUFFERS: u32 = 4000;
    let mut block = vec![MaybeUninit::uninit(); 1 << 20];
    let mut memory = Memory::new(&mut block);
    let mut pool = Pools::new(&mut memory, BUFFERS, Quota::new(64, 64)).unwrap().next().unwrap();
    let mut set = PendingSet::<T, _>::new(&mut memory, queue, share).unwrap();
    let mut expected = BTreeMap::new();
    let mut rng = LpRng::new(seed, LpId(0));
    let (mut now, mut sent) = (0.0, 0);
    let senders = [1, 50, 5000, u32::MAX][rng.below(4) as usize];
    let first_sequence = [0, u64::from(u32::MAX) - 2000][rng.below(2) as usize];
    let scramble = [0, 0, 5][rng.below(3) as usize];

    for _phase in 0..8 {
        let (shape, push_chance) = (rng.below(10), [0.2, 0.5, 0.5, 0.9][rng.below(4) as usize]);
        for _ in 0..rng.below(3000) {
            if rng.chance(push_chance) && set.len() < BUFFERS as usize {
                let time = from_f64(next_time(shape, now, &mut rng)).to_ordinal().unwrap();
                // Counts of sends may come out of order, and be too large for a rank.
                let sequence = first_sequence + (sent ^ scramble);
                let key = Key { time, depth: rng.below(2), sender: rng.below(senders), sequence };
                let handle = pool.allocate(Item { key, cancelled: rng.chance(0.1) }).ok().unwrap();
                set.push(Entry { time, handle, lp: LocalLp(key.sender) }, &pool);
                expected.insert(key, handle);
                sent += 1;
            } else {
                let first = expected.pop_first().map(|(key, handle)| Entry {
                    time: key.time,
                    handle,
                    lp: LocalLp(key.sender),
                });
                let first_key =
                    first.map_or(Key::INFINITY, |first| pool.get(first.handle).unwrap().key);
                assert_eq!(set.first_key(&pool), first_key);
                if rng.chance(0.5) {
                    assert_eq!(set.peek(&pool), first);
                }
                let Some(first) = first else { continue };
                let key = pool.get(first.handle).unwrap().key;
                if rng.chance(0.2) {
                    set.limit_pops(&key);
                    assert_eq!(set.pop(&pool), None);
                    set.limit_pops(
                        &[key.successor(), key.next_wave(), Key::INFINITY][rng.below(3) as usize],
                    );
                } else if key >= set.until {
                    assert_eq!(set.pop(&pool), None);
                    set.limit_pops(&Key::INFINITY);
                }
                assert_eq!(set.pop(&pool), Some(first));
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
    set.merged_waves()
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

#[test]
fn most_of_those_trials_gather_waves() {
    let has_waves = |&seed: &u64| {
        agrees_with_a_sorted_set(Queue::Calendar, 6000, seed, |time| time as u64) > 10
    };
    assert!((0..20).filter(has_waves).count() >= 15);
}

#[test]
fn buffers_that_are_pushed_in_order_form_one_list_in_the_skew_heap() {
    let mut block = vec![MaybeUninit::uninit(); 1 << 20];
    let memory = &mut Memory::new(&mut block);
    let pool = &mut Pools::new(memory, 500, Quota::new(64, 64)).unwrap().next().unwrap();
    let mut heap = SkewHeap::default();
    let pushed: [Handle; 500] = core::array::from_fn(|at| {
        let item = Item { key: Key { sequence: at as u64, ..Key::ZERO }, cancelled: false };
        let handle = pool.allocate(item).ok().unwrap();
        heap.push(handle, pool);
        handle
    });
    assert!(core::iter::successors(heap.top(), |&handle| pool.link(handle, Link::Next)).eq(pushed));
    assert!(core::iter::from_fn(|| heap.pop(pool)).eq(pushed));
}

/// Holds 500 events, each of which is followed by one after `delay`, and counts the waves.
fn waves_in(
    set: &mut PendingSet<'_, f64, Item>,
    pool: &mut Pool<'_, Item>,
    mut delay: impl FnMut() -> f64,
) -> u64 {
    let before = set.merged_waves();
    for _ in 0..20_000 {
        let first = set.pop(pool).unwrap();
        let time =
            Ordinal::or_zero(libm::ceil((f64::from_bits(first.time.0) + delay()) * 1e6) / 1e6);
        pool.get_mut(first.handle).unwrap().key.time = time;
        set.push(Entry { time, ..first }, pool);
    }
    set.merged_waves() - before
}

#[test]
fn waves_are_gathered_only_while_they_are_large() {
    let mut block = vec![MaybeUninit::uninit(); 1 << 20];
    let memory = &mut Memory::new(&mut block);
    let pool = &mut Pools::new(memory, 500, Quota::new(64, 64)).unwrap().next().unwrap();
    let set = &mut PendingSet::<f64, _>::new(memory, Queue::Calendar, 8000).unwrap();
    for sender in 0..500 {
        let item = Item { key: Key { sender, ..Key::ZERO }, cancelled: false };
        let handle = pool.allocate(item).ok().unwrap();
        set.push(pool.get(handle).unwrap().entry(handle), pool);
    }
    let rng = &mut LpRng::new(1, LpId(0));
    assert!((38..=40).contains(&waves_in(set, pool, || 1.0)));
    assert!(waves_in(set, pool, || rng.exponential(1.0)) < 2000);
    assert_eq!(waves_in(set, pool, || rng.exponential(1.0)), 0);
}

#[test]
fn buckets_narrow_where_many_delays_are_short() {
    const EVENTS: u32 = 30_000;
    let mut block = vec![MaybeUninit::uninit(); 8 << 20];
    let memory = &mut Memory::new(&mut block);
    let pool = &mut Pools::new(memory, EVENTS, Quota::new(64, 64)).unwrap().next().unwrap();
    let set = &mut PendingSet::<f64, _>::new(memory, Queue::Calendar, 100_000).unwrap();
    let rng = &mut LpRng::new(1, LpId(0));
    for sender in 0..EVENTS {
        let key = Key { sender, ..Key::start_of(Ordinal::or_zero(rng.exponential(1.0))) };
        let handle = pool.allocate(Item { key, cancelled: false }).ok().unwrap();
        set.push(pool.get(handle).unwrap().entry(handle), pool);
    }
    let misfits: [usize; 20] = core::array::from_fn(|_| {
        let before = set.heap.pushes();
        waves_in(set, pool, || if rng.chance(0.5) { 0.002 } else { rng.exponential(1.0) });
        set.heap.pushes().saturating_sub(before)
    });
    assert!(misfits[0] > 2000 && misfits[19] < 200, "{misfits:?}");
}
