//! What `init` can do.

use super::Model;
use super::context::Context;
use super::timer::Timer;
use crate::types::LpId;
use core::fmt;
use core::ops::{Deref, DerefMut};

/// The [`Context`] of [`Model::init`], to which it dereferences.
pub struct Init<'c, M: Model>(pub(crate) Context<'c, M>);

impl<M: Model> fmt::Debug for Init<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Init").field(&self.0).finish()
    }
}

impl<'c, M: Model> Deref for Init<'c, M> {
    type Target = Context<'c, M>;

    #[inline]
    fn deref(&self) -> &Context<'c, M> {
        &self.0
    }
}

impl<M: Model> DerefMut for Init<'_, M> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

// Through `DerefMut` alone, `context.send(context.lp(), ..)` would not pass the borrow checker.
macro_rules! forward {
    ($($method:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[doc = concat!("See [`Context::", stringify!($method), "`].")]
        #[inline(always)]
        pub fn $method(&mut self, $($argument: $type),*) {
            self.0.$method($($argument),*);
        }
    )*};
}

impl<M: Model> Init<'_, M> {
    forward! {
        send(to: LpId, delay: M::Time, message: M::Message);
        send_at(to: LpId, time: M::Time, message: M::Message);
        schedule(delay: M::Time, message: M::Message);
        send_blocking(to: LpId, delay: M::Time, message: M::Message);
        arm(timer: &mut Timer, delay: M::Time, message: M::Message);
        emit(record: M::Output);
        emit_after(delay: M::Time, record: M::Output);
    }

    /// See [`Context::multicast`].
    #[inline(always)]
    pub fn multicast(
        &mut self,
        to: impl IntoIterator<Item: Into<LpId>>,
        delay: M::Time,
        message: M::Message,
    ) where
        M::Message: Clone,
    {
        self.0.multicast(to, delay, message);
    }
}
