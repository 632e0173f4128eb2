//! What tests can force on a run. Without the `internals` feature it takes no memory and no code.

/// Has a policy act after every so many events, whatever that gains.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forced(#[cfg(feature = "internals")] pub(crate) Option<u16>);

impl Forced {
    pub(crate) const NEVER: Self = Self(
        #[cfg(feature = "internals")]
        None,
    );

    #[inline(always)]
    pub(crate) const fn every(self) -> Option<u16> {
        cfg_select! {
            feature = "internals" => self.0,
            _ => None,
        }
    }
}
