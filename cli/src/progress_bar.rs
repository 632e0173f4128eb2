//! The progress bar.

use crate::metrics::progress::UntypedProgress;
use crate::units::{Percent, Rounded, significant};
use indicatif::{HumanDuration, ProgressFinish, ProgressStyle};
use std::io::{self, IsTerminal};
use std::time::Duration;
use valleywarp::TimeValue;

pub(crate) const REDRAW_PERIOD: Duration = Duration::from_millis(100);
/// When GVT's time has not changed for this long, the bar names the LP.
const STANDSTILL: Duration = Duration::from_secs(1);
const STEPS: u64 = 1000;
/// The weight of the last period in the rates.
const SMOOTHING: f64 = 0.2;

/// A bar on stderr, which is cleared when it is dropped.
pub(crate) struct ProgressBar {
    bar: indicatif::ProgressBar,
    caption: Caption,
}

impl ProgressBar {
    /// `None` unless stderr is a terminal.
    pub(crate) fn on_terminal(end: TimeValue) -> Option<Self> {
        if !io::stderr().is_terminal() {
            return None;
        }
        let caption = Caption::new(end);
        let template = match caption.end {
            Some(_) => "[{bar:12}] {wide_msg}",
            None => "{spinner} {wide_msg}",
        };
        let style = ProgressStyle::with_template(template).ok()?.progress_chars("=> ");

        let bar = indicatif::ProgressBar::new(STEPS).with_style(style);
        Some(Self { bar: bar.with_finish(ProgressFinish::AndClear), caption })
    }

    /// Puts a line of text in place of the figures.
    pub(crate) fn show_text(&self, text: String) {
        self.bar.set_style(ProgressStyle::default_spinner());
        self.bar.set_message(text);
    }

    pub(crate) fn show(&mut self, progress: &UntypedProgress<'_>) {
        if progress.elapsed >= self.caption.updated_at + REDRAW_PERIOD / 2 {
            self.bar.set_message(self.caption.update(progress));
            let done = self.caption.end.map_or(0.0, |end| self.caption.gvt / end);
            self.bar.set_position((done * STEPS as f64) as u64);
        }
    }
}

/// The same for many runs. It shows only on a terminal.
pub(crate) struct RunCounter(indicatif::ProgressBar);

impl RunCounter {
    pub(crate) fn new(runs: u64) -> Self {
        let bar = indicatif::ProgressBar::new(runs).with_finish(ProgressFinish::AndClear);
        if let Ok(style) =
            ProgressStyle::with_template("[{bar:12}] {pos} of {len} runs, {eta} left")
        {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.tick();
        Self(bar)
    }

    pub(crate) fn count_one(&self) {
        self.0.inc(1);
    }
}

/// Works out the bar's text.
#[derive(Default)]
struct Caption {
    end: Option<f64>,
    updated_at: Duration,
    gvt: f64,
    gvt_moved_at: Duration,
    events: u64,
    absorbed_delays: u64,
    events_per_second: Option<f64>,
    time_per_second: Option<f64>,
}

impl Caption {
    fn new(end: TimeValue) -> Self {
        let has_end = end != TimeValue::Ticks(u64::MAX) && end.to_f64().is_finite();
        Self { end: has_end.then_some(end.to_f64()), ..Self::default() }
    }

    fn update(&mut self, progress: &UntypedProgress<'_>) -> String {
        let seconds = (progress.elapsed - self.updated_at).as_secs_f64();
        let gvt = progress.gvt.to_f64().min(self.end.unwrap_or(f64::INFINITY));
        let events = progress.counters.committed_events();
        let is_setting_up = events == 0 && progress.sender.is_none();
        if gvt > self.gvt || is_setting_up {
            self.gvt_moved_at = progress.elapsed;
        }
        let new_events = events.saturating_sub(self.events);
        let new_time = gvt - self.gvt;
        self.updated_at = progress.elapsed;
        self.gvt = gvt;
        self.events = events;
        if is_setting_up {
            return "setting up".into();
        }
        let rate = Rounded(smooth(&mut self.events_per_second, new_events as f64 / seconds));
        let pace = smooth(&mut self.time_per_second, new_time / seconds);
        let time = significant(gvt, 5);
        let absorbed =
            std::mem::replace(&mut self.absorbed_delays, progress.counters.absorbed_delays);
        if self.absorbed_delays > absorbed {
            return format!("delays are too small to move the clock at GVT {time}, {rate} ev/s");
        }
        if progress.elapsed - self.gvt_moved_at >= STANDSTILL {
            let lp = progress.sender.map(|lp| format!(", in events from LP {lp}"));
            return format!("GVT stands still at {time}{}, {rate} ev/s", lp.unwrap_or_default());
        }
        let left = self.end.and_then(|end| Duration::try_from_secs_f64((end - gvt) / pace).ok());
        let left = left.map(|left| format!(", {:#} left", HumanDuration(left.min(LONGEST_WAIT))));
        let efficiency = Percent(progress.counters.efficiency());
        format!("GVT {time}, {rate} ev/s, {efficiency} efficient{}", left.unwrap_or_default())
    }
}

/// A thousand years, which is far from overflowing anything.
const LONGEST_WAIT: Duration = Duration::from_secs(1000 * 365 * 24 * 3600);

fn smooth(average: &mut Option<f64>, reading: f64) -> f64 {
    *average.insert(average.map_or(reading, |old| old + SMOOTHING * (reading - old)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use valleywarp::{Counters, LpId};

    fn at(seconds: u64, gvt: f64) -> UntypedProgress<'static> {
        let mut counters = Counters::default();
        counters.processed_events = seconds * 2_500_000;
        counters.rolled_back_events = seconds * 500_000;
        let elapsed = Duration::from_secs(seconds);
        let gvt = TimeValue::Real(gvt);
        UntypedProgress { elapsed, gvt, sender: Some(LpId(7)), counters, workers: &[] }
    }

    #[test]
    fn shows_the_time_left_and_then_the_lp_that_holds_time_still() {
        let mut caption = Caption::new(TimeValue::Real(100.0));
        assert_eq!(caption.update(&at(1, 10.0)), "GVT 10, 2M ev/s, 80.0% efficient, 9s left");
        assert_eq!(
            caption.update(&at(2, 10.0)),
            "GVT stands still at 10, in events from LP 7, 2M ev/s"
        );
    }

    #[test]
    fn says_so_while_delays_do_not_move_the_clock() {
        let mut caption = Caption::new(TimeValue::Real(f64::INFINITY));
        let absorbing = |seconds| {
            let mut progress = at(seconds, 1e16 * seconds as f64);
            progress.counters.absorbed_delays = 5;
            progress
        };
        assert!(
            caption.update(&absorbing(1)).starts_with("delays are too small to move the clock")
        );
        assert!(caption.update(&absorbing(2)).starts_with("GVT"));
    }

    #[test]
    fn a_run_without_an_end_has_no_time_left() {
        for end in [TimeValue::Real(f64::INFINITY), TimeValue::Ticks(u64::MAX)] {
            assert_eq!(Caption::new(end).update(&at(1, 10.0)), "GVT 10, 2M ev/s, 80.0% efficient");
        }
    }
}
