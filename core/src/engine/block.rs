//! Memory for an arena, where there is no allocator.

use core::fmt;
use core::mem::MaybeUninit;

/// `BYTES` of aligned memory for an arena, for a `static` or the stack.
#[doc(alias = "arena")]
#[repr(C, align(128))]
pub struct Block<const BYTES: usize>([MaybeUninit<u8>; BYTES]);

impl<const BYTES: usize> Block<BYTES> {
    /// A block that is not initialised, and so takes no room in a program's image.
    pub const fn new() -> Self {
        Self([MaybeUninit::uninit(); BYTES])
    }

    /// The memory, as [`Engine::new`](crate::Engine::new) takes it.
    pub const fn bytes(&mut self) -> &mut [MaybeUninit<u8>] {
        &mut self.0
    }
}

impl<const BYTES: usize> Default for Block<BYTES> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const BYTES: usize> fmt::Debug for Block<BYTES> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Block<{BYTES}>")
    }
}
