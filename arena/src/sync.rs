//! The one place where loom's atomics are swapped in.

#[cfg(not(loom))]
pub(crate) use core::sync::atomic::{AtomicBool, AtomicU32, Ordering};
#[cfg(loom)]
pub(crate) use loom::sync::atomic::{AtomicBool, AtomicU32, Ordering};

// The widest word that the target can compare and swap, which may be wider than a pointer.
#[cfg(all(not(loom), not(target_has_atomic = "64")))]
pub(crate) use {core::sync::atomic::AtomicU32 as AtomicWide, u32 as Wide};
#[cfg(all(not(loom), target_has_atomic = "64"))]
pub(crate) use {core::sync::atomic::AtomicU64 as AtomicWide, u64 as Wide};
#[cfg(loom)]
pub(crate) use {loom::sync::atomic::AtomicU64 as AtomicWide, u64 as Wide};
