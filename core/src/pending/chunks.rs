//! Unsorted lists of entries, in chunks that all of a calendar's buckets share.

use super::entry::Entry;
use valleywarp_arena::{FixedVec, Footprint, Memory, TooSmall};

/// A chunk's first place is its header: see [`Chunks::link`].
const CHUNK_LEN: u32 = 32;
pub(super) const ENTRIES_PER_CHUNK: usize = CHUNK_LEN as usize - 1;

/// A list, as the place after its last entry. Zero is the empty list.
#[derive(Clone, Copy, Default)]
pub(super) struct Bucket {
    cursor: u32,
}

impl Bucket {
    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.cursor == 0
    }

    /// Where its last chunk starts.
    #[inline]
    fn header(self) -> Option<usize> {
        Some((self.cursor.checked_sub(1)? / CHUNK_LEN * CHUNK_LEN) as usize)
    }
}

pub(super) struct Chunks<'a> {
    places: FixedVec<'a, Entry>,
    /// The free chunks. The last freed is used first, while it is still in the cache.
    free: Bucket,
}

impl<'a> Chunks<'a> {
    pub(super) const fn footprint(places: u64) -> Footprint {
        Footprint::of_whole::<Entry>(places)
    }

    pub(super) fn new(memory: &mut Memory<'a>, places: usize) -> Result<Self, TooSmall> {
        let places = places.min((u32::MAX - CHUNK_LEN) as usize);
        Ok(Self { places: FixedVec::new(memory, places)?, free: Bucket::default() })
    }

    /// The cursor of the list before the chunk at `header`. It is kept in the header's `lp`.
    #[inline]
    fn link(&mut self, header: usize) -> &mut u32 {
        &mut self.places[header].lp.0
    }

    /// False if a chunk was needed and none is left.
    #[inline(always)]
    pub(super) fn try_push(&mut self, bucket: &mut Bucket, entry: Entry) -> bool {
        if bucket.cursor.is_multiple_of(CHUNK_LEN) && !self.add_chunk(bucket) {
            return false;
        }
        self.places[bucket.cursor as usize] = entry;
        bucket.cursor += 1;
        true
    }

    /// Pushes entries onto the buckets at their indices, of which `buckets` has those from `first`
    /// on. Stops at an entry that has no bucket or no room, and says how many it pushed.
    #[inline]
    pub(super) fn push_all(
        &mut self,
        buckets: &mut [Bucket],
        first: usize,
        indices: &[u32],
        entries: &[Entry],
    ) -> usize {
        let mut places = &mut self.places[..];
        for (count, (&index, entry)) in indices.iter().zip(entries).enumerate() {
            let Some(bucket) = buckets.get_mut((index as usize).wrapping_sub(first)) else {
                return count;
            };
            if bucket.cursor.is_multiple_of(CHUNK_LEN) {
                if !self.add_chunk(bucket) {
                    return count;
                }
                places = &mut self.places[..];
            }
            let cursor = bucket.cursor;
            places[cursor as usize] = *entry;
            bucket.cursor = cursor + 1;
        }
        entries.len()
    }

    #[inline(never)]
    fn add_chunk(&mut self, bucket: &mut Bucket) -> bool {
        let header = match self.free.header() {
            Some(header) => {
                self.free.cursor = *self.link(header);
                header
            }
            None if self.places.room() < CHUNK_LEN as usize => return false,
            None => {
                let header = self.places.len();
                self.places.resize(header + CHUNK_LEN as usize, Entry::BLANK);
                header
            }
        };
        *self.link(header) = core::mem::replace(&mut bucket.cursor, header as u32 + 1);
        true
    }

    /// Frees a list's last chunk, and returns its entries.
    #[inline]
    pub(super) fn pop_chunk(&mut self, bucket: &mut Bucket) -> Option<&[Entry]> {
        let (header, end) = (bucket.header()?, bucket.cursor);
        let free = self.free.cursor;
        bucket.cursor = core::mem::replace(self.link(header), free);
        self.free.cursor = end;
        if let Some(next) = bucket.header() {
            const PLACES_PER_LINE: usize = 4;
            (next..next + CHUNK_LEN as usize)
                .step_by(PLACES_PER_LINE)
                .for_each(|at| self.places.prefetch(at));
        }
        Some(&self.places[header + 1..end as usize])
    }

    /// The chunks of a list, last first.
    pub(super) fn iter(&self, mut bucket: Bucket) -> impl Iterator<Item = &[Entry]> {
        core::iter::from_fn(move || {
            let (header, end) = (bucket.header()?, bucket.cursor);
            bucket.cursor = self.places[header].lp.0;
            Some(&self.places[header + 1..end as usize])
        })
    }
}
