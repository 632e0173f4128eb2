//! Carving regions.

use crate::support::{Block, seeded};
use proptest::prelude::*;
use std::ops::Range;
use valleywarp_arena::{ALIGNMENT, Footprint, Memory, TooSmall};

#[repr(align(512))]
struct OverAligned(#[expect(dead_code, reason = "it gives the type a size")] u8);

/// A type to carve.
struct Kind {
    alignment: usize,
    size: usize,
    footprint: fn(u64) -> Footprint,
    take: fn(&mut Memory, usize) -> Result<Range<usize>, TooSmall>,
}

const fn kind<T: 'static>() -> Kind {
    Kind {
        alignment: align_of::<T>(),
        size: size_of::<T>(),
        footprint: Footprint::of::<T>,
        take: |memory, count| {
            let Range { start, end } = memory.take::<T>(count)?.as_ptr_range();
            Ok(start.addr()..end.addr())
        },
    }
}

const KINDS: [Kind; 5] =
    [kind::<()>(), kind::<u8>(), kind::<[u16; 7]>(), kind::<u128>(), kind::<OverAligned>()];

fn requests() -> impl Strategy<Value = Vec<(usize, usize)>> {
    prop::collection::vec((0..KINDS.len(), 0..20usize), 0..20)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn regions_are_those_of_a_bump_pointer(requests in requests(), skip in 0..128usize, len in 0..8000u64) {
        let mut block = Block::new(Footprint::of::<u8>(len));
        let bytes = &mut block.bytes()[skip..];
        let (mut free, end) = (bytes.as_ptr().addr(), bytes.as_ptr_range().end.addr());
        let mut memory = Memory::new(bytes);
        for (kind, count) in requests {
            let Kind { alignment, size, take, .. } = KINDS[kind];
            let start = free.next_multiple_of(alignment.max(ALIGNMENT));
            let expected = Some(start..start + size * count).filter(|region| region.end <= end);
            free = expected.as_ref().map_or(free, |region| region.end);
            prop_assert_eq!(take(&mut memory, count).ok(), expected);
        }
    }

    #[test]
    fn a_footprint_is_enough(requests in requests()) {
        let footprints = requests.iter().map(|&(kind, count)| (KINDS[kind].footprint)(count as u64));
        let mut block = Block::new(footprints.fold(Footprint::ZERO, Footprint::and));
        let mut memory = block.memory();
        for (kind, count) in requests {
            prop_assert!((KINDS[kind].take)(&mut memory, count).is_ok());
        }
    }
}

#[test]
fn sizes_that_overflow_are_refused() {
    let mut block = Block::new(Footprint::of::<u64>(8));
    let mut memory = block.memory();
    memory.place(1u8).unwrap();
    assert_eq!(memory.take::<u64>(usize::MAX / 8 + 2).err(), Some(TooSmall));
    assert_eq!(memory.take::<u8>(usize::MAX).err(), Some(TooSmall));
    assert_eq!(memory.place(7u64), Ok(&mut 7));
    let endless = Footprint::of::<u64>(u64::MAX).times(2).and(Footprint::of::<u8>(1));
    assert_eq!(endless.bytes(), u64::MAX);
}

#[test]
fn a_fill_may_carve_and_may_run_out() {
    let mut block = Block::new(Footprint::of::<usize>(3).times(4));
    let (mut memory, mut numbers) = (block.memory(), 1..);
    let mut place = |memory: &mut Memory| memory.place(numbers.next()).map(|number| *number);
    assert_eq!(memory.fill(3, &mut place).unwrap(), [Some(1), Some(2), Some(3)]);
    assert_eq!(memory.fill(3, &mut place), Err(TooSmall));
}
