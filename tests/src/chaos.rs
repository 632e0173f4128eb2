//! One model that does everything a model can, in proportions that a seed picks.
//!
//! Each message carries *fuel*, which its children share, so every run drains. Each event is folded
//! into its LP's hash, and the hash steers what follows, so any slip spreads to the final states.

use crate::dice::Dice;
use crate::subject::{FromUnits, Token};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};
use valleywarp_core::{
    Context, Incremental, Init, LpId, Model, ModelError, Moment, PairChange, State, VecChange,
};

/// The most buffers that one event fills.
pub const MOST_BUFFERS_PER_EVENT: u64 = 64;

/// How long messages take. The mean is about one unit of time.
#[derive(Clone, Copy, Debug)]
pub enum Delays {
    /// One unit: all events tie.
    Constant,
    /// One or two units.
    Whole,
    /// Exponential.
    Exponential,
    /// Over six orders of magnitude.
    Skewed,
}

/// Where messages go.
#[derive(Clone, Copy, Debug)]
pub enum Traffic {
    /// Anywhere.
    Uniform,
    /// Mostly to the sender itself.
    Local,
    /// To the next LP.
    Ring,
    /// Down to LP 0, so that the population moves to one worker.
    Funnel,
}

/// What the model does. The fractions are chances for each event or send.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Mix {
    pub lps: u32,
    pub start_events: u32,
    pub fuel: u32,
    pub delays: Delays,
    pub traffic: Traffic,
    /// Added to the delay of each message to another LP. It is whole, so that ticks can hold it.
    pub lookahead: f64,
    pub widest_fan_out: u32,
    pub fan_out: f64,
    pub zero_delay: f64,
    pub far_future: f64,
    pub output: f64,
    pub blocking: f64,
    /// Sets up a failure that only speculation can meet.
    pub trap: f64,
    pub failure: f64,
    /// A further chance that an `init` fails.
    pub init_failure: f64,
    pub stop: f64,
}

impl Mix {
    /// A run of about that many events at most.
    pub fn pick(dice: &mut Dice, events: u32) -> Self {
        let lps = dice.pick(&[1, 2, 3, 5, 8, 8, 13, 24, 40]);
        let start_events = dice.pick(&[1, 1, 2, 4, 8]);
        let per_event = 1.0 / f64::from(events);
        Self {
            lps,
            start_events,
            fuel: (events / (lps * start_events)).max(2),
            delays: dice.pick(&[
                Delays::Constant,
                Delays::Whole,
                Delays::Exponential,
                Delays::Exponential,
                Delays::Skewed,
            ]),
            traffic: dice.pick(&[
                Traffic::Uniform,
                Traffic::Uniform,
                Traffic::Local,
                Traffic::Ring,
                Traffic::Funnel,
            ]),
            lookahead: dice.pick(&[0.0, 0.0, 0.0, 1.0, 3.0]),
            widest_fan_out: dice.pick(&[2, 3, 8, 40]),
            fan_out: dice.pick(&[0.0, 0.02, 0.1, 0.4]),
            zero_delay: dice.pick(&[0.0, 0.0, 0.1, 0.5, 1.0]),
            far_future: dice.pick(&[0.0, 0.0, 0.02]),
            output: dice.pick(&[0.0, 0.05, 0.6]),
            blocking: dice.pick(&[0.0, 0.0, 0.01, 0.1]),
            trap: dice.pick(&[0.0, 0.05, 0.2]),
            failure: dice.maybe(0.15, &[per_event, 3.0 * per_event]).unwrap_or(0.0),
            init_failure: dice.maybe(0.06, &[0.1, 0.2]).unwrap_or(0.0),
            stop: dice.maybe(0.25, &[per_event, 5.0 * per_event]).unwrap_or(0.0),
        }
    }

