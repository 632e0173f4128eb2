//! The plainest executor there can be. It has its own order, queue and rules for stopping, and
//! reaches the model only through [`Probe`].

use crate::subject::{Subject, catch, fingerprint};
use std::cmp::Ordering;
use std::collections::{BTreeMap, HashMap};
use valleywarp_core::{
    Cause, Digest, Effect, LpId, Moment, OutputMode, Priority, Probe, RunError, StopReason,
    Summary, Time, TimeValue, Timer,
};

/// The sender of an injected event, which sorts after every LP.
const OUTSIDE: u64 = u64::MAX;

/// The documented order of events, compared field by field.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Turn<T> {
    time: T,
    /// The last priority among the event and its ancestors of the same time.
    phase: Priority,
    depth: u64,
    priority: Priority,
    sender: u64,
    sends: u64,
}

impl<T> Turn<T> {
    /// That of an event with no ancestor of the same time.
    fn first(time: T, priority: Priority, sender: u64, sends: u64) -> Self {
        Self { time, phase: priority, depth: 0, priority, sender, sends }
    }
}

impl<T: Time> Eq for Turn<T> {}

impl<T: Time> Ord for Turn<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        let fields = |it: &Self| (it.time, it.phase, it.depth, it.priority, it.sender, it.sends);
        fields(self).partial_cmp(&fields(other)).expect("no time is NaN")
    }
}

impl<T: Time> PartialOrd for Turn<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The records of one event share its turn, and go in the order of emission.
type RecordTurn<T> = (Turn<T>, usize);

struct PendingEvent<M: Subject> {
    to: LpId,
    message: M::Message,
    is_blocking: bool,
}

/// A record of output, with its LP and time.
pub type Record<T> = (Moment<T>, Digest);

/// Why and when a run stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop<T> {
    /// Why.
    pub reason: StopReason,
    /// The committed time.
    pub time: T,
    /// Whether events at that time may have been handled.
    pub includes_time: bool,
    /// How many events are committed.
    pub events: u64,
    /// The events and delayed records that are left.
    pub pending: u64,
}

impl<T: Time> From<&Summary<T>> for Stop<T> {
    fn from(summary: &Summary<T>) -> Self {
        Self {
            reason: summary.stop_reason,
            time: summary.committed_time,
            includes_time: summary.includes_committed_time,
            events: summary.counters.committed_events(),
            pending: summary.pending_events,
        }
    }
}

/// Why and where a run failed.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// The LP at fault.
    pub lp: Option<LpId>,
    /// The time.
    pub time: TimeValue,
    /// What happened.
    pub cause: Cause,
}

impl From<RunError> for Failure {
    fn from(RunError { lp, time, cause, .. }: RunError) -> Self {
        Self { lp, time, cause }
    }
}

/// A sequential run in two `BTreeMap`s.
pub struct Naive<'m, M: Subject> {
    model: &'m M,
    /// Each LP's probe and count of sends.
    lps: Vec<(Probe<'m, M>, u64)>,
    states: Vec<M::State>,
    events: BTreeMap<Turn<M::Time>, PendingEvent<M>>,
    timers: HashMap<Timer, Turn<M::Time>>,
    records: BTreeMap<RecordTurn<M::Time>, Record<M::Time>>,
    output: Vec<Record<M::Time>>,
    mode: OutputMode,
    sink_capacity: usize,
    handled: u64,
    injected: u64,
    last_event_time: Option<M::Time>,
    /// The time of the last event or record.
    latest: M::Time,
    peak: usize,
}

impl<'m, M: Subject> Naive<'m, M> {
    /// A run that has not started.
    pub fn new(model: &'m M, seed: u64, mode: OutputMode) -> Self {
        Self {
            model,
            lps: (0..model.lp_count()).map(|lp| (Probe::new(model, LpId(lp), seed), 0)).collect(),
            states: Vec::new(),
            events: BTreeMap::new(),
            timers: HashMap::new(),
            records: BTreeMap::new(),
            output: Vec::new(),
            mode,
            sink_capacity: usize::MAX,
            handled: 0,
            injected: 0,
            last_event_time: None,
            latest: Time::ZERO,
            peak: 0,
        }
    }

    /// Has the sink refuse all records after that many.
    pub fn with_sink_capacity(self, sink_capacity: usize) -> Self {
        Self { sink_capacity, ..self }
    }

