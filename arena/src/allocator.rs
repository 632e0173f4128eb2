//! A pool's power to allocate, under a single lifetime.

use crate::handle::{Handle, Link};
use crate::pool::Pool;
use core::fmt;
use core::marker::PhantomData;
use core::ptr::NonNull;

/// A borrow of a [`Pool`] that can only allocate and link. Unlike `&'p mut Pool<'a, T>`, it does
/// not name the arena's lifetime, so the types that hold one need not either.
pub struct Allocator<'p, T> {
    pool: NonNull<Pool<'p, T>>,
    borrow: PhantomData<&'p mut T>,
}

impl<'p, T> Allocator<'p, T> {
    /// Borrows a pool.
    #[inline(always)]
    pub fn new(pool: &'p mut Pool<'_, T>) -> Self {
        Self { pool: NonNull::from(pool), borrow: PhantomData }
    }

    /// Fills a free buffer and sets one of its links.
    ///
    /// # Errors
    ///
    /// Hands `make` back, uncalled, if neither the pool nor the global one has a free buffer.
    #[inline(always)]
    pub fn allocate<F: FnOnce() -> T>(
        &mut self,
        link: Link,
        to: Option<Handle>,
        make: F,
    ) -> Result<Handle, F> {
        // SAFETY: the pool is borrowed exclusively for 'p. Shortening its lifetime to 'p does no
        // harm, because allocating stores no reference in it.
        unsafe { self.pool.as_mut() }.allocate_with(link, to, make)
    }

    /// Sets a link of a buffer.
    #[inline(always)]
    pub fn set_link(&self, handle: Handle, link: Link, to: Option<Handle>) {
        // SAFETY: the pool is borrowed for 'p.
        unsafe { self.pool.as_ref() }.set_link(handle, link, to);
    }
}

impl<T> fmt::Debug for Allocator<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Allocator").finish_non_exhaustive()
    }
}
