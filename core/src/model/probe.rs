//! Calling a model's handlers without an engine.

use super::Model;
use super::context::Context;
use super::environment::{Destination, Effects, Environment, KernelState, Logging, Observed};
use super::event::{Body, Event, Status};
use super::init::Init;
use super::timer::Timer;
use crate::config::OutputMode;
use crate::types::{AsOrdinal, Cause, Key, LpId, ModelError, Ordinal};
use core::fmt;

/// Something that a handler did, as a [`Probe`] reports it.
#[non_exhaustive]
#[doc(alias = "mock context")]
pub enum Effect<M: Model> {
    /// It sent a message.
    #[non_exhaustive]
    Send {
        /// The receiver.
        to: LpId,
        /// When it arrives.
        time: M::Time,
        /// The message.
        message: M::Message,
    },
    /// It sent a blocking I/O event.
    #[non_exhaustive]
    SendBlocking {
        /// The receiver.
        to: LpId,
        /// When it arrives.
        time: M::Time,
        /// The message.
        message: M::Message,
    },
    /// It called [`Context::emit`].
    Emit(M::Output),
    /// It called [`Context::emit_after`], which gave this time.
    EmitAt(M::Time, M::Output),
    /// It asked to stop.
    Stop,
    /// It armed a timer.
    #[non_exhaustive]
    Arm {
        /// The timer, as that left it.
        timer: Timer,
        /// When it is due.
        time: M::Time,
        /// Its message.
        message: M::Message,
    },
    /// It cancelled a timer whose time had not passed, or armed it again.
    Cancel(Timer),
}

impl<M: Model<Message: fmt::Debug, Output: fmt::Debug>> fmt::Debug for Effect<M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, to, time, message) = match self {
            Self::Send { to, time, message } => ("Send", to, time, message),
            Self::SendBlocking { to, time, message } => ("SendBlocking", to, time, message),
            Self::Emit(record) => return formatter.debug_tuple("Emit").field(record).finish(),
            Self::EmitAt(time, record) => {
                return formatter.debug_tuple("EmitAt").field(time).field(record).finish();
            }
            Self::Stop => return formatter.write_str("Stop"),
            Self::Arm { timer, time, message } => {
                return formatter
                    .debug_struct("Arm")
                    .field("timer", timer)
                    .field("time", time)
                    .field("message", message)
                    .finish();
            }
            Self::Cancel(timer) => return formatter.debug_tuple("Cancel").field(timer).finish(),
        };
        formatter
            .debug_struct(name)
            .field("to", to)
            .field("time", time)
            .field("message", message)
            .finish()
    }
}

impl<M: Model<Message: PartialEq, Output: PartialEq>> PartialEq for Effect<M> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Send { to, time, message },
                Self::Send { to: other_to, time: other_time, message: other_message },
            )
            | (
                Self::SendBlocking { to, time, message },
                Self::SendBlocking { to: other_to, time: other_time, message: other_message },
            ) => to == other_to && time == other_time && message == other_message,
            (Self::Emit(record), Self::Emit(other_record)) => record == other_record,
            (Self::EmitAt(time, record), Self::EmitAt(other_time, other_record)) => {
                time == other_time && record == other_record
            }
            (Self::Stop, Self::Stop) => true,
            // A timer holds its time.
            (
                Self::Arm { timer, message, .. },
                Self::Arm { timer: other_timer, message: other_message, .. },
            ) => timer == other_timer && message == other_message,
            (Self::Cancel(timer), Self::Cancel(other_timer)) => timer == other_timer,
            _ => false,
        }
    }
}

/// One LP on a test bench: it runs the model's handlers and reports their effects. Use it for unit
/// tests, or to write an executor of your own.
///
/// ```
/// # use valleywarp_core::*;
/// # struct Echo;
/// # impl Model for Echo {
/// #     type Time = u64; type State = (); type Message = u8; type Output = ();
/// #     fn lp_count(&self) -> u32 { 1 }
/// #     fn init(&self, _: &mut Init<Self>) -> Result<(), ModelError> { Ok(()) }
/// #     fn handle(&self, _: &mut (), message: &u8, context: &mut Context<Self>) -> Result<(), ModelError> {
/// #         Ok(context.schedule(5, *message))
/// #     }
/// # }
/// let mut probe = Probe::new(&Echo, LpId(0), 1);
/// let mut state = probe.init(|_| {})?;
/// let mut effects = Vec::new();
/// probe.handle(&mut state, 10, None, &42, |effect| effects.push(effect))?;
/// assert!(matches!(effects[..], [Effect::Send { time: 15, message: 42, .. }]));
/// # Ok::<(), Cause>(())
/// ```
#[doc(alias = "test harness")]
pub struct Probe<'m, M> {
    model: &'m M,
    lookahead: Ordinal,
    seed: u64,
    lp: LpId,
    kernel_state: KernelState,
}

impl<M> fmt::Debug for Probe<'_, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Probe").field("lp", &self.lp).finish_non_exhaustive()
    }
}

impl<'m, M: Model> Probe<'m, M> {
    /// An LP as it is before `init`, in a run with this seed.
    pub fn new(model: &'m M, lp: LpId, seed: u64) -> Self {
        Self {
            model,
            lookahead: Ordinal::or_zero(model.lookahead()),
            seed,
            lp,
            kernel_state: KernelState::new(seed, lp),
        }
    }

