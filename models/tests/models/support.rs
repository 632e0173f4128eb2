//! Running models, and comparing estimates with theory.

use valleywarp::{Moment, Simulation};
use valleywarp_models::Bundled;

const REPLICATIONS: u64 = 10;
/// A correct model strays further once in 1,400 sets of seeds (Student's t, 9 degrees of freedom).
const STANDARD_ERRORS: f64 = 5.0;
/// The widest tolerance, as a fraction of the theoretical value, that still shows agreement.
const WIDEST_TOLERANCE: f64 = 0.025;

/// A module's default parameters, with some changed.
macro_rules! parameters {
    ($module:ident { $($field:ident: $value:expr),* $(,)? }) => {{
        let mut parameters = valleywarp_models::$module::Parameters::default();
        $(parameters.$field = $value;)*
        parameters
    }};
}
pub(crate) use parameters;

pub type Records<M> =
    Vec<(Moment<<M as valleywarp::Model>::Time>, <M as valleywarp::Model>::Output)>;

pub fn statistics<M: Bundled>(model: &M, seed: u64, end: M::Time) -> M::Statistics {
    let outcome = Simulation::new(model).sequential().seed(seed).end(end).run().unwrap();
    model.statistics(outcome.states.iter(), outcome.summary.committed_time)
}

/// The output and the statistics of one sequential run.
pub fn trace<M: Bundled>(model: &M, end: M::Time) -> (Records<M>, M::Statistics) {
    let mut records = Vec::new();
    let simulation = Simulation::new(model).sequential().end(end).output(|moment, record| {
        records.push((moment, record));
        Ok(())
    });
    let outcome = simulation.run().unwrap();
    (records, model.statistics(outcome.states.iter(), outcome.summary.committed_time))
}

/// The statistics of independent runs.
pub struct Replications<S>(Vec<S>);

pub fn replicate<M: Bundled>(model: &M, end: M::Time) -> Replications<M::Statistics> {
    Replications((1..=REPLICATIONS).map(|seed| statistics(model, seed, end)).collect())
}

impl<S> Replications<S> {
    #[track_caller]
    pub fn assert_agree(&self, name: &str, theory: f64, measure: impl Fn(&S) -> f64) {
        let count = self.0.len() as f64;
        let mean = self.0.iter().map(&measure).sum::<f64>() / count;
        let squares: f64 = self.0.iter().map(|run| (measure(run) - mean).powi(2)).sum();
        let tolerance = STANDARD_ERRORS * (squares / (count - 1.0) / count).sqrt();
        let finding = format!("{name}: theory {theory:.5}, measured {mean:.5} ± {tolerance:.5}");
        println!("{finding}");
        assert!(tolerance <= WIDEST_TOLERANCE * theory, "the runs are too short. {finding}");
        assert!((mean - theory).abs() <= tolerance, "{finding}");
    }
}
