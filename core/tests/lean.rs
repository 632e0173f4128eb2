//! A lean engine gives the results of the others.
#![cfg(not(loom))]

use valleywarp_core::{
    Block, Config, Context, Engine, Init, LpId, Model, ModelError, Placement, Policies,
    Synchronization,
};

const LPS: u32 = 40;
const CONFIG: Config<u64> = Config::new().workers(3).end(300);
const BYTES: usize = CONFIG.demand(LPS).peak_buffers(1000).bytes::<Tokens>() as usize;

/// Tokens that often tie, and come back to their LP at once now and then.
struct Tokens;

impl Model for Tokens {
    type Time = u64;
    type State = u64;
    type Message = u64;
    type Output = ();

    fn lp_count(&self) -> u32 {
        LPS
    }

    fn lookahead(&self) -> u64 {
        2
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u64, ModelError> {
        (0..8).for_each(|token| context.schedule(0, token));
        Ok(0)
    }

    fn handle(
        &self,
        seen: &mut u64,
        token: &u64,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        *seen = seen.wrapping_mul(31).wrapping_add(*token);
        match (LpId(context.rng().below(LPS)), context.rng().below(6).into()) {
            (_, delay @ ..2) => context.schedule(delay, *seen),
            (to, delay) => context.send(to, delay, *seen),
        }
        Ok(())
    }
}

fn states_after(mut engine: Engine<Tokens, impl Policies>) -> Vec<u64> {
    engine.run(&mut ()).unwrap();
    engine.into_states().collect()
}

#[test]
fn with_any_placement_and_synchronization() {
    let mut block = Box::new(Block::<BYTES>::new());
    let expected = states_after(Engine::sequential(&Tokens, &CONFIG, block.bytes()).unwrap());
    for config in [
        CONFIG,
        CONFIG.placement(Placement::RoundRobin),
        CONFIG.workers_up_to(3).placement(Placement::Auto),
        CONFIG.workers_up_to(1).placement(Placement::Auto),
        CONFIG.synchronization(Synchronization::Conservative),
    ] {
        let engine = Engine::lean(&Tokens, &config, block.bytes()).unwrap();
        assert_eq!(states_after(engine), expected, "{config:?}");
    }
}

#[test]
fn it_neither_moves_lps_nor_runs_events_unsaved() {
    let mut block = Box::new(Block::<BYTES>::new());
    let config = CONFIG.workers_up_to(3).placement(Placement::Auto);
    let config = config.synchronization(Synchronization::Conservative);
    let full = Engine::new(&Tokens, &config, block.bytes()).unwrap().workers_in_use();
    let mut lean = Engine::lean(&Tokens, &config, block.bytes()).unwrap();
    assert_eq!((full, lean.workers_in_use()), (1, 3));
    let counters = lean.run(&mut ()).unwrap().counters;
    assert_eq!((counters.moves, counters.unsaved_events, counters.waves), (0, 0, 0));
}
