//! The thread on which a model's blocking I/O runs.

use std::cell::Cell;
use std::thread;
use valleywarp_platform::cores;
use valleywarp_platform::panics;

thread_local! {
    static IS_BORROWED: Cell<bool> = const { Cell::new(false) };
}

/// While it exists, a worker is stepped on the user's own thread. That may not be allowed to block, as
/// in an asynchronous runtime.
pub(crate) struct BorrowedThread {
    was_borrowed: bool,
}

impl BorrowedThread {
    pub(crate) fn new() -> Self {
        Self { was_borrowed: IS_BORROWED.replace(true) }
    }
}

impl Drop for BorrowedThread {
    fn drop(&mut self) {
        IS_BORROWED.set(self.was_borrowed);
    }
}

/// Calls `read` once, on a thread that is the engine's and is not pinned.
pub(crate) fn call(read: &mut (dyn FnMut() + Send), stack_bytes: usize) {
    if IS_BORROWED.get() {
        let carried = thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(stack_bytes);
            builder.spawn_scoped(scope, || panics::carry(&mut *read)).ok()?.join().ok()
        });
        if let Some(carried) = carried {
            return carried.resume();
        }
    }
    cores::unpinned(read);
}
