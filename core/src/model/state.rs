//! How an LP's state is saved.

use super::Model;
use core::convert::Infallible;

/// What can be an LP's state: any `Clone + Send` type, which is copied before each event, or an
/// [`Incremental`](super::Incremental).
pub trait State: Saving + Send {}

impl<T: Saving + Send> State for T {}

/// The kernel's side of [`State`]. It is no part of the interface.
#[diagnostic::on_unimplemented(
    message = "an LP's state must be `Clone + Send`, or an `Incremental`"
)]
pub trait Saving {
    /// What is copied before each event.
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
    /// Applies a logged inverse.
    #[doc(hidden)]
    fn revert(&mut self, inverse: Self::Change, _: Kernel);
}

/// Only this crate can make one, so no model can change a store without saving the change.
#[derive(Debug)]
pub struct Kernel(pub(crate) ());

pub(crate) type Saved<M> = <<M as Model>::State as Saving>::Saved;
pub(crate) type Change<M> = <<M as Model>::State as Saving>::Change;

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

    fn revert(&mut self, inverse: Infallible, _: Kernel) {
        match inverse {}
    }
}