    /// The states, in LP order.
    pub fn states(&self) -> &[M::State] {
        &self.states
    }

    /// What the sink has taken.
    pub fn output(&self) -> &[Record<M::Time>] {
        &self.output
    }

    /// The most events and records that have been queued at once. With timers, the engine may keep half
    /// as many cancelled ones again, and a few.
    pub fn peak(&self) -> usize {
        self.peak + if M::HAS_TIMERS { self.peak / 2 + 64 } else { 0 }
    }

    /// The time of the last event handled.
    pub fn last_event_time(&self) -> Option<M::Time> {
        self.last_event_time
    }

    /// The next event's sender and how many messages that had sent before it, unless it is from
    /// outside.
    pub fn next_send(&self) -> Option<(u64, u64)> {
        let turn = self.next_turn().filter(|turn| turn.sender != OUTSIDE)?;
        Some((turn.sender, turn.sends - 1))
    }

    /// Adds an event from outside.
    pub fn inject(&mut self, to: LpId, time: M::Time, message: M::Message) {
        let turn = Turn::first(time, M::priority(&message), OUTSIDE, self.injected);
        self.injected += 1;
        self.events.insert(turn, PendingEvent { to, message, is_blocking: false });
    }

    /// Handles the events before `end`.
    pub fn advance_to(&mut self, end: M::Time) -> Result<Stop<M::Time>, Failure> {
        self.init()?;
        while let Some(turn) = self.next_turn().filter(|turn| turn.time < end) {
            if self.handle_next()? {
                return Ok(self.stop(StopReason::Requested, turn.time));
            }
        }
        self.deliver_while(|turn, _| turn.time < end)?;
        Ok(if self.events.is_empty() && self.records.is_empty() {
            self.stop(StopReason::Drained, self.latest)
        } else {
            self.stop(StopReason::EndTime, end)
        })
    }

    /// Follows a run that was interrupted among the events of one time, with that many records
    /// delivered. The counts that it returns differ if no cut at that time gives them.
    pub fn advance_into(
        &mut self,
        Stop { time, events, pending, .. }: Stop<M::Time>,
        records: usize,
    ) -> Result<Stop<M::Time>, Failure> {
        self.init()?;
        while let Some(turn) = self.next_turn()
            && (turn.time < time || (turn.time == time && self.handled < events))
        {
            if self.handle_next()? {
                return Ok(self.stop(StopReason::Requested, turn.time));
            }
        }
        let next = self.next_turn();
        self.deliver_while(|turn, delivered| {
            let is_optional = turn.time == time && next.is_none_or(|next| *turn < next);
            turn.time < time || (is_optional && delivered < records)
        })?;
        // Only the count of what is left shows how many were discarded.
        while self.mode == OutputMode::Discard
            && (self.events.len() + self.records.len()) as u64 > pending
            && let Some(first) = self.records.first_entry()
            && first.key().0.time == time
            && next.is_none_or(|next| first.key().0 < next)
        {
            first.remove();
            self.latest = time;
        }
        Ok(self.stop(StopReason::Interrupted, time))
    }

    /// Whether this is the failure of an `init`, or of the sink during one.
    pub fn has_failed_in_init(&self, result: &Result<Stop<M::Time>, Failure>) -> bool {
        result.is_err() && self.states.len() < self.model.lp_count() as usize
    }

    /// Calls `finish` for each LP.
    pub fn finish(&mut self, time: M::Time) -> Result<(), Failure> {
        for (lp, state) in (0..).map(LpId).zip(&mut self.states) {
            let finish = || self.model.finish(state, Moment::new(lp, time)).map_err(Cause::Model);
            attempt(lp, time, finish)?;
        }
        Ok(())
    }

    fn stop(&self, reason: StopReason, time: M::Time) -> Stop<M::Time> {
        Stop {
            reason,
            time,
            includes_time: reason != StopReason::EndTime,
            events: self.handled,
            pending: (self.events.len() + self.records.len()) as u64,
        }
    }

    fn next_turn(&self) -> Option<Turn<M::Time>> {
        self.events.first_key_value().map(|(turn, _)| *turn)
    }

