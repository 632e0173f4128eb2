//! Memory, drop counters and seeds.

use proptest::test_runner::{Config, RngSeed};
use std::cell::RefCell;
use std::mem::MaybeUninit;
use std::rc::Rc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use valleywarp_arena::{ALIGNMENT, Footprint, Memory, Pool, Pools, Quota};

/// The same cases in every run, unless `PROPTEST_RNG_SEED` names others.
pub fn seeded() -> Config {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

/// Exactly a footprint's bytes, aligned, and full of what could be taken for tags and links.
pub struct Block(Vec<MaybeUninit<u8>>);

impl Block {
    pub fn new(footprint: Footprint) -> Self {
        let filled_by_pool_zero = (2u32 << 16).to_ne_bytes().map(MaybeUninit::new);
        let len = footprint.bytes() as usize + ALIGNMENT;
        Self(filled_by_pool_zero.into_iter().cycle().take(len).collect())
    }

    pub fn bytes(&mut self) -> &mut [MaybeUninit<u8>] {
        let (start, len) = (self.0.as_ptr().align_offset(ALIGNMENT), self.0.len() - ALIGNMENT);
        &mut self.0[start..][..len]
    }

    pub fn memory(&mut self) -> Memory<'_> {
        Memory::new(self.bytes())
    }

    pub fn for_pools<T>(buffers: u32) -> Self {
        Self::new(Pools::<T>::footprint(buffers.into()))
    }

    pub fn pools<T, const N: usize>(&mut self, buffers: u32, quota: Quota) -> [Pool<'_, T>; N] {
        let mut pools = Pools::new(&mut self.memory(), buffers, quota).unwrap();
        std::array::from_fn(|_| pools.next().unwrap())
    }
}

/// Counts how often each of its tokens was dropped.
#[derive(Clone, Debug, Default)]
pub struct Census(Rc<RefCell<Vec<u32>>>);

#[derive(Debug)]
pub struct Token {
    pub id: usize,
    pub panics_on_drop: bool,
    census: Census,
}

impl Census {
    pub fn token(&self) -> Token {
        let mut drops = self.0.borrow_mut();
        drops.push(0);
        Token { id: drops.len() - 1, panics_on_drop: false, census: self.clone() }
    }

    pub fn drops(&self) -> Vec<u32> {
        self.0.borrow().clone()
    }

    /// How many tokens are not yet dropped. None may have been dropped twice.
    pub fn alive(&self) -> usize {
        let drops = self.0.borrow();
        assert!(drops.iter().all(|&count| count <= 1), "dropped twice: {drops:?}");
        drops.iter().filter(|&&count| count == 0).count()
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        self.census.0.borrow_mut()[self.id] += 1;
        assert!(!self.panics_on_drop, "a planted panic");
    }
}

/// Fails, instead of hanging, if `test` does not end.
pub fn with_time_out(test: impl FnOnce() + Send + 'static) {
    let (running, ended) = mpsc::channel::<()>();
    let thread = std::thread::spawn(move || {
        let _running = running;
        test();
    });
    assert_ne!(ended.recv_timeout(Duration::from_secs(60)), Err(RecvTimeoutError::Timeout));
    thread.join().unwrap();
}
