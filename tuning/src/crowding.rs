//! How many runs fit in memory together, from what the process takes. That includes their heaps.

/// Runs that grow by less than this between two looks are taken to be set up.
const QUIET_BYTES: u64 = 1 << 20;

/// What the process has taken since some runs began.
#[derive(Debug)]
pub struct Crowding {
    room_bytes: u64,
    at_start_bytes: u64,
    last_bytes: u64,
    peak_bytes: u64,
}

/// What one look at the process shows.
#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The runs are still growing.
    Unknown,
    /// That many runs would fit.
    Fit(usize),
    /// Those under way do not.
    Full,
}

impl Crowding {
    /// The runs may add `room_bytes` to the `resident_bytes` that it has now.
    pub fn new(room_bytes: u64, resident_bytes: u64) -> Self {
        Self { room_bytes, at_start_bytes: resident_bytes, last_bytes: 0, peak_bytes: 0 }
    }

    /// `is_known` says that some run has come to its end, and so has shown its size.
    pub fn look(&mut self, resident_bytes: u64, runs: usize, is_known: bool) -> Verdict {
        let used = resident_bytes.saturating_sub(self.at_start_bytes);
        let grown = used.saturating_sub(std::mem::replace(&mut self.last_bytes, used));
        self.peak_bytes = self.peak_bytes.max(used);
        if used > self.room_bytes && runs > 1 {
            Verdict::Full
        } else if grown < QUIET_BYTES || is_known {
            let fit = self.room_bytes / (self.peak_bytes / runs as u64).max(1);
            Verdict::Fit(fit.try_into().unwrap_or(usize::MAX))
        } else {
            Verdict::Unknown
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::{Fit, Full, Unknown};
    use super::*;

    #[test]
    fn runs_are_judged_once_they_have_stopped_growing() {
        let mut crowding = Crowding::new(100 << 20, 500 << 20);
        let looks =
            [(510, 1, false), (530, 1, false), (530, 1, false), (580, 2, true), (601, 2, true)]
                .map(|(mebibytes, runs, is_known)| crowding.look(mebibytes << 20, runs, is_known));
        assert_eq!(looks, [Unknown, Unknown, Fit(3), Fit(2), Full]);
    }
}
