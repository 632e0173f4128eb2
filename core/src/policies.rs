//! Which of the kernel's policies a program is compiled with.

/// [`Full`] or [`Lean`]. They give the same results, and need the same arena.
pub trait Policies: Sealed + 'static {}

/// All policies. [`Engine::new`](crate::Engine::new) has them.
#[derive(Clone, Copy, Debug)]
pub enum Full {}

/// Time Warp alone, for firmware: see [`Engine::lean`](crate::Engine::lean).
#[derive(Clone, Copy, Debug)]
pub enum Lean {}

impl Policies for Full {}
impl Policies for Lean {}

/// The kernel's side of [`Policies`]. It is no part of the interface.
pub trait Sealed {
    /// Whether LPs can move and workers be parked, and so whether the sequential executor is there.
    #[doc(hidden)]
    const REBALANCES: bool;
    /// Whether events can run unsaved.
    #[doc(hidden)]
    const RUNS_UNSAVED: bool;
    /// Whether there is a calendar queue beside the skew heap.
    #[doc(hidden)]
    const HAS_CALENDAR: bool;
}

impl Sealed for Full {
    const REBALANCES: bool = true;
    const RUNS_UNSAVED: bool = true;
    const HAS_CALENDAR: bool = true;
}

impl Sealed for Lean {
    const REBALANCES: bool = false;
    const RUNS_UNSAVED: bool = false;
    const HAS_CALENDAR: bool = false;
}
