//! How an LP's state is saved.

use super::Model;
use core::convert::Infallible;

/// What can be an LP's state: any `Clone + Send` type, of which the engine keeps copies to roll
/// back to, or an [`Incremental`](super::Incremental).
pub trait State: Saving + Send {}

impl<T: Saving + Send> State for T {}

/// The kernel's side of [`State`]. It is no part of the interface.
#[diagnostic::on_unimplemented(
    message = "an LP's state must be `Clone + Send`, or an `Incremental`"
)]
pub trait Saving {
    /// What is copied.
    #[doc(hidden)]
    type Saved: Send;
    /// What is logged for each change to the rest.
    #[doc(hidden)]
    type Change: Send;
    /// Whether there is such a rest.
    #[doc(hidden)]
    const IS_INCREMENTAL: bool;

    /// Copies.
    #[doc(hidden)]
    fn save(&self) -> Self::Saved;
    /// Puts a copy back.
    #[doc(hidden)]
    fn restore(&mut self, saved: Self::Saved);
    /// Goes back to a copy, and leaves it as it is.
    #[doc(hidden)]
    fn restore_from(&mut self, saved: &Self::Saved);
    /// Applies a logged inverse.
    #[doc(hidden)]
    fn revert(&mut self, inverse: Self::Change, _: Kernel);
}

/// Only this crate can make one, so no model can change a store without saving the change.
#[derive(Debug)]
pub struct Kernel(pub(crate) ());

pub(crate) type Saved<M> = <<M as Model>::State as Saving>::Saved;
pub(crate) type Change<M> = <<M as Model>::State as Saving>::Change;

/// Whether a copy is sure to cost less than any way round it, so that one is made before every
/// event.
pub(crate) const fn is_cheap_to_save<M: Model>() -> bool {
    const TWO_CACHE_LINES: usize = 128;
    !core::mem::needs_drop::<Saved<M>>() && size_of::<Saved<M>>() <= TWO_CACHE_LINES
}

impl<T: Clone + Send> Saving for T {
    type Saved = T;
    type Change = Infallible;
    const IS_INCREMENTAL: bool = false;

    #[inline]
    fn save(&self) -> T {
        self.clone()
    }

    #[inline]
    fn restore(&mut self, saved: T) {
        *self = saved;
    }

    fn restore_from(&mut self, saved: &T) {
        self.clone_from(saved);
    }

    fn revert(&mut self, inverse: Infallible, _: Kernel) {
        match inverse {}
    }
}
