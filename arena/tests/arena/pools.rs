//! The pools against a map of who owns what.

use crate::support::{Block, Census, Token, seeded};
use proptest::prelude::*;
use proptest::sample::Index;
use std::collections::BTreeMap;
use valleywarp_arena::{Handle, Pool, Quota};

const POOLS: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Allocate,
    Release(Index),
    Transfer(Index),
    Rebalance,
    Surrender,
}

fn operation() -> impl Strategy<Value = Operation> {
    prop_oneof![
        8 => Just(Operation::Allocate),
        6 => any::<Index>().prop_map(Operation::Release),
        4 => any::<Index>().prop_map(Operation::Transfer),
        2 => Just(Operation::Rebalance),
        1 => Just(Operation::Surrender),
    ]
}

struct Arena<'a> {
    pools: [Pool<'a, Token>; POOLS],
    /// Each filled buffer's pool and token.
    filled: BTreeMap<Handle, (usize, usize)>,
    census: Census,
}

impl Arena<'_> {
    fn apply(&mut self, at: usize, operation: Operation) {
        let (pool, filled) = (&mut self.pools[at], &mut self.filled);
        let pick = |index: Index| filled.keys().nth(index.index(filled.len().max(1))).copied();
        match operation {
            Operation::Allocate => {
                let within_reach = pool.count_spare() + pool.count_global();
                let has_room = within_reach > 0 || pool.unclaimed() > 0;
                let token = self.census.token();
                let id = token.id;
                let handle = pool.allocate(token).ok();
                assert_eq!(handle.is_some(), has_room);
                assert_eq!(handle.and_then(|handle| filled.insert(handle, (at, id))), None);
            }
            Operation::Release(index) => {
                let Some(handle) = pick(index) else { return };
                let (owner, id) = filled.remove(&handle).unwrap();
                assert_eq!(self.pools[owner].release(handle).unwrap().id, id);
            }
            Operation::Transfer(index) => {
                let Some(handle) = pick(index) else { return };
                let (to, owner) = (pool.id(), &mut filled.get_mut(&handle).unwrap().0);
                self.pools[std::mem::replace(owner, at)].transfer(handle, to).unwrap();
            }
            Operation::Rebalance => {
                pool.rebalance();
                let quota = pool.quota();
                assert!(
                    pool.spare() >= quota.buffers() - quota.delta() || pool.count_global() == 0
                );
                // Never-used buffers, fewer than a block of 8 here, are outside the quota.
                assert!(pool.spare() < quota.buffers() + 8);
            }
            Operation::Surrender => {
                pool.surrender();
                assert_eq!(pool.spare(), 0);
            }
        }
    }

    fn audit(&self) {
        let first = &self.pools[0];
        for (at, pool) in self.pools.iter().enumerate() {
            assert_eq!(pool.count_spare(), pool.spare() as usize);
            for handle in (0..=first.capacity()).map(Handle::from_index) {
                let ours = self.filled.get(&handle).filter(|&&(owner, _)| owner == at);
                assert_eq!(pool.get(handle).ok().map(|token| token.id), ours.map(|&(_, id)| id));
            }
        }
        let spare: usize = self.pools.iter().map(Pool::count_spare).sum();
        let free = spare + first.count_global() + first.unclaimed() as usize;
        assert_eq!(free + self.filled.len(), first.capacity() as usize);
        let counters = || self.pools.iter().map(Pool::counters);
        let given: u64 = counters().map(|counters| counters.given).sum();
        let taken: u64 = counters().map(|counters| counters.taken).sum();
        assert_eq!(given - taken, first.count_global() as u64);
        assert_eq!(self.census.alive(), self.filled.len());
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_buffer_is_accounted_for(
        (buffers, quota, delta) in (0..70u32, 0..12u32, 0..12u32),
        operations in prop::collection::vec((0..POOLS, operation()), 0..250),
    ) {
        let (mut block, census) = (Block::for_pools::<Token>(buffers), Census::default());
        let pools = block.pools(buffers, Quota::new(quota, delta));
        let mut arena = Arena { pools, filled: BTreeMap::new(), census: census.clone() };
        for (at, operation) in operations {
            arena.apply(at, operation);
            arena.audit();
        }
        drop(arena);
        prop_assert_eq!(census.alive(), 0);
    }
}

#[test]
fn one_way_traffic_comes_back_through_the_global_pool() {
    let mut block = Block::for_pools::<u32>(16);
    let [mut sender, mut receiver] = block.pools(16, Quota::new(4, 2));
    for number in 0..1000 {
        let handle = sender.allocate(number).unwrap();
        sender.transfer(handle, receiver.id()).unwrap();
        assert_eq!(receiver.release(handle), Ok(number));
        receiver.rebalance();
        assert_eq!(receiver.spare(), (number + 1).min(4));
    }
    assert_eq!(receiver.counters().given, 996);
    assert_eq!(sender.counters().first_used, 5);
}

#[test]
fn a_pool_refills_in_blocks_once_it_is_delta_below_its_quota() {
    let mut block = Block::for_pools::<()>(64);
    let [mut giver, mut taker] = block.pools(64, Quota::new(16, 8));
    let handles: Vec<_> = std::iter::from_fn(|| giver.allocate(()).ok()).collect();
    handles.into_iter().for_each(|handle| giver.release(handle).unwrap());
    giver.rebalance();
    taker.rebalance();
    assert_eq!((giver.spare(), taker.spare(), taker.count_global()), (16, 8, 40));
    taker.allocate(()).unwrap();
    taker.rebalance();
    assert_eq!(taker.spare(), 11);
}

#[test]
fn the_buffer_released_last_is_reused_first() {
    let mut block = Block::for_pools::<()>(8);
    let [mut pool] = block.pools(8, Quota::new(8, 4));
    let handles = [(); 3].map(|()| pool.allocate(()).unwrap());
    [1, 2, 0].into_iter().for_each(|at| pool.release(handles[at]).unwrap());
    assert_eq!([(); 3].map(|()| pool.allocate(()).unwrap()), [0, 2, 1].map(|at| handles[at]));
}
