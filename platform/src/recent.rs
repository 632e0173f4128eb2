//! Answers of the system that take longer to get than a small run takes.

use std::sync::Mutex;
use std::time::{Duration, Instant};

const LIFETIME: Duration = Duration::from_secs(1);

/// The answer to the last question, which holds for a second.
pub(super) struct Recent<Q, A>(Mutex<Option<(Instant, Q, A)>>);

impl<Q: PartialEq, A: Clone> Recent<Q, A> {
    pub(super) const fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// It never waits, so a forked child cannot find it locked for good.
    pub(super) fn get(&self, question: Q, ask: impl FnOnce() -> A) -> A {
        let Ok(mut last) = self.0.try_lock() else { return ask() };
        match &*last {
            Some((at, asked, answer)) if *asked == question && at.elapsed() < LIFETIME => {
                answer.clone()
            }
            _ => last.insert((Instant::now(), question, ask())).2.clone(),
        }
    }
}
