//! A reserved block is touched only where its pager has agreed.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::Mutex;
use valleywarp_arena::{FixedVec, Memory, Pager, Pools, Quota};

const BYTES: usize = 16 << 20;

/// It agrees to that many bytes in all.
struct Ledger(usize, Mutex<Vec<Range<usize>>>);

impl Ledger {
    fn bytes(&self) -> usize {
        self.1.lock().unwrap().iter().map(Range::len).sum()
    }

    fn covers<T>(&self, value: &T) -> bool {
        let (first, ranges) = (std::ptr::from_ref(value).addr(), self.1.lock().unwrap());
        [first, first + size_of::<T>() - 1]
            .iter()
            .all(|byte| ranges.iter().any(|it| it.contains(byte)))
    }
}

impl Pager for Ledger {
    fn commit(&self, addresses: Range<usize>, _: usize) -> bool {
        let agrees = self.bytes() + addresses.len() <= self.0;
        self.1.lock().unwrap().extend(agrees.then_some(addresses));
        agrees
    }
}

fn block() -> Box<[MaybeUninit<u8>]> {
    Box::new_uninit_slice(Memory::reservation_for(BYTES))
}

#[test]
fn a_vector_is_committed_as_it_grows_by_any_means() {
    const CAPACITY: usize = 300_000;
    let (mut block, ledger) = (block(), Ledger(usize::MAX, Mutex::default()));
    let memory = &mut Memory::reserved(&mut block, BYTES, &ledger).unwrap();
    let mut values = FixedVec::<[u64; 3]>::new(memory, CAPACITY).unwrap();
    assert!(ledger.bytes() < 20_000 && values.room() == CAPACITY);
    for value in 0..20_000 {
        values.push([value; 3]).unwrap();
        assert!(ledger.covers(values.last().unwrap()));
    }
    values.resize(100_000, [1; 3]);
    assert!(ledger.covers(&values[99_999]) && ledger.bytes() < 3 << 20);
    assert_eq!(values.extend_from_slice(&vec![[2; 3]; CAPACITY]).len(), 100_000);
    assert!(ledger.covers(&values[CAPACITY - 1]) && values.push([3; 3]).is_err());
    assert_eq!([values[19_999], values[99_999], values[100_000]], [[19_999; 3], [1; 3], [2; 3]]);
}

#[test]
fn a_pool_has_only_the_buffers_that_the_pager_agrees_to() {
    let (mut block, ledger) = (block(), Ledger(1 << 20, Mutex::default()));
    let memory = &mut Memory::reserved(&mut block, BYTES, &ledger).unwrap();
    let mut pool = Pools::new(memory, 200_000, Quota::new(8, 4)).unwrap().next().unwrap();
    let handles: Vec<_> = (0u64..).map_while(|value| pool.allocate(value).ok()).collect();
    assert!((15_000..16_384).contains(&handles.len()));
    assert!(handles.iter().all(|&handle| ledger.covers(pool.get(handle).unwrap())));
    assert!(memory.fill(1000, |_| Ok(0u64)).is_err());
}

#[test]
#[should_panic(expected = "the system refused more memory")]
fn a_vector_that_is_refused_its_pages_says_so() {
    let (mut block, ledger) = (block(), Ledger(1 << 20, Mutex::default()));
    let memory = &mut Memory::reserved(&mut block, BYTES, &ledger).unwrap();
    FixedVec::new(memory, 1 << 20).unwrap().resize(1 << 19, 0u64);
}