    /// Roughly the time for which the run is busy.
    pub fn span(&self) -> f64 {
        let generations = f64::from(self.fuel).min(4.0 / (self.fan_out + 0.01));
        generations * (1.0 - self.zero_delay + self.lookahead) + 2.0
    }
}

/// What a message is for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Purpose {
    Wander,
    /// Has a key sent to that LP.
    FetchKey(LpId),
    Key,
    /// Fails without a key. In a sequential run the key is always there first.
    Door,
}

/// The message.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Message {
    purpose: Purpose,
    fuel: u32,
    word: u64,
    /// Whether it has been through `blocking_io`.
    is_read: bool,
    token: Token,
}

/// The part of a state that is always copied.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Core {
    hash: u64,
    keys: u32,
}

impl Core {
    fn fold(&mut self, word: u64) -> u64 {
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
    /// A state around `core`.
    fn state(core: Core, token: &Token, context: &Init<Chaos<Self>>) -> Self::State;
    /// The core of a state.
    fn core(state: &mut Self::State) -> &mut Core;
    /// Changes the rest of the state, and returns a word that depends on it.
    fn churn(
        state: &mut Self::State,
        context: &mut Context<Chaos<Self>>,
    ) -> Result<u64, ModelError>;
}

/// Real time, and a state so small that it is copied before every event.
#[derive(Debug)]
pub struct Plain;

impl Flavour for Plain {
    type Time = f64;
    type State = Core;
    const IS_INCREMENTAL: bool = false;

    fn state(core: Core, _: &Token, _: &Init<Chaos<Self>>) -> Core {
        core
    }

    fn core(state: &mut Core) -> &mut Core {
        state
    }

    fn churn(_: &mut Core, _: &mut Context<Chaos<Self>>) -> Result<u64, ModelError> {
        Ok(0)
    }
}

/// Ticks, and a `Vec` that is copied.
#[derive(Debug)]
pub struct Copied;

impl Flavour for Copied {
    type Time = u64;
    type State = (Core, Vec<u64>, Token);
    const IS_INCREMENTAL: bool = false;

    fn state(core: Core, token: &Token, _: &Init<Chaos<Self>>) -> Self::State {
        (core, Vec::new(), token.clone())
    }

    fn core(state: &mut Self::State) -> &mut Core {
        &mut state.0
    }

