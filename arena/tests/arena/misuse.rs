//! Forged, stale and foreign handles, scribbled links, and things forgotten.

use crate::support::{Block, Census, Token, seeded, with_time_out};
use proptest::prelude::*;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use valleywarp_arena::{Handle, Link, Pool, PoolId, Pools, Quota};

fn assert_refused(pool: &mut Pool<Token>, handle: Handle) {
    pool.prefetch(handle);
    assert!(pool.get(handle).is_err() && pool.get_mut(handle).is_err());
    assert!(pool.lend(handle).is_err() && pool.release(handle).is_err());
    assert!(pool.transfer(handle, pool.id()).is_err());
}

#[test]
fn forged_handles_are_refused() {
    let (mut block, census) = (Block::for_pools::<Token>(64), Census::default());
    let [mut pool] = block.pools(64, Quota::new(8, 4));
    pool.allocate(census.token()).unwrap();
    // Free, never set up, and beyond the arena.
    for index in (1..70).chain([Handle::MAX_BUFFERS, u32::MAX]) {
        assert_refused(&mut pool, Handle::from_index(index));
    }
    assert_eq!(census.alive(), 1);
}

#[test]
fn released_transferred_and_lent_buffers_are_refused() {
    let (mut block, census) = (Block::for_pools::<Token>(8), Census::default());
    let [mut pool, other] = block.pools(8, Quota::new(8, 4));
    let [released, sent, lent] = [(); 3].map(|()| pool.allocate(census.token()).unwrap());
    pool.release(released).unwrap();
    pool.transfer(sent, other.id()).unwrap();
    let loan = pool.lend(lent).unwrap();
    [released, sent, lent].into_iter().for_each(|handle| assert_refused(&mut pool, handle));
    drop(loan);
    assert_eq!((other.get(sent).unwrap().id, pool.get(lent).unwrap().id), (1, 2));
}

#[test]
fn a_new_arena_shows_nothing_of_the_old_one_in_its_memory() {
    let (mut block, census) = (Block::for_pools::<Token>(16), Census::default());
    let [mut old] = block.pools(16, Quota::new(8, 4));
    let handles = [(); 16].map(|()| old.allocate(census.token()).unwrap());
    std::mem::forget(old);
    let [mut new] = block.pools(16, Quota::new(8, 4));
    new.allocate(census.token()).unwrap();
    handles[1..].iter().for_each(|&handle| assert_refused(&mut new, handle));
    drop(new);
    assert_eq!(census.alive(), 16);
}

#[test]
fn the_last_pool_drops_what_is_left_but_not_what_is_on_loan() {
    let (mut block, census) = (Block::for_pools::<Token>(8), Census::default());
    let [mut first, last] = block.pools(8, Quota::new(8, 4));
    let [_kept, astray, lent] = [(); 3].map(|()| first.allocate(census.token()).unwrap());
    first.transfer(astray, PoolId(u16::MAX)).unwrap();
    let loan = first.lend(lent).unwrap();
    drop(first);
    assert_eq!(census.drops(), [0, 0, 0]);
    drop(last);
    assert_eq!((census.drops(), loan.id), (vec![1, 1, 0], 2));
}

#[test]
fn a_panicking_drop_drops_nothing_twice() {
    let (mut block, census) = (Block::for_pools::<Token>(8), Census::default());
    let [mut pool] = block.pools(8, Quota::new(8, 4));
    let handles = [(); 3].map(|()| pool.allocate(census.token()).unwrap());
    pool.get_mut(handles[2]).unwrap().panics_on_drop = true;
    assert!(catch_unwind(AssertUnwindSafe(|| drop(pool))).is_err());
    assert_eq!(census.drops(), [1, 1, 1]);
}

#[test]
fn pool_ids_do_not_wrap() {
    let mut block = Block::for_pools::<u8>(8);
    let pools = Pools::<u8>::new(&mut block.memory(), 8, Quota::new(8, 4)).unwrap();
    assert!(pools.map(|pool| pool.id()).eq((0..=u16::MAX).map(PoolId)));
}

const BUFFERS: u32 = 20;

/// Buffers may get lost. A value stays in one buffer, with one owner, and is dropped once.
fn scribble(steps: Vec<(u8, usize, u32, u32)>) {
    let (mut block, census) = (Block::for_pools::<Token>(BUFFERS), Census::default());
    let mut pools: [_; 2] = block.pools(BUFFERS, Quota::new(4, 2));
    let mut filled = BTreeMap::new();
    for (operation, at, first, second) in steps {
        let (pool, handle) = (&mut pools[at], Handle::from_index(first));
        let ours = filled.get(&handle).filter(|&&(owner, _)| owner == at).map(|&(_, id)| id);
        match operation {
            0..3 => {
                let token = census.token();
                let id = token.id;
                let handle = pool.allocate(token).ok();
                assert_eq!(handle.and_then(|handle| filled.insert(handle, (at, id))), None);
            }
            3..7 => {
                assert_eq!(pool.release(handle).ok().map(|token| token.id), ours);
                ours.and_then(|_| filled.remove(&handle));
            }
            7 => {
                let to = PoolId(second as u16 % 3);
                assert_eq!(pool.transfer(handle, to).is_ok(), ours.is_some());
                ours.and_then(|id| filled.insert(handle, (to.index(), id)));
            }
            8 => pool.set_link(handle, Link::Next, Some(Handle::from_index(second))),
            9 => pool.set_link(handle, Link::Branch, Some(Handle::from_index(second))),
            10 => pool.rebalance(),
            _ => pool.surrender(),
        }
        assert_eq!(census.alive(), filled.len());
    }
    drop(pools);
    assert_eq!(census.alive(), 0);
}

#[test]
fn scribbled_links_lose_buffers_and_nothing_worse() {
    with_time_out(|| {
        let step = (0..12u8, 0..2usize, 0..BUFFERS + 2, 0..BUFFERS + 2);
        proptest!(seeded(), |(steps in prop::collection::vec(step, 0..400))| scribble(steps));
    });
}

#[test]
fn a_spliced_list_is_free_to_be_filled_or_given_away_but_not_while_it_is_on_loan() {
    let mut block = Block::for_pools::<u64>(4);
    let [mut pool, mut other] = block.pools::<u64, 2>(4, Quota::new(8, 4));
    let handles = [0, 1, 2, 3].map(|value| pool.allocate(value).unwrap());
    handles.windows(2).for_each(|pair| pool.set_link(pair[0], Link::Next, Some(pair[1])));
    pool.splice_free(handles[0], handles[2], 3);
    assert_eq!((pool.spare(), pool.count_spare()), (3, 3));

    let loan = pool.lend(handles[0]).unwrap();
    assert_eq!((pool.allocate(7), *loan), (Err(7), 0));
    drop(loan);
    assert_eq!(pool.allocate(7), Ok(handles[0]));
    pool.surrender();
    assert!(other.allocate(8).is_ok() && other.allocate(9).is_ok() && other.allocate(10).is_err());
    assert_eq!((pool.get(handles[0]), pool.get(handles[3])), (Ok(&7), Ok(&3)));
}

#[test]
fn values_that_need_a_drop_are_not_spliced() {
    let (mut block, census) = (Block::for_pools::<Token>(8), Census::default());
    let [mut pool] = block.pools(8, Quota::new(8, 4));
    let handle = pool.allocate(census.token()).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| pool.splice_free(handle, handle, 1))).is_err());
    assert_eq!((census.alive(), pool.get(handle).is_ok()), (1, true));
}
