//! What the kit's parts need of a context.

use valleywarp_core::{Context, Init, Model, Time, Timer};

/// A context in which an LP sends messages to itself: that of `init`, of `handle`, or of a member of a
/// population. The kit's parts take any. Its methods are those of [`Context`].
///
/// It is sealed, so that it can gain methods.
pub trait AnyContext: Sealed {
    /// The model's time.
    type Time: Time;
    /// The model's message.
    type Message;
    /// The model's [`HAS_TIMERS`](Model::HAS_TIMERS).
    const HAS_TIMERS: bool;

    /// See [`Context::now`].
    fn now(&self) -> Self::Time;
    /// See [`Context::seed`].
    fn seed(&self) -> u64;
    /// See [`Context::schedule`].
    fn schedule(&mut self, delay: Self::Time, message: Self::Message);
    /// See [`Context::arm`].
    fn arm(&mut self, timer: &mut Timer, delay: Self::Time, message: Self::Message);
    /// See [`Context::cancel`].
    fn cancel(&mut self, timer: &mut Timer);
    /// See [`Context::deadline`].
    fn deadline(&self, timer: &Timer) -> Option<Self::Time>;
}

/// No other crate can name it.
pub trait Sealed {}

/// Implements it by the methods of the same names that `$owner` has.
macro_rules! any_context {
    ($context:ident<$($life:lifetime),*; $model:ident: $bound:ident>, $owner:ident) => {
        impl<$model: $bound> $crate::any_context::Sealed for $context<$($life),*, $model> {}

        impl<$model: $bound> $crate::any_context::AnyContext for $context<$($life),*, $model> {
            type Time = $model::Time;
            type Message = $model::Message;
            const HAS_TIMERS: bool = $model::HAS_TIMERS;

            #[inline]
            fn now(&self) -> Self::Time {
                $owner::now(self)
            }

            #[inline]
            fn seed(&self) -> u64 {
                $owner::seed(self)
            }

            #[inline]
            fn schedule(&mut self, delay: Self::Time, message: Self::Message) {
                $owner::schedule(self, delay, message);
            }

            #[inline]
            fn arm(&mut self, timer: &mut Timer, delay: Self::Time, message: Self::Message) {
                $owner::arm(self, timer, delay, message);
            }

            #[inline]
            fn cancel(&mut self, timer: &mut Timer) {
                $owner::cancel(self, timer);
            }

            #[inline]
            fn deadline(&self, timer: &Timer) -> Option<Self::Time> {
                $owner::deadline(self, timer)
            }
        }
    };
}

any_context!(Context<'_; M: Model>, Context);
any_context!(Init<'_; M: Model>, Context);

#[cfg(feature = "alloc")]
pub(crate) use any_context;
