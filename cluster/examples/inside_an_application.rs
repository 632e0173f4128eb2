//! A simulation on all ranks but the first of a program that uses MPI itself.
//!
//! ```sh
//! mpirun -np 3 target/debug/examples/inside_an_application
//! ```

use mpi::topology::Color;
use mpi::traits::{Communicator, Destination, Source};
use valleywarp::{Context, Init, LpId, Model, ModelError, Simulation};
use valleywarp_cluster::Mpi;

/// Tokens go round a ring, in which the last LP closes at time 50.
struct Ring;

impl Model for Ring {
    type Time = u64;
    type State = u64;
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        6
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u64, ModelError> {
        context.schedule(0, ());
        Ok(0)
    }

    fn handle(
        &self,
        visits: &mut u64,
        _: &(),
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        if context.lp() == LpId(5) && context.now() == 50 {
            return Err(ModelError::new("it is closed"));
        }
        *visits += 1;
        context.send(LpId((context.lp().0 + 1) % 6), 1, ());
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Serialized).ok_or("no MPI")?;
    let world = universe.world();
    let color = if world.rank() == 0 { Color::undefined() } else { Color::with_value(0) };
    let Some(ranks) = world.split_by_color(color) else { return Ok(()) };
    let mut link = Mpi::on_communicator(&ranks)?;

    // The program's own message waits, on the same communicator, while the runs go on.
    let next = ranks.process_at_rank((ranks.rank() + 1) % ranks.size());
    mpi::request::scope(|scope| -> Result<(), valleywarp::Error> {
        let sent = next.immediate_send(scope, &42u32);
        for end in [20, 100] {
            let simulation = Simulation::new(&Ring).threads(1).end(end);
            match simulation.start_node(&link.cluster(), &mut link)?.complete() {
                Ok(summary) => println!("{} events", summary.counters.committed_events()),
                Err(error) => println!("{error}"),
            }
        }
        println!("received {}", ranks.any_process().receive::<u32>().0);
        sent.wait();
        Ok(())
    })?;
    link.finalize();
    Ok(())
}
