//! Learning the least delay of a PE's messages to other PEs.

/// Two independent minima this close to each other show a floor under the delays. Where delays can be
/// as short as chance has it, they seldom agree.
const AGREEMENT: f32 = 1.125;

pub(super) struct LeastDelay {
    in_period: f64,
    /// Over every other period since the run's events last doubled, and in the doubling before.
    in_halves: [f32; 2],
    earlier: f32,
    periods: u8,
    is_settled: bool,
}

impl LeastDelay {
    pub(super) const NONE: Self = Self {
        in_period: f64::INFINITY,
        in_halves: [f32::INFINITY; 2],
        earlier: f32::INFINITY,
        periods: 0,
        is_settled: false,
    };

    #[inline(always)]
    pub(super) fn note(&mut self, delay: f64) {
        if delay < self.in_period {
            self.in_period = delay;
        }
    }

    /// Over the last half of the run at least. Infinite if there was no message.
    pub(super) fn least(&self) -> f64 {
        let [one, other] = self.in_halves;
        self.in_period.min(one.min(other).min(self.earlier).into())
    }

    /// Whether a shorter delay is unlikely.
    pub(super) fn is_settled(&self) -> bool {
        self.is_settled
    }

    /// `has_doubled` says whether the run's events have, after which the oldest delays are forgotten.
    pub(super) fn end_period(&mut self, has_doubled: bool) {
        let [one, other] = self.in_halves;
        let period = core::mem::replace(&mut self.in_period, f64::INFINITY) as f32;
        self.in_halves = [other, one.min(period)];
        self.periods = self.periods.saturating_add(1);
        let [one, other] = self.in_halves;
        if self.periods >= 2 {
            self.is_settled = one.max(other) <= AGREEMENT * self.least() as f32;
            if has_doubled {
                *self = Self { earlier: one.min(other), is_settled: self.is_settled, ..Self::NONE };
            }
        }
    }
}
