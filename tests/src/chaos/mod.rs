//! One model that does everything a model can, in proportions that a seed picks.
//!
//! Each message carries *fuel*, which its children share, so every run drains. Each event is folded
//! into its LP's hash, and the hash steers what follows, so any slip spreads to the final states.

mod flavour;
mod mix;

pub use flavour::{Copied, Core, Flavour, Logged, Plain};
pub use mix::{Delays, Mix, Traffic};

use crate::dice::Dice;
use crate::subject::{FromUnits, Token};
use serde::{Deserialize, Serialize};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};
use valleywarp_core::{Context, Init, LpId, Model, ModelError, Moment, Priority};

/// The most buffers that one event fills.
pub const MOST_BUFFERS_PER_EVENT: u64 = 64;

/// What a message is for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Purpose {
    Wander,
    /// Has a key sent to that LP.
    FetchKey(LpId),
    Key,
    /// Causes no other.
    Echo,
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
        if dice.chance(self.mix.multicast) {
            let (first, delay) =
                (dice.within(0..=self.mix.lps), self.delay(dice) + self.mix.lookahead);
            let message = self.message(Purpose::Echo, 0, dice.bits());
            context.multicast((first..self.mix.lps).take(4), F::Time::from_units(delay), message);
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

    fn work_timers(&self, core: &mut Core, dice: &mut Dice, context: &mut Context<Self>) {
        for _ in (0..3).take_while(|_| F::HAS_TIMERS) {
            if !dice.chance(self.mix.timers) {
                break;
            }
            let timer = &mut core.timers[dice.within(0..=1) as usize];
            match dice.within(0..=5) {
                0 => context.cancel(timer),
                // The timer itself is then cancelled a second time.
                1 => context.cancel(&mut timer.clone()),
                _ => {
                    let delay = F::Time::from_units(self.delay(dice) * dice.pick(&[1.0, 1.0, 5.0]));
                    context.arm(timer, delay, self.message(Purpose::Echo, 0, dice.bits()));
                }
            }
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

    const HAS_TIMERS: bool = F::HAS_TIMERS;
    const PRIORITIES: u8 = F::PRIORITIES;

    fn priority(message: &Message) -> Priority {
        Priority((message.word >> 20) as u8 % F::PRIORITIES)
    }

    fn lp_count(&self) -> u32 {
        self.mix.lps
    }

    fn lookahead(&self) -> F::Time {
        F::Time::from_units(self.mix.lookahead)
    }

    fn init(&self, context: &mut Init<Self>) -> Result<F::State, ModelError> {
        let dice = &mut Dice::new(context.rng().bits());
        // Those beyond a failing `init` then overfill the arena that was sized by its run.
        let more = if self.mix.init_failure > 0.0 { 25 } else { 0 };
        (0..self.mix.start_events).for_each(|_| self.send(self.mix.fuel, dice, context));
        (0..more).for_each(|_| self.send(2, dice, context));
        self.emit(dice, context);
        if dice.chance(4.0 * self.mix.failure + self.mix.init_failure) {
            self.fail(dice, context)?;
        }
        let mut core = Core { hash: dice.bits(), keys: 0, timers: Default::default() };
        self.work_timers(&mut core, dice, context);
        Ok(F::state(core, &self.token, context))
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
            Purpose::Wander => {
                self.wander(message.fuel, dice, context);
                self.work_timers(core, dice, context);
            }
            Purpose::FetchKey(target) => {
                context.send(
                    target,
                    F::Time::from_units(self.mix.lookahead),
                    self.message(Purpose::Key, 0, 0),
                );
            }
            Purpose::Echo => {}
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
