//! The shared words and the lock of the kernel, and the one place where loom's are swapped in.

#[cfg(not(loom))]
pub(crate) use {
    atomic::Atomic,
    core::sync::atomic::{AtomicBool, AtomicU32, Ordering, fence},
    spin::mutex::SpinMutex,
};
#[cfg(loom)]
pub(crate) use {
    loom::sync::atomic::{AtomicBool, AtomicU32, Ordering, fence},
    under_loom::{Atomic, SpinMutex},
};

#[cfg(loom)]
mod under_loom {
    use super::{AtomicU32, Ordering};
    use bytemuck::{Pod, cast};
    use core::marker::PhantomData;

    pub(crate) struct Atomic<T>(AtomicU32, PhantomData<T>);

    impl<T: Pod> Atomic<T> {
        pub(crate) fn new(value: T) -> Self {
            Self(AtomicU32::new(cast(value)), PhantomData)
        }

        pub(crate) fn load(&self, order: Ordering) -> T {
            cast(self.0.load(order))
        }

        pub(crate) fn store(&self, value: T, order: Ordering) {
            self.0.store(cast(value), order);
        }

        pub(crate) fn compare_exchange(
            &self,
            old: T,
            new: T,
            success: Ordering,
            failure: Ordering,
        ) -> Result<T, T> {
            self.0.compare_exchange(cast(old), cast(new), success, failure).map(cast).map_err(cast)
        }
    }

    pub(crate) struct SpinMutex<T>(loom::sync::Mutex<T>);

    impl<T> SpinMutex<T> {
        pub(crate) fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub(crate) fn is_locked(&self) -> bool {
            false
        }

        /// It blocks, since loom cannot explore an unbounded spin.
        pub(crate) fn try_lock(&self) -> Option<loom::sync::MutexGuard<'_, T>> {
            self.0.lock().ok()
        }
    }
}
