//! PHOLD with a vector for a state, of which each event changes one word.

use crate::model_size::check_size;
use crate::scenario::{BadFlag, Scenario};
use valleywarp::{Context, Init, LpId, Model, ModelError, machine_memory_bytes};

pub(crate) const NAME: &str = "large-state";
pub(crate) const START_EVENTS: u32 = 4;
const REMOTE: f64 = 0.25;

/// States on the heap, for `bench workloads`; it may change in any release
#[derive(Clone, clap::Args)]
pub(crate) struct LargeState {
    /// The number of LPs
    #[arg(long, value_name = "N", default_value_t = 4096)]
    lps: u32,
    /// The 8-byte words in each state
    #[arg(long, value_name = "N", default_value_t = 32)]
    words: u32,
}

impl Model for LargeState {
    type Time = f64;
    type State = Vec<u64>;
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        self.lps
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Vec<u64>, ModelError> {
        for _ in 0..START_EVENTS {
            let delay = context.rng().exponential(1.0);
            context.schedule(delay, ());
        }
        Ok(vec![0; self.words as usize])
    }

    #[inline]
    fn handle(
        &self,
        words: &mut Vec<u64>,
        _: &(),
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        let word = &mut words[context.rng().below(self.words) as usize];
        *word = word.rotate_left(23) ^ context.now().to_bits();
        let is_remote = context.rng().chance(REMOTE);
        let to = if is_remote { LpId(context.rng().below(self.lps)) } else { context.lp() };
        let delay = context.rng().exponential(1.0);
        context.send(to, delay, ());
        Ok(())
    }
}

impl Scenario for LargeState {
    type Model = Self;
    /// The words that were changed.
    type Tally = u64;

    fn model(&self) -> Result<Self, BadFlag> {
        check_size::<Self>("--lps", self.lps, START_EVENTS)?;
        let words = u64::from(self.lps) * u64::from(self.words);
        if self.words == 0 || machine_memory_bytes().is_some_and(|bytes| words > bytes / 8 / 4) {
            let problem = "must be at least 1, and all states within a quarter of the memory";
            return Err(BadFlag::new("--words", problem));
        }
        Ok(self.clone())
    }

    fn tally(_: &Self, changed: &mut u64, _: LpId, words: &Vec<u64>) {
        *changed += words.iter().filter(|&&word| word != 0).count() as u64;
    }

    fn merge(changed: &mut u64, other: u64) {
        *changed += other;
    }

    fn default_end(_: &Self) -> f64 {
        100.0
    }
}
