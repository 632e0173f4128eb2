//! The size of a worker's stack, and lending the calling thread one as large.

use valleywarp_core::Model;

/// `init` returns states by value, and a large one is copied a few times on the way.
pub fn stack_bytes<M: Model>() -> usize {
    (8 << 20) + 16 * size_of::<M::State>()
}

/// Calls `work` on a stack of that many bytes. `None` where there is no way to.
#[cfg(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")))]
pub fn on_stack_of<R>(bytes: usize, work: impl FnOnce() -> R) -> Option<R> {
    use corosensei::stack::DefaultStack;
    use std::cell::Cell;

    thread_local! {
        /// Mapping a stack takes as long as a small run.
        static SPARE: Cell<Option<(usize, DefaultStack)>> = const { Cell::new(None) };
    }
    let (bytes, mut stack) = match SPARE.try_with(Cell::take).ok()? {
        Some(spare) if spare.0 >= bytes => spare,
        _ => (bytes, DefaultStack::new(bytes).ok()?),
    };
    let result = corosensei::on_stack(&mut stack, work);
    SPARE.set(Some((bytes, stack)));
    Some(result)
}

/// Here there is no way to call it on another stack.
#[cfg(not(all(unix, any(target_arch = "x86_64", target_arch = "aarch64"))))]
pub fn on_stack_of<R>(_: usize, _: impl FnOnce() -> R) -> Option<R> {
    None
}
