//! Using a buffer that the kernel knows to be its own.

use valleywarp_arena::NotOwned;

/// For handles that the kernel's own structures hold: the arena refusing one is a kernel bug.
pub(crate) trait ExpectOwned<T> {
    fn expect_owned(self) -> T;
}

impl<T> ExpectOwned<T> for Result<T, NotOwned> {
    #[inline(always)]
    #[track_caller]
    fn expect_owned(self) -> T {
        self.unwrap_or_else(|_| lost_buffer())
    }
}

#[cold]
#[track_caller]
fn lost_buffer() -> ! {
    panic!("kernel bug: a worker used a buffer that it does not own")
}
