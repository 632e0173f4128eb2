//! From a seed to a model and a plan.

use super::coverage::Coverage;
use super::plan::{Arena, Plan};
use super::trial::{TestModel, try_plan};
use super::{Violation, ensure};
use crate::chaos::{Chaos, Copied, Flavour, Logged, Mix, Plain};
use crate::dice::Dice;
use crate::market::Market;
use crate::rally::Rally;
use crate::small;
use crate::subject::{Subject, Token, catch};
use std::fmt::{self, Debug};
use valleywarp_core::checkpoint::Checkpointable;
use valleywarp_kit::Population;
use valleywarp_models::Bundled;

/// A seed on which the kernel breaks a promise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// The seed.
    pub seed: u64,
    /// What went wrong, with the model and the plan.
    pub violation: String,
}

impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "seed {}: {}", self.seed, self.violation)
    }
}

/// Runs one seed, and says what it reached.
pub fn explore(seed: u64) -> Result<Coverage, Finding> {
    let dice = &mut Dice::new(seed);
    let explored = catch(|| match dice.within(0..=22) {
        0..=3 => chaos::<Plain>("chaos, plain", dice),
        4..=8 => chaos::<Copied>("chaos, copied", dice),
        9..=13 => chaos::<Logged>("chaos, incremental", dice),
        14 => bundled(small::phold, dice),
        15 => bundled(small::airport, dice),
        16 => bundled(small::pcs, dice),
        17 => bundled(small::pcs_hex, dice),
        18 => bundled(small::sxn, dice),
        19 => bundled(small::hypercube, dice),
        20 => market(dice),
        _ => rally(dice),
    });
    let explored = explored.unwrap_or_else(|panic| Err(format!("panicked: {panic}")));
    explored.map_err(|violation| Finding { seed, violation })
}

fn chaos<F: Flavour>(name: &'static str, dice: &mut Dice) -> Result<Coverage, Violation> {
    let events = dice.pick(&[30, 150, 150, 400, 400, 1200]);
    let (mix, token) = (Mix::pick(dice, events), Token::of_arrivals());
    let before = token.clones();
    let make = &|| Chaos::<F>::new(mix, &token);
    let test_model = TestModel {
        name,
        make,
        outside_message: Some(Chaos::outside_message),
        repeated_reads: Chaos::repeated_reads,
        is_incremental: F::IS_INCREMENTAL,
    };
    let coverage = described(&test_model, &mix, &Plan::pick(dice, mix.span(), true))?;
    let leaked = token.clones() - before;
    ensure(leaked == 0, || format!("{leaked} values were never dropped"))?;
    Ok(coverage)
}

fn market(dice: &mut Dice) -> Result<Coverage, Violation> {
    let market = Market::pick(dice);
    let test_model = TestModel {
        name: "market, on the kit",
        make: &|| Population::new(market),
        outside_message: None,
        repeated_reads: |_| 0,
        is_incremental: true,
    };
    described(&test_model, &market, &Plan::pick(dice, 14.0, false))
}

fn rally(dice: &mut Dice) -> Result<Coverage, Violation> {
    let rally = Rally::pick(dice);
    let test_model = TestModel {
        name: "rally",
        make: &|| rally,
        outside_message: None,
        repeated_reads: |_| 0,
        is_incremental: false,
    };
    let mut plan = Plan::pick(dice, Rally::SPAN, false);
    // A wrong message gets far only where the workers have state slots to spare.
    if dice.chance(0.8) {
        plan.arena = Arena::Above(1000);
    }
    described(&test_model, &rally, &plan)
}

fn bundled<M: Subject + Checkpointable + Bundled + Clone + Debug>(
    pick: fn(&mut Dice, f64) -> (M, f64),
    dice: &mut Dice,
) -> Result<Coverage, Violation> {
    let (model, span) = pick(dice, 500.0);
    let test_model = TestModel {
        name: M::NAME,
        make: &|| model.clone(),
        outside_message: None,
        repeated_reads: |_| 0,
        is_incremental: false,
    };
    described(&test_model, &model, &Plan::pick(dice, span, false))
}

fn described<M: Subject + Checkpointable>(
    test_model: &TestModel<'_, M>,
    parameters: &dyn Debug,
    plan: &Plan<M::Time>,
) -> Result<Coverage, Violation> {
    try_plan(test_model, plan)
        .map_err(|violation| format!("{violation}\n{}: {parameters:?}\n{plan:?}", test_model.name))
}