    fn init(&mut self) -> Result<(), Failure> {
        for lp in (self.states.len() as u32..self.model.lp_count()).map(LpId) {
            let turn = Turn::first(Time::ZERO, Priority::FIRST, lp.0.into(), 0);
            let (probe, mut effects) = (&mut self.lps[lp.index()].0, Vec::new());
            let state = attempt(lp, turn.time, || probe.init(|effect| effects.push(effect)))?;
            self.states.push(state);
            self.apply(lp, turn, effects)?;
        }
        Ok(())
    }

    /// Says whether the event asked to stop.
    fn handle_next(&mut self) -> Result<bool, Failure> {
        let (turn, PendingEvent { to, mut message, is_blocking }) =
            self.events.pop_first().expect("an event is pending");
        self.deliver_while(|record, _| *record < turn)?;
        let (probe, state) = (&mut self.lps[to.index()].0, &mut self.states[to.index()]);
        let (sender, mut effects) = (u32::try_from(turn.sender).ok().map(LpId), Vec::new());
        attempt(to, turn.time, || {
            if is_blocking {
                let moment = Moment::new(to, turn.time);
                self.model.blocking_io(state, &mut message, moment).map_err(Cause::Model)?;
            }
            probe.handle(state, turn.time, sender, &message, |effect| effects.push(effect))
        })?;
        self.handled += 1;
        self.latest = turn.time;
        self.last_event_time = Some(turn.time);
        self.apply(to, turn, effects)
    }

    fn apply(
        &mut self,
        lp: LpId,
        parent: Turn<M::Time>,
        effects: Vec<Effect<M>>,
    ) -> Result<bool, Failure> {
        let (sends, mut wants_stop) = (&mut self.lps[lp.index()].1, false);
        let mut child = |time, priority| {
            *sends += 1;
            let turn = Turn::first(time, priority, lp.0.into(), *sends);
            let (phase, depth) = (parent.phase.max(priority), parent.depth + 1);
            if time == parent.time { Turn { phase, depth, ..turn } } else { turn }
        };
        for (rank, effect) in effects.into_iter().enumerate() {
            let is_blocking = matches!(effect, Effect::SendBlocking { .. });
            let (turn, record) = match effect {
                Effect::Send { to, time, message, .. }
                | Effect::SendBlocking { to, time, message, .. } => {
                    let turn = child(time, M::priority(&message));
                    self.events.insert(turn, PendingEvent { to, message, is_blocking });
                    continue;
                }
                Effect::Arm { timer, time, message, .. } => {
                    let turn = child(time, M::priority(&message));
                    self.events.insert(turn, PendingEvent { to: lp, message, is_blocking });
                    self.timers.insert(timer, turn);
                    continue;
                }
                Effect::Cancel(timer) => {
                    self.timers.remove(&timer).and_then(|turn| self.events.remove(&turn));
                    continue;
                }
                Effect::Stop => {
                    wants_stop = true;
                    continue;
                }
                Effect::Emit(_) if self.mode == OutputMode::Discard => continue,
                Effect::Emit(record) => (parent, record),
                Effect::EmitAt(time, record) => (child(time, Priority::FIRST), record),
                _ => unimplemented!("an effect that the naive executor does not know"),
            };
            self.records.insert((turn, rank), (Moment::new(lp, turn.time), fingerprint(&record)));
        }
        self.peak = self.peak.max(self.events.len() + self.records.len() + 1);
        self.deliver_while(|turn, _| *turn <= parent)?;
        Ok(wants_stop)
    }

    fn deliver_while(
        &mut self,
        is_due: impl Fn(&Turn<M::Time>, usize) -> bool,
    ) -> Result<(), Failure> {
        while let Some(first) = self.records.first_entry()
            && is_due(&first.key().0, self.output.len())
        {
            let record = first.remove();
            self.latest = record.0.time;
            if self.mode == OutputMode::Discard {
                continue;
            }
            if self.output.len() == self.sink_capacity {
                return Err(Failure {
                    lp: None,
                    time: self.latest.value(),
                    cause: Cause::OutputClosed,
                });
            }
            self.output.push(record);
        }
        Ok(())
    }
}

fn attempt<R>(
    lp: LpId,
    time: impl Time,
    call: impl FnOnce() -> Result<R, Cause>,
) -> Result<R, Failure> {
    let result = catch(call).unwrap_or_else(|panic| Err(Cause::Panic(panic)));
    result.map_err(|cause| Failure { lp: Some(lp), time: time.value(), cause })
}