    fn churn(
        (core, recent, _): &mut Self::State,
        _: &mut Context<Chaos<Self>>,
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

    fn state(core: Core, token: &Token, context: &Init<Chaos<Self>>) -> Self::State {
        Incremental::new(context, (core, token.clone()), Default::default())
    }

    fn core(state: &mut Self::State) -> &mut Core {
        &mut state.copied.0
    }

    fn churn(
        state: &mut Self::State,
        context: &mut Context<Chaos<Self>>,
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

/// The model. Each run needs one of its own, since blocking I/O reads a counter in it.
#[derive(Debug)]
pub struct Chaos<F> {
    mix: Mix,
    token: Token,
    reads: AtomicU64,
    /// Calls of `handle` for what was read. Nothing in the model depends on it.
    reads_handled: AtomicU64,
    flavour: PhantomData<F>,
}

impl<F: Flavour> Chaos<F> {
    /// Every message and record, and every state but a plain one, holds a clone of `token`.
    pub fn new(mix: Mix, token: &Token) -> Self {
        Self {
            mix,
            token: token.clone(),
            reads: AtomicU64::new(0),
            reads_handled: AtomicU64::new(0),
            flavour: PhantomData,
        }
    }

    /// How often the handler of a blocking I/O event has been called again.
    pub fn repeated_reads(&self) -> u64 {
        // Relaxed: the run is over.
        self.reads_handled
            .load(Ordering::Relaxed)
            .saturating_sub(self.reads.load(Ordering::Relaxed))
    }

    /// A message to inject.
    pub fn outside_message(&self, word: u64) -> Message {
        self.message(Purpose::Wander, 12, word)
    }

    fn message(&self, purpose: Purpose, fuel: u32, word: u64) -> Message {
        Message { purpose, fuel, word, is_read: false, token: self.token.clone() }
    }

    fn delay(&self, dice: &mut Dice) -> f64 {
        match self.mix.delays {
            _ if dice.chance(self.mix.zero_delay) => 0.0,
            _ if dice.chance(self.mix.far_future) => 1e9 * dice.fraction(),
            Delays::Constant => 1.0,
            Delays::Whole => dice.within(1..=2).into(),
            Delays::Exponential => -(1.0 - dice.fraction()).ln(),
            Delays::Skewed => dice.fraction() * dice.pick(&[1e-5, 1e-2, 1.0, 10.0]),
        }
    }

    fn receiver(&self, LpId(from): LpId, dice: &mut Dice) -> LpId {
        LpId(match self.mix.traffic {
            Traffic::Local if dice.chance(0.85) => from,
            Traffic::Uniform | Traffic::Local => dice.within(0..=self.mix.lps - 1),
            Traffic::Ring => (from + 1) % self.mix.lps,
            Traffic::Funnel => dice.within(0..=from / 2),
        })
    }

    fn send(&self, fuel: u32, dice: &mut Dice, context: &mut Context<Self>) {
        let (to, delay) = (self.receiver(context.lp(), dice), self.delay(dice));
        let delay = if to == context.lp() { delay } else { delay + self.mix.lookahead };
        let message = self.message(Purpose::Wander, fuel, dice.bits());
        if dice.chance(self.mix.blocking) {
            context.send_blocking(to, F::Time::from_units(delay), message);
        } else {
            context.send(to, F::Time::from_units(delay), message);
        }
    }

    fn wander(&self, fuel: u32, dice: &mut Dice, context: &mut Context<Self>) {
        let widest = if dice.chance(self.mix.fan_out) { self.mix.widest_fan_out } else { 1 };
        let mut fuel = fuel.saturating_sub(1);
        for left in (1..=dice.within(1..=widest).min(fuel)).rev() {
            let share = fuel / left;
            self.send(share, dice, context);
            fuel -= share;
        }
        if dice.chance(self.mix.trap) {
            let [helper, target] = [(); 2].map(|()| LpId(dice.within(0..=self.mix.lps - 1)));
            let (fetch, door) = (Purpose::FetchKey(target), Purpose::Door);
            let lookahead = self.mix.lookahead;
            context.send(helper, F::Time::from_units(1.0 + lookahead), self.message(fetch, 0, 0));
            context.send(
                target,
                F::Time::from_units(2.0 + 2.0 * lookahead),
                self.message(door, 0, dice.bits()),
            );
        }
    }

    fn emit(&self, dice: &mut Dice, context: &mut Context<Self>) {
        for _ in 0..3 {
            if !dice.chance(self.mix.output) {
                break;
            }
            let record = (dice.bits(), self.token.clone());
            if dice.chance(0.3) {
                context.emit_after(F::Time::from_units(self.delay(dice)), record);
            } else {
                context.emit(record);
            }
        }
    }

    fn fail(&self, dice: &mut Dice, context: &mut Context<Self>) -> Result<(), ModelError> {
        let (message, lp) = (self.outside_message(0), context.lp());
        match dice.within(0..=6) {
            0 => context.send(LpId(self.mix.lps), F::Time::from_units(1.0), message),
            1 => context.send(lp, F::Time::from_units(f64::INFINITY), message),
            2 if context.now() > F::Time::from_units(0.0) => {
                context.send_at(lp, F::Time::from_units(0.0), message);
            }
            3 | 4 if self.mix.lookahead > 0.0 && self.mix.lps > 1 => {
                let other = LpId((lp.0 + 1) % self.mix.lps);
                if dice.chance(0.5) {
                    context.send(other, F::Time::from_units(self.mix.lookahead - 1.0), message);
                } else {
                    context.send_at(other, context.now(), message);
                }
            }
            _ => return Err(error_or_panic(dice.bits())),
        }
        Ok(())
    }
}

fn error_or_panic(word: u64) -> ModelError {
    if word & 2 == 0 {
        // Unlike `panic!`, this does not call the hook that prints.
        std::panic::resume_unwind(Box::new(format!("panic {word}")));
    }
    ModelError::new(format_args!("error {word}"))
}

impl<F: Flavour> Model for Chaos<F> {
    type Time = F::Time;
    type State = F::State;
    type Message = Message;
    type Output = (u64, Token);

    fn lp_count(&self) -> u32 {
        self.mix.lps
    }

    fn lookahead(&self) -> F::Time {
        F::Time::from_units(self.mix.lookahead)
    }

    fn init(&self, context: &mut Init<Self>) -> Result<F::State, ModelError> {
        let dice = &mut Dice::new(context.rng().bits());
        // Those beyond a failing `init` then overfill the arena that was sized by its run.
        let more = if self.mix.init_failure > 0.0 { 10 } else { 0 };
        for _ in 0..self.mix.start_events + more {
            self.send(self.mix.fuel, dice, context);
        }
        self.emit(dice, context);
        if dice.chance(4.0 * self.mix.failure + self.mix.init_failure) {
            self.fail(dice, context)?;
        }
        Ok(F::state(Core { hash: dice.bits(), keys: 0 }, &self.token, context))
    }

    fn handle(
        &self,
        state: &mut F::State,
        message: &Message,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        // Relaxed: a statistic.
        self.reads_handled.fetch_add(message.is_read.into(), Ordering::Relaxed);
        let stored = F::churn(state, context)?;
        let core = F::core(state);
        core.fold(message.word ^ stored);
        core.fold(valleywarp_core::Time::value(context.now()).to_f64().to_bits());
        core.fold(context.sender().map_or(u64::MAX, |lp| lp.0.into()));
        let dice = &mut Dice::new(core.fold(context.rng().bits()));
        self.emit(dice, context);
        match message.purpose {
            Purpose::Wander => self.wander(message.fuel, dice, context),
            Purpose::FetchKey(target) => {
                context.send(
                    target,
                    F::Time::from_units(self.mix.lookahead),
                    self.message(Purpose::Key, 0, 0),
                );
            }
            Purpose::Key => core.keys += 1,
            Purpose::Door if core.keys > 0 => core.keys -= 1,
            Purpose::Door if dice.chance(0.2) => context.request_stop(),
            Purpose::Door => self.fail(dice, context)?,
        }
        if dice.chance(self.mix.stop) {
            context.request_stop();
        }
        if dice.chance(self.mix.failure) { self.fail(dice, context) } else { Ok(()) }
    }

    fn blocking_io(
        &self,
        state: &F::State,
        message: &mut Message,
        _: Moment<F::Time>,
    ) -> Result<(), ModelError> {
        // A call too many, out of turn or on a speculative state changes all that follows.
        // Relaxed: the kernel has to order the calls.
        let read = (self.reads.fetch_add(1, Ordering::Relaxed), message.word, state);
        message.word = crate::fingerprint(&read)
            .to_string()
            .bytes()
            .fold(0, |word, digit| word.rotate_left(4) ^ u64::from(digit));
        message.is_read = true;
        let fails = Dice::new(message.word).chance(8.0 * self.mix.failure);
        if fails { Err(error_or_panic(message.word)) } else { Ok(()) }
    }

    fn finish(&self, state: &mut F::State, moment: Moment<F::Time>) -> Result<(), ModelError> {
        let time = valleywarp_core::Time::value(moment.time).to_f64();
        let hash = F::core(state).fold(time.to_bits() ^ u64::from(moment.lp.0));
        let fails = Dice::new(hash).chance(8.0 * self.mix.failure);
        if fails { Err(error_or_panic(hash)) } else { Ok(()) }
    }
}
