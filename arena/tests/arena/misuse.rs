//! Forged, stale and foreign handles, scribbled links, and things forgotten.

use crate::support::{Block, Census, Token};
use std::panic::{AssertUnwindSafe, catch_unwind};
use valleywarp_arena::{Handle, Pool, PoolId, Pools, Quota};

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
