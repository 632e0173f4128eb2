//! The models that experiments run, at their sizes.

use crate::bundled::{circuit, large_state, stress};
use std::time::Duration;
use valleywarp::Time;
use valleywarp_models::Bundled;
use valleywarp_models::{
    airport::Airport, hypercube::Hypercube, pcs::Pcs, pcs_hex::PcsHex, phold::Phold, sxn::Sxn,
};

/// Round figures for what PHOLD touches, to tell whether a machine is large enough.
const BYTES_PER_LP: u64 = 100;
const BYTES_PER_MESSAGE: u64 = 100;
/// No bundled model has many more events before its default end time.
const EVENTS_TO_DEFAULT_END: f64 = 30e6;
/// With `--toy`, populations above this shrink, and runs have about `TOY_EVENTS`.
const TOY_LPS: u32 = 256;
const TOY_EVENTS: f64 = 4000.0;

/// All the flags that decide a run's result.
#[derive(Clone, Debug)]
pub(super) struct Workload {
    model: String,
    words: String,
    end: f64,
    events: f64,
    bytes: u64,
}

impl Workload {
    fn new(model: String, end: f64, events: f64, bytes: u64) -> Self {
        Self { words: format!("{model} --end {end}"), model, end, events, bytes }
    }

    /// As they follow `valleywarp run`.
    pub(super) fn words(&self) -> &str {
        &self.words
    }

    pub(super) fn name(&self) -> &str {
        self.model.split(' ').next().unwrap_or_default()
    }

    pub(super) fn end(&self) -> f64 {
        self.end
    }

    /// Roughly the memory that it touches.
    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// How long a run may take before it is cut short, so that one bad setting does not take hours.
    pub(super) fn time_limit(&self) -> Duration {
        Duration::from_secs_f64(2.0 + self.events / 2e6)
    }

    /// With more flags of the model.
    pub(super) fn with(&self, flags: &str) -> Self {
        Self::new(format!("{} {flags}", self.model), self.end, self.events, self.bytes)
    }
}

/// PHOLD's parameters.
#[derive(Clone, Copy, Debug)]
pub(super) struct PholdParameters {
    pub(super) lps: u32,
    pub(super) start_events: u32,
    pub(super) remote: f64,
    pub(super) lookahead: f64,
}

impl PholdParameters {
    pub(super) const TIGHT: Self = Self { lps: 256, start_events: 4, remote: 1.0, lookahead: 0.0 };
    pub(super) const CACHED: Self = Self { start_events: 16, ..Self::sparse(1024) };
    pub(super) const MILLION: Self = Self::sparse(1 << 20);

    /// One message for each LP.
    pub(super) const fn sparse(lps: u32) -> Self {
        Self { lps, start_events: 1, remote: 0.25, lookahead: 0.1 }
    }

    pub(super) fn messages(self) -> u64 {
        u64::from(self.lps) * u64::from(self.start_events)
    }
}

/// `--scale` and `--toy`.
#[derive(Clone, Copy)]
pub(super) struct Sizing {
    pub(super) scale: f64,
    pub(super) is_toy: bool,
}

impl Sizing {
    /// The parameters that are really run.
    pub(super) fn parameters(self, parameters: PholdParameters) -> PholdParameters {
        let toy_lps =
            parameters.lps.min(TOY_LPS / parameters.start_events.min(4) + parameters.lps / 4096);
        PholdParameters { lps: if self.is_toy { toy_lps } else { parameters.lps }, ..parameters }
    }

    /// PHOLD, for about that many events.
    pub(super) fn phold(self, parameters: PholdParameters, events: f64) -> Workload {
        self.phold_like(Phold::NAME, parameters, events)
    }

    /// The same with the stress model, whose plain case is PHOLD.
    pub(super) fn stress(self, parameters: PholdParameters, events: f64) -> Workload {
        self.phold_like(stress::NAME, parameters, events)
    }

    pub(super) fn stress_in_bursts(self, parameters: PholdParameters, events: f64) -> Workload {
        let Workload { model, end, events, bytes, .. } = self.stress(parameters, events);
        Workload::new(format!("{model} --delays bursts"), stress::with_silences(end), events, bytes)
    }

