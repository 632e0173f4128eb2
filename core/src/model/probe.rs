//! Calling a model's handlers without an engine.

use super::{Change, Context, Init, LpId, Model, ModelError, Ordinal, Origin, Sink, Stream, Time};
use crate::config::OutputMode;
use crate::error::{Cause, Misuse};
use crate::event::{Body, Event, Status};
use crate::key::Key;

/// Something that a handler did, as a [`Probe`] reports it.
#[non_exhaustive]
pub enum Effect<M: Model> {
    /// It sent a message.
    Send {
        /// The receiver.
        to: LpId,
        /// When it arrives.
        time: M::Time,
        /// The message.
        message: M::Message,
    },
    /// It sent a blocking I/O event.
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
        observe: impl FnMut(Effect<M>),
        handler: impl FnOnce(Context<'_, M>) -> Result<R, ModelError>,
    ) -> Result<R, Cause> {
        let origin = Origin {
            key,
            lp: self.lp,
            lp_count: self.model.lp_count(),
            output: OutputMode::Deliver,
        };
        let mut observer = Observer { key, observe, misuse: None };
        let result = handler(Context::new(origin, &mut self.stream, &mut observer));
        match observer.misuse {
            Some(misuse) => Err(Cause::Misuse(misuse)),
            None => result.map_err(Cause::Model),
        }
    }
}

struct Observer<F> {
    key: Key,
    observe: F,
    misuse: Option<Misuse>,
}

impl<M: Model, F: FnMut(Effect<M>)> Sink<M> for Observer<F> {
    fn post(&mut self, Event { key, body }: Event<M>) {
        let time: M::Time = Ordinal::from_ordinal(key.time);
        debug_assert!(time < Time::NEVER);
        (self.observe)(match body {
            Body::Message { target, status: Status::Blocking, message } => {
                Effect::SendBlocking { to: LpId(target), time, message }
            }
            Body::Message { target, message, .. } => {
                Effect::Send { to: LpId(target), time, message }
            }
            Body::Output { record, .. } if key == self.key => Effect::Emit(record),
            Body::Output { record, .. } => Effect::EmitAt(time, record),
            Body::Inverse(_) => return,
        });
    }

    fn log(&mut self, _: Change<M>) -> Result<(), Change<M>> {
        Ok(())
    }

    fn misuse(&mut self, misuse: Misuse) {
        self.misuse.get_or_insert(misuse);
    }

    fn request_stop(&mut self) {
        (self.observe)(Effect::Stop);
    }
}
