//! An application's own loop gives the workers a few steps in each frame, and draws what is
//! committed.
#![forbid(unsafe_code)]

use std::error::Error;
use valleywarp_core::{
    Block, Config, Context, Engine, Host, Init, LpId, Model, ModelError, Moment, OutputClosed, Step,
};

const CELLS: u32 = 64;
const WALKERS: u32 = 8;
const STEPS_PER_FRAME: usize = 40;
const CONFIG: Config<u64> = Config::new().workers(2).end(1000);
/// The walkers, and the message and the record that one event makes.
const PEAK_BUFFERS: u64 = WALKERS as u64 + 2;
const ARENA_BYTES: usize = CONFIG.demand(CELLS).peak_buffers(PEAK_BUFFERS).bytes::<Walk>() as usize;

/// Random walkers on a ring of cells. Each cell counts its visits, and outputs the count.
struct Walk;

impl Model for Walk {
    type Time = u64;
    type State = u32;
    type Message = ();
    type Output = u32;

    fn lp_count(&self) -> u32 {
        CELLS
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u32, ModelError> {
        if context.lp().0.is_multiple_of(CELLS / WALKERS) {
            context.schedule(0, ());
        }
        Ok(0)
    }

    fn handle(
        &self,
        visits: &mut u32,
        _: &(),
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        *visits += 1;
        context.emit(*visits);
        let stride = if context.rng().chance(0.5) { 1 } else { CELLS - 1 };
        context.send(LpId((context.lp().0 + stride) % CELLS), 1, ());
        Ok(())
    }
}

/// The application's picture of the simulation. It is never shown anything speculative.
struct Screen {
    time: u64,
    visits: [u32; CELLS as usize],
}

impl Host<Walk> for Screen {
    fn output(&mut self, moment: Moment<u64>, visits: u32) -> Result<(), OutputClosed> {
        self.time = moment.time;
        self.visits[moment.lp.index()] = visits;
        Ok(())
    }
}

impl Screen {
    fn draw(&self) {
        let shade = |&visits: &u32| [' ', '.', ':', '+', '#'][(visits as usize / 40).min(4)];
        println!("{:4} |{}|", self.time, self.visits.iter().map(shade).collect::<String>());
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut block = Block::<ARENA_BYTES>::new();
    let mut engine = Engine::new(&Walk, &CONFIG, block.bytes())?;
    let mut screen = Screen { time: 0, visits: [0; CELLS as usize] };

    let summary = loop {
        for _ in 0..STEPS_PER_FRAME {
            for worker in engine.workers() {
                let _: Step = worker.step(&mut screen);
            }
        }
        screen.draw();
        if let Some(result) = engine.result() {
            break result?;
        }
    };

    assert!(engine.states().eq(&screen.visits));
    assert_eq!(summary.counters.committed_events(), u64::from(WALKERS) * engine.end());
    Ok(())
}

#[test]
fn the_screen_ends_up_showing_the_final_states() {
    main().unwrap();
}
