//! Calling a model's handlers without an engine.

use super::{
    Context, Effects, Init, Logging, LpId, Model, ModelError, Ordinal, Setting, Sink, Stream,
};
use crate::config::OutputMode;
use crate::error::Cause;
use crate::event::{Body, Event, Status};
use crate::key::Key;

/// Something that a handler did, as a [`Probe`] reports it.
#[non_exhaustive]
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
pub struct Probe<'m, M> {
    model: &'m M,
    lp: LpId,
    stream: Stream,
}

impl<'m, M: Model> Probe<'m, M> {
    /// An LP as it is before `init`, in a run with this seed.
    pub fn new(model: &'m M, lp: LpId, seed: u64) -> Self {
        Self { model, lp, stream: Stream::new(seed, lp) }
    }

    /// Calls [`Model::init`].
    pub fn init(&mut self, observe: impl FnMut(Effect<M>)) -> Result<M::State, Cause> {
        let model = self.model;
        self.call(Key::init(self.lp), observe, |context| model.init(&mut Init(context)))
    }

    /// Calls [`Model::handle`].
    pub fn handle(
        &mut self,
        state: &mut M::State,
        now: M::Time,
        sender: Option<LpId>,
        message: &M::Message,
        observe: impl FnMut(Effect<M>),
    ) -> Result<(), Cause> {
        let time = now.after(0).map_err(Cause::Misuse)?;
        let key = Key {
            time,
            depth: 1,
            sender: sender.map_or(Key::OUTSIDE, |lp| lp.0),
            sequence: u64::MAX,
        };
        let model = self.model;
        self.call(key, observe, |mut context| model.handle(state, message, &mut context))
    }

    fn call<R>(
        &mut self,
        key: Key,
        mut observe: impl FnMut(Effect<M>),
        handler: impl FnOnce(Context<'_, M>) -> Result<R, ModelError>,
    ) -> Result<R, Cause> {
        let lp_count = self.model.lp_count();
        let mut setting =
            Setting { lp_count, output: OutputMode::Deliver, logging: Logging::Off, cause: None };
        let mut effects = Effects::default();
        let sink =
            Sink::Probe(&mut |event| effect_of(event, key).into_iter().for_each(&mut observe));
        let (lp, stream) = (self.lp, &mut self.stream);
        let result = handler(Context {
            key: &key,
            lp,
            stream,
            setting: &mut setting,
            effects: &mut effects,
            sink,
        });
        if effects.wants_stop {
            observe(Effect::Stop);
        }
        setting.cause.map_or(result.map_err(Cause::Model), Err)
    }
}

fn effect_of<M: Model>(Event { key, body }: Event<M>, parent: Key) -> Option<Effect<M>> {
    let time = M::Time::from_ordinal(key.time);
    match body {
        Body::Message { target, status: Status::Blocking, message } => {
            Some(Effect::SendBlocking { to: LpId(target), time, message })
        }
        Body::Message { target, message, .. } => {
            Some(Effect::Send { to: LpId(target), time, message })
        }
        Body::Output { record, .. } if key == parent => Some(Effect::Emit(record)),
        Body::Output { record, .. } => Some(Effect::EmitAt(time, record)),
        Body::Inverse(_) => None,
    }
}
