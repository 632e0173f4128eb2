use super::*;
use crate::types::Ordinal;
use core::mem::MaybeUninit;
use proptest::prelude::*;
use std::vec::Vec;

fn key(time: u64) -> Key {
    Key::start_of(Ordinal(time))
}

/// The same events in a plain list, in the order in which they ran.
type Expected = Vec<(SlotId, u64)>;

/// Runs up to `events` in rising order from `time`, as far as there are slots.
fn run(history: &mut History<'_>, expected: &mut Expected, time: u64, events: usize) {
    let mut times = (time..).step_by(3).take(events.min(history.slots.capacity() - history.len()));
    while let Some(first) = times.clone().next() {
        let Some(mut reservation) = history.reserve(&key(first), events) else {
            return assert_eq!(history.batches.len(), history.batches.capacity());
        };
        while !reservation.is_used_up()
            && let Some(time) = times.next()
        {
            expected.push((reservation.next_slot(), time));
            let event = (Handle::from_index(0), LocalLp(7));
            history.fill(&mut reservation, &key(time), event, SlotId::NONE);
        }
        assert!(history.close(reservation) > 0);
    }
}

fn reclaim(history: &mut History<'_>, expected: &mut Expected, gvt: u64, wanted: usize) {
    let mut freed = Vec::new();
    let count = history.reclaim(&key(gvt), wanted, |batch, _| freed.extend(batch.slots));
    let fossils = expected.iter().filter(|(_, time)| *time < gvt).map(|&(slot, _)| slot);
    let fossils: Vec<_> = fossils.collect();
    assert!(count == freed.len() && count >= wanted.min(fossils.len()));
    assert!(fossils.starts_with(&freed));
    expected.retain(|(slot, _)| !freed.contains(slot));
    assert!(freed.iter().all(|&slot| history.key_of(slot, LocalLp(7)).is_none()));
}

fn follow(capacity: usize, steps: Vec<(u8, u64, usize)>) {
    let mut block = std::vec![MaybeUninit::uninit(); 1 << 16];
    let history = &mut History::new(&mut Memory::new(&mut block), capacity).unwrap();
    let expected = &mut Expected::new();
    for (operation, time, count) in steps {
        match operation {
            0..3 => run(history, expected, time, count),
            3 => {
                // A reservation that no event gets to use.
                if history.len() < capacity
                    && let Some(mut reservation) = history.reserve(&key(time), count)
                {
                    reservation.forfeit();
                    assert_eq!(history.close(reservation), 0);
                }
            }
            4..8 if !expected.is_empty() => {
                let (slot, time) = expected.remove(count % expected.len());
                assert_eq!(history.remove(slot).key, key(time));
            }
            _ => reclaim(history, expected, time, count),
        }
        let keys = || expected.iter().map(|&(_, time)| key(time));
        assert!(history.iter().map(|slot| slot.key).eq(keys()) && history.len() == expected.len());
        assert_eq!(history.lowest_key(), keys().min());
        assert_eq!(history.highest_key(), keys().max().unwrap_or(Key::ZERO));
        for &(slot, time) in expected.iter() {
            assert_eq!(history.key_of(slot, LocalLp(7)), Some(&key(time)));
            assert_eq!(history.key_of(slot, LocalLp(8)), None);
        }
    }
}

proptest! {
    #[test]
    fn it_is_like_a_plain_list_and_every_slot_can_be_used(
        capacity in prop::sample::select(&[1, 4, 63, 64, 65, 300][..]),
        steps in prop::collection::vec((0..10u8, 0..400u64, 1..100usize), 0..80),
    ) {
        follow(capacity, steps);
    }
}
