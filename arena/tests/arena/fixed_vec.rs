//! `FixedVec` against `Vec`.

use crate::support::{Block, Census, Token, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use valleywarp_arena::{FixedVec, Footprint};

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn owned_values_are_dropped_once(capacity in 0..12usize, steps in vec((0..10, 0..6usize), 0..100)) {
        let (mut block, census) = (Block::new(Footprint::of::<Token>(capacity as u64)), Census::default());
        let (mut fixed, mut naive) = (FixedVec::new(&mut block.memory(), capacity).unwrap(), Vec::new());
        for (operation, count) in steps {
            match operation {
                0 => {
                    fixed.clear();
                    naive.clear();
                }
                1 => {
                    let drained = fixed.drain().take(count).map(|token: Token| token.id);
                    prop_assert!(drained.eq(naive.drain(..).take(count)));
                }
                2 | 3 => prop_assert_eq!(fixed.pop().map(|token| token.id), naive.pop()),
                _ => {
                    let token = census.token();
                    let (id, is_full) = (token.id, naive.len() == capacity);
                    prop_assert_eq!(fixed.push(token).err().map(|token| token.id), is_full.then_some(id));
                    naive.extend((!is_full).then_some(id));
                }
            }
            prop_assert!(fixed.iter().map(|token| &token.id).eq(&naive));
            prop_assert_eq!((fixed.room(), census.alive()), (capacity - naive.len(), naive.len()));
        }
        drop(fixed);
        prop_assert_eq!(census.alive(), 0);
    }

    #[test]
    fn copied_values_stop_at_the_capacity(
        capacity in 0..12usize,
        steps in vec((0..3, vec(any::<u16>(), 0..16), any::<u16>()), 0..40),
    ) {
        let mut block = Block::new(Footprint::of::<u16>(capacity as u64));
        let (mut fixed, mut naive) = (FixedVec::new(&mut block.memory(), capacity).unwrap(), Vec::new());
        for (operation, values, filler) in steps {
            match operation {
                0 => {
                    naive.extend(&values);
                    prop_assert_eq!(fixed.extend_from_slice(&values), naive.split_off(capacity.min(naive.len())));
                }
                1 => {
                    fixed.truncate(values.len());
                    naive.truncate(values.len());
                }
                _ => {
                    fixed.resize(values.len(), filler);
                    naive.resize(values.len().min(capacity), filler);
                }
            }
            prop_assert_eq!(&fixed[..], &naive[..]);
        }
    }
}

fn four_tokens<'a>(block: &'a mut Block, census: &Census) -> FixedVec<'a, Token> {
    let mut tokens = FixedVec::new(&mut block.memory(), 4).unwrap();
    (0..4).for_each(|_| tokens.push(census.token()).unwrap());
    tokens
}

#[test]
fn a_forgotten_drain_only_leaks() {
    let (mut block, census) = (Block::new(Footprint::of::<Token>(4)), Census::default());
    let mut tokens = four_tokens(&mut block, &census);
    let mut drain = tokens.drain();
    drain.next();
    std::mem::forget(drain);
    drop(tokens);
    assert_eq!(census.drops(), [1, 0, 0, 0]);
}

#[test]
fn a_panicking_drop_spares_the_other_values() {
    let (mut block, census) = (Block::new(Footprint::of::<Token>(4)), Census::default());
    let mut tokens = four_tokens(&mut block, &census);
    tokens[1].panics_on_drop = true;
    assert!(catch_unwind(AssertUnwindSafe(|| tokens.clear())).is_err());
    drop(tokens);
    assert_eq!(census.drops(), [1; 4]);
}