    pub(super) fn stress_with_kibibytes(
        self,
        parameters: PholdParameters,
        events: f64,
    ) -> Workload {
        let workload = self.phold_like(stress::KIBIBYTE_NAME, parameters, events);
        Workload {
            bytes: workload.bytes + self.parameters(parameters).messages() * 1024,
            ..workload
        }
    }

    /// Each message hops once in a unit of time, and at least twice in all.
    fn phold_like(self, name: &str, parameters: PholdParameters, events: f64) -> Workload {
        let parameters @ PholdParameters { lps, start_events, remote, lookahead } =
            self.parameters(parameters);
        let end = (self.events(events) / parameters.messages() as f64).round().max(3.0);
        let model = format!(
            "{name} --lps {lps} --start-events {start_events} --remote {remote} --lookahead {lookahead}"
        );
        let bytes = u64::from(lps) * BYTES_PER_LP + parameters.messages() * BYTES_PER_MESSAGE;
        Workload::new(model, end, end * parameters.messages() as f64, bytes)
    }

    fn events(self, unscaled: f64) -> f64 {
        self.scale * if self.is_toy { TOY_EVENTS } else { unscaled }
    }

    /// A logic circuit whose gates take up to `delays` ticks.
    pub(super) fn circuit(self, delays: u32) -> Workload {
        let width = if self.is_toy { 8 } else { 512 };
        // Each input vector gives a gate about two events, and more where uneven delays make
        // glitches.
        let events_a_vector = 16 * width * 2 * delays.clamp(1, 6);
        let events = self.events(5e6);
        let vectors = (events / f64::from(events_a_vector)).ceil();
        let model = format!("{} --width {width} --layers 16 --delays {delays}", circuit::NAME);
        Workload::new(model, vectors * circuit::CLOCK_PERIOD as f64, events, 0)
    }

    pub(super) fn large_state(self, lps: u32, words: u32) -> Workload {
        let (lps, words) = if self.is_toy { (16, words.min(1024)) } else { (lps, words) };
        let events = self.events(3e6);
        let end = (events / f64::from(lps * large_state::START_EVENTS)).ceil();
        let model = format!("{} --lps {lps} --words {words}", large_state::NAME);
        // A state and its two copies.
        Workload::new(model, end, events, 3 * 8 * u64::from(lps) * u64::from(words))
    }

    /// A hypercube with `density` jobs for each server.
    pub(super) fn hypercube(self, dimension: u32, density: u32, events: f64) -> Workload {
        // A busy server has two events in a unit of time.
        let busy_servers = f64::from(density << dimension) / f64::from(density + 1);
        let events = self.events(events);
        let end = (events / 2.0 / busy_servers).ceil();
        let model =
            format!("{} --dimension {dimension} --jobs {}", Hypercube::NAME, density << dimension);
        Workload::new(model, end, events, 0)
    }

    /// Each bundled model with its default parameters, for that share of its default end time.
    pub(super) fn bundled_models(self, share: f64) -> [Workload; 6] {
        [
            self.bundled::<Phold>(share, "--lps 64"),
            self.bundled::<Airport>(share, "--airports 4 --aircraft 4"),
            self.pcs(share),
            self.pcs_hex(share),
            self.sxn(share),
            self.bundled::<Hypercube>(share, "--dimension 3 --jobs 8"),
        ]
    }

    pub(super) fn pcs(self, share: f64) -> Workload {
        self.bundled::<Pcs>(share, "--width 2 --height 2 --portables 10")
    }

    pub(super) fn pcs_hex(self, share: f64) -> Workload {
        self.bundled::<PcsHex>(share, "--dimension 2")
    }

    pub(super) fn sxn(self, share: f64) -> Workload {
        self.bundled::<Sxn>(share, "--rows 4 --columns 4")
    }

    fn bundled<M: Bundled>(self, share: f64, toy_flags: &str) -> Workload {
        let model = if self.is_toy { format!("{} {toy_flags}", M::NAME) } else { M::NAME.into() };
        let share = share * self.scale;
        let end = (M::DEFAULT_END.value().to_f64() * share).ceil();
        Workload::new(model, end, EVENTS_TO_DEFAULT_END * share, 0)
    }
}
