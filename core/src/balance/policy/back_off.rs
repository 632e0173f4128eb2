//! Waiting longer after each try that was in vain.

const MOST_PATIENCE: f64 = 16.0;

/// When something that may be in vain is due again.
#[derive(Clone, Copy)]
pub(super) struct BackOff {
    pub(super) due_at: f64,
    pub(super) patience: f64,
}

impl BackOff {
    pub(super) const NONE: Self = Self { due_at: 0.0, patience: 1.0 };

    pub(super) fn reset(&mut self, now: f64, wait: f64) {
        *self = Self { due_at: now + wait, ..Self::NONE };
    }

    pub(super) fn lengthen(&mut self, now: f64, wait: f64) {
        self.due_at = now + self.patience * wait;
        self.patience = MOST_PATIENCE.min(2.0 * self.patience);
    }
}
