//! The blocks in which never-used buffers are set up.

use core::ops::Range;

pub(crate) const MAX_BLOCKS: u32 = if usize::BITS < 64 { 64 } else { 16_384 };
/// Setting a block up touches all of it. So a large arena starts with this many short ones, and a
/// small run in it stays small.
const SHORT_BLOCKS: u32 = MAX_BLOCKS / 256;
const SHORT_LEN: u32 = 64;

#[derive(Clone, Copy)]
pub(crate) struct Blocks {
    buffers: u32,
    short_blocks: u32,
    long_len: u32,
}

impl Blocks {
    pub(crate) fn new(buffers: u32) -> Self {
        let short_blocks = if buffers / MAX_BLOCKS > SHORT_LEN { SHORT_BLOCKS } else { 0 };
        let shortest = if cfg!(loom) { 1 } else { 8 };
        let long_len = buffers.div_ceil(MAX_BLOCKS - short_blocks).max(shortest);
        Self { buffers, short_blocks, long_len }
    }

    pub(crate) fn buffers(self) -> u32 {
        self.buffers
    }

    pub(crate) fn count(self) -> u32 {
        self.buffers.checked_sub(1).map_or(0, |last| self.containing(last) + 1)
    }

    /// The block of the buffer at `index`.
    pub(crate) fn containing(self, index: u32) -> u32 {
        match index.checked_sub(self.short_blocks * SHORT_LEN) {
            None => index / SHORT_LEN,
            Some(beyond) => self.short_blocks + beyond / self.long_len,
        }
    }

    /// How many buffers the blocks before this one have.
    pub(crate) fn start_of(self, block: u32) -> u32 {
        let short = block.min(self.short_blocks);
        let in_long = (block - short).saturating_mul(self.long_len);
        in_long.saturating_add(short * SHORT_LEN).min(self.buffers)
    }

    pub(crate) fn indices(self, block: u32) -> Range<u32> {
        self.start_of(block)..self.start_of(block + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_buffer_is_in_one_block_and_the_first_is_short() {
        for buffers in [0, 1, 9, 131_073, 1_064_959, 1_064_960, 173_229_122, u32::MAX - 1] {
            let blocks = Blocks::new(buffers);
            assert!(blocks.count() <= MAX_BLOCKS.min(buffers));
            assert_eq!((blocks.start_of(0), blocks.start_of(blocks.count())), (0, buffers));
            assert!(blocks.indices(0).len() <= 65);
            for block in 0..blocks.count() {
                let Range { start, end } = blocks.indices(block);
                assert_eq!([blocks.containing(start), blocks.containing(end - 1)], [block; 2]);
            }
        }
    }
}
