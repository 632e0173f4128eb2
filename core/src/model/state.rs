//! How an LP's state is saved.

use super::Model;
use core::convert::Infallible;

/// What can be an LP's state: any `Clone + Send` type, which is copied before each event, or an
/// [`Incremental`](super::Incremental).
pub trait State: Saving + Send {}

impl<T: Saving + Send> State for T {}

/// The kernel's side of [`State`].
#[diagnostic::on_unimplemented(
    message = "an LP's state must be `Clone + Send`, or an `Incremental`"
)]
pub trait Saving {
    /// What is copied before each event.
    type Snapshot: Send;
    /// What is logged for each change to the rest.
    type Change: Send;
    /// Whether there is such a rest.
    const IS_INCREMENTAL: bool;

    /// Copies.
    fn save(&self) -> Self::Snapshot;
    /// Puts a copy back.
    fn restore(&mut self, snapshot: Self::Snapshot);
    /// Applies a logged inverse.
    fn revert(&mut self, inverse: Self::Change);
}

pub(crate) type Snapshot<M> = <<M as Model>::State as Saving>::Snapshot;
pub(crate) type Change<M> = <<M as Model>::State as Saving>::Change;

impl<T: Clone + Send> Saving for T {
    type Snapshot = T;
    type Change = Infallible;
    const IS_INCREMENTAL: bool = false;

    #[inline]
    fn save(&self) -> T {
        self.clone()
    }

    #[inline]
    fn restore(&mut self, snapshot: T) {
        *self = snapshot;
    }

    fn revert(&mut self, inverse: Infallible) {
        match inverse {}
    }
}
