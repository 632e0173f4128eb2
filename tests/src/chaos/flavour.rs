//! The kinds of time and state that the model comes in.

use crate::subject::{FromUnits, Token};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use valleywarp_core::{
    Context, Incremental, Init, Model, ModelError, PairChange, State, Timer, VecChange,
};

/// The part of a state that is always copied.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Core {
    pub(super) hash: u64,
    pub(super) keys: u32,
    pub(super) timers: [Timer; 2],
}

impl Core {
    pub(super) fn fold(&mut self, word: u64) -> u64 {
        self.hash = (self.hash.rotate_left(27) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
        self.hash
    }
}

/// A type of time and a way to save state.
pub trait Flavour: Sized + Sync + 'static {
    /// The model's time.
    type Time: FromUnits;
    /// The model's state.
    type State: State + Serialize + DeserializeOwned;
    /// Whether that is an `Incremental`.
    const IS_INCREMENTAL: bool;
    /// The model's.
    const HAS_TIMERS: bool = false;
    /// The model's.
    const PRIORITIES: u8 = 1;
    /// A state around `core`.
    fn state<M: Model>(core: Core, token: &Token, context: &Init<M>) -> Self::State;
    /// The core of a state.
    fn core(state: &mut Self::State) -> &mut Core;
    /// Changes the rest of the state, and returns a word that depends on it.
    fn churn<M: Model<State = Self::State>>(
        state: &mut Self::State,
        context: &mut Context<M>,
    ) -> Result<u64, ModelError>;
}

/// Real time, and a state so small that it is copied before every event.
#[derive(Debug)]
pub struct Plain;

impl Flavour for Plain {
    type Time = f64;
    type State = Core;
    const IS_INCREMENTAL: bool = false;

    fn state<M: Model>(core: Core, _: &Token, _: &Init<M>) -> Core {
        core
    }

    fn core(state: &mut Core) -> &mut Core {
        state
    }

    fn churn<M: Model<State = Self::State>>(
        _: &mut Core,
        _: &mut Context<M>,
    ) -> Result<u64, ModelError> {
        Ok(0)
    }
}

/// Ticks, and a `Vec` that is copied.
#[derive(Debug)]
pub struct Copied;

impl Flavour for Copied {
    type Time = u64;
    type State = (Core, Vec<u64>, Token);
    const PRIORITIES: u8 = 3;
    const IS_INCREMENTAL: bool = false;

    fn state<M: Model>(core: Core, token: &Token, _: &Init<M>) -> Self::State {
        (core, Vec::new(), token.clone())
    }

    fn core(state: &mut Self::State) -> &mut Core {
        &mut state.0
    }

    fn churn<M: Model<State = Self::State>>(
        (core, recent, _): &mut Self::State,
        _: &mut Context<M>,
    ) -> Result<u64, ModelError> {
        recent.push(core.hash);
        Ok(if recent.len() > 3 { recent.drain(..).fold(0, u64::wrapping_add) } else { 0 })
    }
}

/// Real time, and allocating stores that are saved incrementally.
#[derive(Debug)]
pub struct Logged;

impl Flavour for Logged {
    type Time = f64;
    type State = Incremental<(Core, Token), (Vec<u64>, BTreeMap<u8, (u64, Token)>)>;
    const IS_INCREMENTAL: bool = true;
    const HAS_TIMERS: bool = true;
    const PRIORITIES: u8 = 2;

    fn state<M: Model>(core: Core, token: &Token, context: &Init<M>) -> Self::State {
        Incremental::new(context, (core, token.clone()), Default::default())
    }

    fn core(state: &mut Self::State) -> &mut Core {
        &mut state.copied.0
    }

    fn churn<M: Model<State = Self::State>>(
        state: &mut Self::State,
        context: &mut Context<M>,
    ) -> Result<u64, ModelError> {
        for _ in 0..context.rng().below(4) {
            let (word, len) = (context.rng().bits() ^ state.copied.0.hash, state.store().0.len());
            let key = (word >> 8) as u8 % 8;
            let change = match word >> 61 {
                0 | 1 if len > 0 => PairChange::First(VecChange::Pop),
                2 if len > 0 => PairChange::First(VecChange::Set(word as usize % len, word)),
                0..=3 => PairChange::First(VecChange::Push(word)),
                4 => PairChange::Second((key, None)),
                _ => PairChange::Second((key, Some((word, state.copied.1.clone())))),
            };
            state.change(context, change)?;
        }
        let (list, map) = state.store();
        Ok(map.values().fold(list.last().copied().unwrap_or(0), |sum, (word, _)| sum ^ word))
    }
}
