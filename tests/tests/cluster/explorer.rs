//! The schedule explorer for clusters. `CLUSTER_SEEDS=FIRST..END` runs other seeds.

use crate::plan::{Plan, shape_of};
use crate::trial::{Reached, try_plan};
use crate::{Violation, ensure};
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Range;
use valleywarp_core::checkpoint::Checkpointable;
use valleywarp_tests::chaos::{Chaos, Copied, Flavour, Logged, Mix};
use valleywarp_tests::rally::Rally;
use valleywarp_tests::{Dice, Subject, Token, catch, small};

/// Sixty for each algorithm on each number of nodes.
const SEEDS: Range<u64> = 0..1800;

fn explore(seed: u64) -> Result<Reached, Violation> {
    let dice = &mut Dice::new(seed);
    let explored = catch(|| match dice.within(0..=10) {
        0..=3 => chaos::<Copied>(seed, dice),
        4..=7 => chaos::<Logged>(seed, dice),
        8 => bundled(small::phold, seed, dice),
        9 => bundled(small::sxn, seed, dice),
        _ => bundled(|dice, _| (Rally::pick(dice), Rally::SPAN), seed, dice),
    });
    explored.unwrap_or_else(|panic| Err(format!("panicked: {panic}")))
}

fn chaos<F: Flavour>(seed: u64, dice: &mut Dice) -> Result<Reached, Violation> {
    let events = dice.pick(&[30, 150, 150, 400, 400, 1000]);
    let (mix, token) = (Mix::pick(dice, events), Token::of_arrivals());
    let (plan, before) = (Plan::pick(seed, dice, mix.span(), true), token.clones());
    let reached = try_plan(&|| Chaos::<F>::new(mix, &token), &plan);
    let reached = reached.map_err(|violation| format!("{violation}\n{mix:?}\n{plan:?}"))?;
    ensure(token.clones() == before, || "a value was never dropped".into()).map(|()| reached)
}

fn bundled<M: Subject + Checkpointable + Clone + Debug>(
    pick: fn(&mut Dice, f64) -> (M, f64),
    seed: u64,
    dice: &mut Dice,
) -> Result<Reached, Violation> {
    let (model, span) = pick(dice, 500.0);
    let plan = Plan::pick(seed, dice, span, false);
    try_plan(&|| model.clone(), &plan)
        .map_err(|violation| format!("{violation}\n{model:?}\n{plan:?}"))
}

#[test]
fn every_algorithm_and_schedule_gives_the_naive_result_and_the_rare_paths_are_reached() {
    let chosen = std::env::var("CLUSTER_SEEDS").ok().map(|text| {
        let (first, end) = text.split_once("..").expect("CLUSTER_SEEDS is FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let mut seeds_by_path = BTreeMap::<_, u64>::new();
    for seed in chosen.clone().unwrap_or(SEEDS) {
        let reached = explore(seed).unwrap_or_else(|violation| panic!("seed {seed}: {violation}"));
        for (path, is_reached) in reached {
            *seeds_by_path.entry(path).or_default() +=
                u64::from(is_reached && shape_of(seed).1 > 1);
        }
    }
    println!("seeds on several nodes that reached each path: {seeds_by_path:#?}");
    assert!(chosen.is_some() || seeds_by_path.values().all(|&seeds| seeds >= 10));
}