    /// Calls [`Model::init`], and shows `observe` each effect in the order of the calls.
    ///
    /// # Errors
    /// The model's own error, or its first [`Misuse`](crate::Misuse) of the context.
    pub fn init(&mut self, observe: impl FnMut(Effect<M>)) -> Result<M::State, Cause> {
        let model = self.model;
        self.call(Key::init(self.lp), observe, |context| {
            model.init(&mut Init(context)).map_err(Cause::Model)
        })
    }

    /// The same, with a `guard` that turns a panic into its message. A misuse before it stands.
    pub(crate) fn init_guarded(
        &mut self,
        observe: impl FnMut(Effect<M>),
        guard: impl FnOnce(
            &mut dyn FnMut() -> Result<(), ModelError>,
        ) -> Result<Result<(), ModelError>, ModelError>,
    ) -> Result<(), Cause> {
        let model = self.model;
        self.call(Key::init(self.lp), observe, |context| {
            let mut context = Init(context);
            guard(&mut || model.init(&mut context).map(drop))
                .map_err(Cause::Panic)?
                .map_err(Cause::Model)
        })
    }

    /// Calls [`Model::handle`] as for an event at `now`, and shows `observe` each effect.
    ///
    /// # Errors
    /// As for [`init`](Self::init); also a `now` that no event can have.
    pub fn handle(
        &mut self,
        state: &mut M::State,
        now: M::Time,
        sender: Option<LpId>,
        message: &M::Message,
        observe: impl FnMut(Effect<M>),
    ) -> Result<(), Cause> {
        let time = now.after(Ordinal::ZERO).map_err(Cause::Misuse)?;
        let key = Key {
            time,
            depth: 1,
            sender: sender.map_or(Key::OUTSIDE, |lp| lp.0),
            sequence: u64::MAX,
        };
        let model = self.model;
        self.call(key, observe, |mut context| {
            model.handle(state, message, &mut context).map_err(Cause::Model)
        })
    }

    fn call<R>(
        &mut self,
        key: Key,
        mut observe: impl FnMut(Effect<M>),
        handler: impl FnOnce(Context<'_, M>) -> Result<R, Cause>,
    ) -> Result<R, Cause> {
        let lp_count = self.model.lp_count();
        let mut environment = Environment::new(
            lp_count,
            M::Time::from_ordinal(self.lookahead),
            self.seed,
            OutputMode::Deliver,
            Logging::Off,
        );
        let mut effects = Effects::default();
        let mut report = |event| {
            if let Some(effect) = effect_of(event, key) {
                observe(effect);
            }
        };
        let result = handler(Context {
            key: &key,
            lp: self.lp,
            kernel_state: &mut self.kernel_state,
            environment: &mut environment,
            effects: &mut effects,
            destination: Destination::Probe(&mut report),
        });
        if effects.wants_stop {
            observe(Effect::Stop);
        }
        match environment.cause {
            Some(misuse) => Err(misuse),
            None => result,
        }
    }
}

fn effect_of<M: Model>(observed: Observed<M>, parent: Key) -> Option<Effect<M>> {
    let Event { key, body } = match observed {
        Observed::Event(event) => event,
        Observed::Cancel(timer) => return Some(Effect::Cancel(timer)),
    };
    let time = M::Time::from_ordinal(key.time);
    match body {
        Body::Message { is_timer: true, message, .. } => {
            Some(Effect::Arm { timer: Timer::of(&key), time, message })
        }
        Body::Message { target, status: Status::Blocking, message, .. } => {
            Some(Effect::SendBlocking { to: target.id(), time, message })
        }
        Body::Message { target, message, .. } => {
            Some(Effect::Send { to: target.id(), time, message })
        }
        Body::Output { record, .. } if key == parent => Some(Effect::Emit(record)),
        Body::Output { record, .. } => Some(Effect::EmitAt(time, record)),
        Body::Inverse(_) | Body::Withdrawal { .. } => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Idle;

    impl Model for Idle {
        type Time = u64;
        type State = ();
        type Message = u8;
        type Output = u8;

        fn lp_count(&self) -> u32 {
            2
        }

        fn init(&self, _: &mut Init<Self>) -> Result<(), ModelError> {
            Ok(())
        }

        fn handle(&self, _: &mut (), _: &u8, _: &mut Context<Self>) -> Result<(), ModelError> {
            Ok(())
        }
    }

    #[test]
    fn effects_are_equal_only_in_kind_and_in_every_field() {
        let effects: [Effect<Idle>; 16] = [
            Effect::Send { to: LpId(0), time: 0, message: 0 },
            Effect::Send { to: LpId(1), time: 0, message: 0 },
            Effect::Send { to: LpId(0), time: 1, message: 0 },
            Effect::Send { to: LpId(0), time: 0, message: 1 },
            Effect::SendBlocking { to: LpId(0), time: 0, message: 0 },
            Effect::Emit(0),
            Effect::Emit(1),
            Effect::EmitAt(0, 0),
            Effect::EmitAt(1, 0),
            Effect::EmitAt(0, 1),
            Effect::Stop,
            Effect::Arm { timer: Timer::default(), time: 0, message: 0 },
            Effect::Arm { timer: Timer::default(), time: 0, message: 1 },
            Effect::Arm { timer: Timer::of(&Key::ZERO), time: 0, message: 0 },
            Effect::Cancel(Timer::default()),
            Effect::Cancel(Timer::of(&Key::ZERO)),
        ];
        for (index, effect) in effects.iter().enumerate() {
            for (other_index, other) in effects.iter().enumerate() {
                assert_eq!(effect == other, index == other_index, "{effect:?}, {other:?}");
            }
        }
    }
}
