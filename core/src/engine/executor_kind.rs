//! Which executor an engine gets.

use crate::model::Model;
use crate::sequential::Checker;
use core::fmt;
use serde::Serialize;
#[cfg(feature = "alloc")]
use serde::de::DeserializeOwned;

/// The choice between [`Engine::new`](crate::Engine::new) and its siblings, as a value.
pub struct ExecutorKind<M: Model>(pub(super) Kind<M>);

pub(super) enum Kind<M: Model> {
    TimeWarp,
    OnOneWorker(Option<Checker<M>>),
}

impl<M: Model> ExecutorKind<M> {
    /// That of [`Engine::new`](crate::Engine::new).
    pub const TIME_WARP: Self = Self(Kind::TimeWarp);
    /// That of [`Engine::sequential`](crate::Engine::sequential).
    pub const SEQUENTIAL: Self = Self(Kind::OnOneWorker(None));

    /// That of [`Engine::checking`](crate::Engine::checking).
    pub fn checking() -> Self
    where
        M: Model<State: Serialize, Message: Serialize, Output: Serialize>,
    {
        Self(Kind::OnOneWorker(Some(Checker::new())))
    }

    /// [`checking`](Self::checking), which also runs each event on a state and a message that were saved
    /// and read back, as after a restore.
    #[cfg(feature = "alloc")]
    pub fn checking_restores() -> Self
    where
        M: Model<
                State: Serialize + DeserializeOwned,
                Message: Serialize + DeserializeOwned,
                Output: Serialize + DeserializeOwned,
            >,
    {
        Self(Kind::OnOneWorker(Some(Checker::with_restores())))
    }

    /// Whether it has one worker, whatever the settings say.
    pub fn has_one_worker(&self) -> bool {
        matches!(self.0, Kind::OnOneWorker(_))
    }
}

impl<M: Model> fmt::Debug for ExecutorKind<M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.0 {
            Kind::TimeWarp => "TimeWarp",
            Kind::OnOneWorker(None) => "Sequential",
            Kind::OnOneWorker(Some(_)) => "Checking",
        })
    }
}
