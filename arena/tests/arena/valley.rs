//! The valley list against a vector.

use crate::support::{Block, Census, Token, seeded};
use proptest::prelude::*;
use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::ControlFlow;
use valleywarp_arena::{Position, ValleyList};

#[derive(Clone, Debug)]
enum Operation {
    /// A key this far from the last one: mostly forwards, as a worker goes.
    Push(i32),
    Remove(prop::sample::Index),
    Reclaim {
        above_lowest: i32,
        limit: usize,
    },
    /// Of the first `limit` items below the bound, those with odd keys stay.
    Retain {
        above_lowest: i32,
        limit: usize,
    },
}

fn operation() -> impl Strategy<Value = Operation> {
    let limit = prop_oneof![0..4usize, Just(usize::MAX)];
    prop_oneof![
        6 => (0..4).prop_map(Operation::Push),
        2 => (-9..0).prop_map(Operation::Push),
        2 => any::<prop::sample::Index>().prop_map(Operation::Remove),
        1 => (0..8, limit.clone()).prop_map(|(above_lowest, limit)| Operation::Retain { above_lowest, limit }),
        1 => (0..8, limit).prop_map(|(above_lowest, limit)| Operation::Reclaim { above_lowest, limit }),
    ]
}

/// Each item's key, token and position, front to back.
type Naive = Vec<(i32, usize, Position)>;

fn apply(operation: Operation, list: &mut ValleyList<i32, Token>, naive: &mut Naive, token: Token) {
    match operation {
        Operation::Push(step) => {
            let (key, id) = (naive.last().map_or(0, |last| last.0) + step, token.id);
            let position = list.push(key, token).ok().map(|(position, _)| position);
            assert_eq!(position.is_some(), naive.len() < list.capacity());
            naive.extend(position.map(|position| (key, id, position)));
        }
        Operation::Remove(_) if naive.is_empty() => {
            assert!(list.remove(Position::NOWHERE).is_none());
        }
        Operation::Remove(at) => {
            let (key, id, position) = naive.remove(at.index(naive.len()));
            assert_eq!(list.remove(position).map(|(key, token)| (key, token.id)), Some((key, id)));
            assert!(list.get(position).is_none() && list.remove(position).is_none());
        }
        Operation::Retain { above_lowest, limit } => {
            let (bound, mut shown) = (list.lowest().unwrap_or(0) + above_lowest, Vec::new());
            list.retain_below(&bound, |key, token| {
                if shown.len() == limit {
                    return ControlFlow::Break(());
                }
                shown.push(token.id);
                ControlFlow::Continue(*key % 2 != 0)
            });
            let expected = naive.iter().filter(|item| item.0 < bound).take(limit);
            assert_eq!(shown, expected.map(|item| item.1).collect::<Vec<_>>());
            naive.retain(|(key, id, _)| key % 2 != 0 || !shown.contains(id));
        }
        Operation::Reclaim { above_lowest, limit } => {
            let (bound, mut fossils) = (list.lowest().unwrap_or(0) + above_lowest, Vec::new());
            let count = list.reclaim(&bound, limit, |key, token| fossils.push((key, token.id)));
            let expected = naive.extract_if(.., |item| item.0 < bound).take(limit);
            assert_eq!(fossils, expected.map(|(key, id, _)| (key, id)).collect::<Vec<_>>());
            assert_eq!(count, fossils.len());
        }
    }
}

fn compare(list: &ValleyList<i32, Token>, naive: &Naive) {
    let keys: Vec<i32> = naive.iter().map(|item| item.0).collect();
    let items = list.iter().map(|(&key, token)| (key, token.id));
    assert!(items.eq(naive.iter().map(|&(key, id, _)| (key, id))));
    assert!(naive.iter().all(|&(_, id, position)| list.get(position).unwrap().1.id == id));
    assert_eq!(list.len(), keys.len());
    assert_eq!(list.last(), naive.last().map_or(Position::NOWHERE, |item| item.2));
    assert_eq!(list.lowest(), keys.iter().copied().min());
    assert_eq!(list.peaks().map(|(key, _)| key).max(), keys.iter().max());
    // A removal may leave a valley on a slope, but every true valley is chained, in order.
    let mut chained = list.valley_keys();
    let mut valleys = (0..keys.len()).filter(|&at| at == 0 || keys[at] < keys[at - 1]);
    assert!(valleys.all(|at| chained.any(|key| key == keys[at])));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn it_behaves_like_a_vector(capacity in 0..40usize, operations in prop::collection::vec(operation(), 0..300)) {
        let mut block = Block::new(ValleyList::<i32, Token>::footprint(capacity as u64));
        let mut list = ValleyList::new(&mut block.memory(), capacity).unwrap();
        let (mut naive, census, mut descents) = (Naive::new(), Census::default(), 0);
        for operation in operations {
            descents += usize::from(matches!(operation, Operation::Push(..0)));
            apply(operation, &mut list, &mut naive, census.token());
            compare(&list, &naive);
            prop_assert_eq!(census.alive(), naive.len());
            prop_assert!(list.valley_keys().count() <= descents + 1);
        }
        drop(list);
        prop_assert_eq!(census.alive(), 0);
    }

    #[test]
    fn a_search_visits_only_valleys(teeth in prop::collection::vec((0..100u32, 101..300u32), 1..12), bound in 0..120u32) {
        let keys = || teeth.iter().flat_map(|&(valley, peak)| valley..peak);
        let mut block = Block::new(ValleyList::<Counted, ()>::footprint(keys().count() as u64));
        let mut list = ValleyList::new(&mut block.memory(), keys().count()).unwrap();
        keys().for_each(|key| assert!(list.push(Counted(key), ()).is_ok()));
        prop_assert!(list.valley_keys().map(|key| key.0).eq(teeth.iter().map(|tooth| tooth.0)));

        COMPARISONS.set(0);
        list.lowest();
        prop_assert_eq!(COMPARISONS.take(), teeth.len() - 1);
        let reclaimed = list.reclaim(&Counted(bound), usize::MAX, |_, ()| ());
        prop_assert_eq!(reclaimed, keys().filter(|&key| key < bound).count());
        let teeth_left = teeth.iter().filter(|tooth| tooth.1 > bound).count();
        prop_assert_eq!(COMPARISONS.take(), reclaimed + teeth_left);
    }
}

#[test]
fn an_item_can_start_a_tooth_on_a_slope_and_be_given_another_key() {
    let mut block = Block::new(ValleyList::<i32, ()>::footprint(3));
    let mut list = ValleyList::new(&mut block.memory(), 3).unwrap();
    let first = list.push(1, ()).unwrap().0;
    assert!(list.push_valley(5, ()).is_ok() && list.push(6, ()).is_ok());
    assert!(list.push_valley(7, ()).is_err());
    *list.get_mut_with_key(first).unwrap().0 = 9;
    assert!(list.valley_keys().eq([9, 5]) && list.peaks().map(|(key, ())| *key).eq([6, 9]));
}

thread_local! {
    static COMPARISONS: Cell<usize> = const { Cell::new(0) };
}

/// A key that counts the looks at it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Counted(u32);

impl Ord for Counted {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
