//! Incremental state saving.

use super::Model;
use super::context::Context;
use super::init::Init;
use super::state::{Kernel, Saving};
use crate::types::ModelError;
use serde::{Deserialize, Serialize};

/// Large state that changes a little at a time. Arrays, slices, pairs and options are stores, and
/// with an allocator so are `Vec`, `VecDeque`, `BTreeMap`, `BTreeSet` and a `Box` of any store.
#[doc(alias = "undo log")]
pub trait Store: Send {
    /// One small change.
    type Change: Send;

    /// Makes a change, and returns the change that undoes it.
    ///
    /// # Errors
    /// The change does not fit the store, which then has to stay as it was.
    fn apply(&mut self, change: Self::Change) -> Result<Self::Change, ModelError>;
}

/// An LP's state in two parts: a small one that is saved by copying, and a [`Store`] of any
/// size, for which the engine saves only what each event changes.
///
/// ```
/// # use valleywarp_core::*;
/// struct Histogram;
///
/// impl Model for Histogram {
///     type State = Incremental<u64, [u32; 4096]>;
///     # type Time = u64; type Message = (); type Output = ();
///     # fn lp_count(&self) -> u32 { 1 }
///
///     fn init(&self, context: &mut Init<Self>) -> Result<Self::State, ModelError> {
///         Ok(Incremental::new(context, 0, [0; 4096]))
///     }
///
///     fn handle(&self, state: &mut Self::State, _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
///         let bin = context.rng().below(4096) as usize;
///         state.copied += 1;
///         state.change(context, (bin, state.store()[bin] + 1))
///     }
/// }
/// ```
///
/// A handler gets neither the store to write to, nor the means to make one in its place. Only
/// interior mutability and `Deserialize` escape saving, and the checking mode finds those.
///
/// ```compile_fail,E0594
/// fn unsaved(state: &mut valleywarp_core::Incremental<(), [u32; 8]>) {
///     state.store()[0] = 1;
/// }
/// ```
///
/// ```compile_fail,E0308
/// # use valleywarp_core::*;
/// fn replaced<M: Model>(state: &mut Incremental<(), [u32; 8]>, context: &mut Context<M>) {
///     *state = Incremental::new(context, (), [1; 8]);
/// }
/// ```
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[doc(alias = "incremental state saving")]
pub struct Incremental<C, S> {
    /// The part that is saved by copying, and may be changed freely.
    pub copied: C,
    store: S,
}

impl<C, S> Incremental<C, S> {
    /// Joins the parts. Only [`Model::init`] has the [`Init`] that this asks for.
    pub fn new<M: Model>(_: &Init<'_, M>, copied: C, store: S) -> Self {
        Self { copied, store }
    }

    /// The store, to read.
    #[inline]
    pub fn store(&self) -> &S {
        &self.store
    }

    /// Takes a final state apart.
    pub fn into_parts(self) -> (C, S) {
        (self.copied, self.store)
    }
}

impl<C: Clone + Send, S: Store> Incremental<C, S> {
    /// Changes the store, and saves the inverse in one buffer of the arena.
    ///
    /// # Errors
    /// Pass an error on with `?`. It is the store's own, or it means that the event is about to be
    /// undone and run again with more memory.
    #[inline]
    pub fn change<M>(
        &mut self,
        context: &mut Context<'_, M>,
        change: S::Change,
    ) -> Result<(), ModelError>
    where
        M: Model<State = Self>,
    {
        let inverse = self.store.apply(change)?;
        context.log(inverse).map_err(|inverse| {
            self.revert(inverse, Kernel(()));
            ModelError::new("no buffer is free to save a change in")
        })
    }
}

impl<C: Clone + Send, S: Store> Saving for Incremental<C, S> {
    type Saved = C;
    type Change = S::Change;
    const IS_INCREMENTAL: bool = true;

    #[inline]
    fn save(&self) -> C {
        self.copied.clone()
    }

    #[inline]
    fn restore(&mut self, saved: C) {
        self.copied = saved;
    }

    fn restore_from(&mut self, saved: &C) {
        self.copied.clone_from(saved);
    }

    fn revert(&mut self, inverse: S::Change, _: Kernel) {
        if let Err(error) = self.store.apply(inverse) {
            panic!("a Store refused the inverse that it had returned: {error}");
        }
    }
}
