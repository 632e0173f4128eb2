//! A user's program of release 0.1.0. It runs one model through the core, the threaded host and the
//! command line, and expects the digest that the release gave.

mod arena_sizes;

use std::process::ExitCode;
use valleywarp::{Context, Digest, Init, LpId, Model, ModelError, Simulation};
use valleywarp_cli::{BadFlag, Scenario, clap};
use valleywarp_core::{Block, Config, Demand, Engine};

const LPS: u32 = 16;
const END: u64 = 200;
const RELEASED_DIGEST: &str = "e3d860ea11ee349f";

/// Tokens that often tie, so that the result depends on the order of events and on the random streams.
#[derive(clap::Args)]
struct Tokens {}

impl Model for Tokens {
    type Time = u64;
    type State = u64;
    type Message = u64;
    type Output = ();

    fn lp_count(&self) -> u32 {
        LPS
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u64, ModelError> {
        context.schedule(0, context.lp().0.into());
        Ok(0)
    }

    fn handle(
        &self,
        history: &mut u64,
        token: &u64,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        *history = history.wrapping_mul(31).wrapping_add(*token);
        let to = LpId(context.rng().below(LPS));
        let delay = context.rng().below(3).into();
        context.send(to, delay, *history);
        Ok(())
    }
}

impl Scenario for Tokens {
    type Model = Self;
    type Tally = Digest;

    fn model(&self) -> Result<Self, BadFlag> {
        Ok(Self {})
    }

    fn default_end(_: &Self) -> u64 {
        END
    }

    fn tally(_: &Self, tally: &mut Digest, lp: LpId, history: &u64) {
        *tally = tally.merged(Digest::of_one(lp, history).unwrap());
    }

    fn merge(tally: &mut Digest, other: Digest) {
        *tally = tally.merged(other);
    }

    fn results(_: &Self, tally: Digest, _: u64) -> impl serde::Serialize {
        assert_eq!(tally.to_string(), RELEASED_DIGEST, "on the command line");
        tally
    }
}

fn main() -> ExitCode {
    #[cfg(target_pointer_width = "64")]
    arena_sizes::check();

    const BYTES: usize = Demand::new(LPS).peak_buffers(17).workers(2).bytes::<Tokens>() as usize;
    let mut block = Block::<BYTES>::new();
    let config = Config::new().workers(2).end(END);
    let mut engine = Engine::new(&Tokens {}, &config, block.bytes()).unwrap();
    engine.run(&mut ()).unwrap();
    assert_eq!(Digest::of(engine.states()).unwrap().to_string(), RELEASED_DIGEST, "in the core");

    let outcome = Simulation::new(&Tokens {}).threads(2).end(END).run().unwrap();
    assert_eq!(Digest::of(&outcome.states).unwrap().to_string(), RELEASED_DIGEST, "on threads");

    valleywarp_cli::main::<Tokens>()
}
