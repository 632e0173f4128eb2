//! Every change does what it says, and its inverse undoes it exactly.

use proptest::prelude::*;
use std::cmp::Ordering;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};
use std::fmt::Debug;
use valleywarp_core::{DequeChange, SetChange, Store};
use valleywarp_kit::{Heap, HeapChange};

/// Ordered by its first part alone, so that equal ones can be told apart.
#[derive(Clone, Copy, Debug)]
struct Ranked(u8, #[allow(dead_code, reason = "it shows in `Debug`")] usize);

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Ranked {}

/// Applies the changes, shows each result to `check`, and then undoes them all.
fn there_and_back<S: Store + Debug + Default>(
    changes: impl Iterator<Item = S::Change>,
    mut check: impl FnMut(&S, bool),
) {
    let (mut store, mut undo) = (S::default(), Vec::new());
    for change in changes {
        let before = format!("{store:?}");
        let inverse = store.apply(change);
        check(&store, inverse.is_ok());
        undo.push((before, inverse.ok()));
    }
    for (before, inverse) in undo.into_iter().rev() {
        inverse.map(|inverse| store.apply(inverse).unwrap());
        assert_eq!(format!("{store:?}"), before);
    }
}

proptest! {
    #[test]
    fn of_a_heap(ranks in prop::collection::vec(prop::option::weighted(0.65, 0..6u8), 0..80)) {
        let change = |(at, rank): (usize, &Option<u8>)| {
            rank.map_or(HeapChange::pop(), |rank| HeapChange::push(Ranked(rank, at)))
        };
        let (mut standard, mut steps) = (BinaryHeap::new(), ranks.iter());
        there_and_back(ranks.iter().enumerate().map(change), |heap: &Heap<Ranked>, is_done| {
            let step = steps.next().unwrap();
            standard.extend(*step);
            assert_eq!(is_done, step.is_some() || standard.pop().is_some());
            assert_eq!((heap.peek().map(|top| top.0), heap.len()), (standard.peek().copied(), standard.len()));
        });
    }

    #[test]
    fn of_a_deque(steps in prop::collection::vec((0..7u8, 0..5usize), 0..40)) {
        let change = |(value, &(kind, index)): (usize, &(u8, usize))| match kind {
            0 => DequeChange::Set(index, value),
            1 => DequeChange::PushFront(value),
            2 => DequeChange::PushBack(value),
            3 => DequeChange::Insert(index, value),
            4 => DequeChange::PopFront,
            5 => DequeChange::PopBack,
            _ => DequeChange::Remove(index),
        };
        let (mut plain, mut each) = (Vec::new(), steps.iter().enumerate());
        there_and_back(steps.iter().enumerate().map(change), |deque: &VecDeque<usize>, is_done| {
            let (value, &(kind, index)) = each.next().unwrap();
            let len = plain.len();
            let (at, removed, added) = match kind {
                0 => (index, 1, Some(value)),
                1..=3 => ([0, len, index][usize::from(kind) - 1], 0, Some(value)),
                _ => ([0, len.saturating_sub(1), index][usize::from(kind) - 4], 1, None),
            };
            assert_eq!(is_done, at + removed <= len);
            if is_done {
                plain.splice(at..at + removed, added);
            }
            assert_eq!(deque, &plain);
        });
    }

    #[test]
    fn of_a_set(steps in prop::collection::vec((any::<bool>(), 0..5u8), 0..30)) {
        let change = |(at, &(inserts, rank)): (usize, &(bool, u8))| {
            if inserts { SetChange::Insert(Ranked(rank, at)) } else { SetChange::Remove(Ranked(rank, at)) }
        };
        let mut each = steps.iter();
        there_and_back(steps.iter().enumerate().map(change), |set: &BTreeSet<Ranked>, is_done| {
            let &(inserts, rank) = each.next().unwrap();
            assert!(is_done && set.contains(&Ranked(rank, 0)) == inserts);
        });
    }
}

#[test]
fn an_lp_without_a_store_cannot_change_it() {
    assert_eq!(Some([1, 2]).apply((1, 7)), Ok((1, 2)));
    assert!(None::<[u8; 2]>.apply((1, 7)).unwrap_err().as_str().contains("no store"));
}
