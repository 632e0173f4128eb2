//! When to trace a stretch, to look for a better placement.

use super::{FEWEST_MEASURED_EVENTS, FIRST_TRIAL_NANOSECONDS, Policy, Purpose};
use crate::balance::meter::Stretch;
use crate::layout::MOST_SAMPLES;

const PLAN_NANOSECONDS_PER_GRANULE: f64 = 100.0;
const PLAN_NANOSECONDS_PER_SAMPLE: f64 = 100.0;
/// A trace takes at most this part of the rest of the run, times the square of what may be gained: a
/// small gain is also an unlikely one. If it can, it keeps to the second part.
const TRACE_OF_GAIN: f64 = 1.0 / 8.0;
const TRACE_OF_HORIZON: f64 = 1.0 / 64.0;
/// A slow start, or a worker that has lost its core, makes the rest of a run look far longer than it is.
/// So a trace is no longer than the run so far, and one that need not show neighbours only this part.
const BALANCE_TRACE_OF_ELAPSED: f64 = 1.0 / 4.0;
/// The first events of a run are seldom like the rest, so only this is a reason to trace them.
const GROSS_IMBALANCE: f64 = 0.2;
/// More would show nothing new.
const ENOUGH_SAMPLES: f64 = 32768.0;
const ENOUGH_SAMPLES_PER_GRANULE: f64 = 32.0;
/// What tracing adds to an event.
const TIMING_NANOSECONDS: f64 = 150.0;
const SHORTEST_TRACE_NANOSECONDS: f64 = 1e6;

impl Policy {
    /// The planner has looked at that many samples.
    pub(in crate::balance) fn on_planned(&mut self, has_moved: bool, samples: usize) {
        let planning = self.granules * PLAN_NANOSECONDS_PER_GRANULE
            + samples as f64 * PLAN_NANOSECONDS_PER_SAMPLE;
        let cost = self.trace_nanoseconds + planning + self.steady.pause_cost();
        self.was_trace_sparse = !has_moved
            && (samples as f64) < 8.0 * self.granules
            && samples < MOST_SAMPLES as usize / 2;
        if has_moved {
            self.changed_at = self.elapsed;
            self.vain_gain = f64::INFINITY;
            self.traces.reset(self.elapsed, 8.0 * (cost + self.move_cost()));
        } else {
            self.vain_gain = self.steady.placement_gain();
            self.traces.lengthen(self.elapsed, 64.0 * cost);
        }
    }

    pub(super) fn start_trace(&mut self) -> Option<Stretch> {
        let (steady, horizon) = (&self.steady, self.horizon());
        let gain = steady.placement_gain();
        let affordable = horizon * gain.min(0.5) * gain.min(0.5) * TRACE_OF_GAIN;
        let samples = ENOUGH_SAMPLES.max(ENOUGH_SAMPLES_PER_GRANULE * self.granules);
        let sample_nanoseconds = steady.event_nanoseconds() + TIMING_NANOSECONDS;
        let enough = samples * sample_nanoseconds / steady.workers as f64;
        let is_for_balance = steady.imbalance() > steady.traffic();
        let modest = self.elapsed * if is_for_balance { BALANCE_TRACE_OF_ELAPSED } else { 1.0 };
        let nanoseconds = affordable.min(horizon * TRACE_OF_HORIZON).min(modest).min(enough);
        let is_due = self.elapsed >= self.traces.due_at
            || gain > self.vain_gain + 0.25
            || (self.was_trace_sparse && nanoseconds > 2.0 * self.trace_nanoseconds);
        let shortest = SHORTEST_TRACE_NANOSECONDS
            .max(steady.pause_cost())
            .max(self.granules * PLAN_NANOSECONDS_PER_GRANULE)
            .max(FEWEST_MEASURED_EVENTS * steady.event_nanoseconds() / steady.workers as f64);
        let may_pay = shortest <= affordable && gain * horizon >= 4.0 * self.move_cost();
        let is_too_early =
            self.elapsed < FIRST_TRIAL_NANOSECONDS && steady.imbalance() < GROSS_IMBALANCE;
        if steady.workers == 1 || is_too_early || !is_due || !may_pay {
            return None;
        }
        self.purpose = Purpose::Trace;
        Some(Stretch { is_traced: true, ..Stretch::plain(nanoseconds.max(shortest)) })
    }
}
