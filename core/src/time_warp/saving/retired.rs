//! Releasing the buffers of segments that are no longer needed.

use super::{EARLIER, release_inverses};
use crate::model::{EventPool, Model};
use crate::types::ExpectOwned;
use valleywarp_arena::Handle;

/// About as many cache misses as a core can have under way.
const LISTS: usize = 16;

/// A segment's buffers have left the cache, and each names the next. So several lists are walked in
/// turn, a buffer of each at a time, and the misses overlap.
#[derive(Default)]
pub(super) struct Retired {
    lists: heapless::Vec<Handle, LISTS, u8>,
}

impl Retired {
    /// Few `lps` have long segments, so at most one list for every two of them waits.
    #[inline(never)]
    pub(super) fn add<M: Model>(&mut self, last: Handle, lps: usize, pool: &mut EventPool<'_, M>) {
        pool.prefetch(last);
        while self.lists.push(last).is_err() {
            self.release_one_of_each(pool);
        }
        while self.lists.len() > lps / 2 {
            self.release_one_of_each(pool);
        }
    }

    /// Says whether there were any.
    pub(super) fn release_all<M: Model>(&mut self, pool: &mut EventPool<'_, M>) -> bool {
        let had_any = !self.lists.is_empty();
        while !self.lists.is_empty() {
            self.release_one_of_each(pool);
        }
        had_any
    }

    fn release_one_of_each<M: Model>(&mut self, pool: &mut EventPool<'_, M>) {
        let (lists, mut left) = (&mut self.lists[..], 0);
        for at in 0..lists.len() {
            let event = lists[at];
            if let Some(earlier) = pool.link(event, EARLIER) {
                pool.prefetch(earlier);
                lists[left] = earlier;
                left += 1;
            }
            release_inverses(event, pool);
            pool.release(event).expect_owned();
        }
        self.lists.truncate(left);
    }

    #[cfg(feature = "internals")]
    pub(super) fn iter(&self) -> impl Iterator<Item = Handle> {
        self.lists.iter().copied()
    }
}
