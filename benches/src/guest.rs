//! What a run costs beside its events: many small runs, broadcasts in the smallest arena, and nodes.
//!
//! ```sh
//! cargo run --release -p valleywarp-benches --bin guest -- small-runs   # or: broadcast, nodes
//! ```

use std::time::{Duration, Instant};
use valleywarp::cluster::{Cluster, Network};
use valleywarp::{Context, Demand, Error, Init, LpId, Model, ModelError, Simulation};

const PASSES: usize = 5;

#[derive(Clone, Copy)]
enum Traffic {
    /// Each LP starts one message, which goes from neighbour to neighbour.
    Ring,
    /// LP 0 sends to all, four times.
    Broadcasts,
}

struct Bench(Traffic, u32);

impl Model for Bench {
    type Time = u64;
    type State = u64;
    /// Whether the receiver passes it on.
    type Message = bool;
    type Output = ();

    fn lp_count(&self) -> u32 {
        self.1
    }

    fn init(&self, context: &mut Init<Self>) -> Result<u64, ModelError> {
        match (self.0, context.lp()) {
            (Traffic::Ring, _) => context.schedule(0, true),
            (Traffic::Broadcasts, LpId(0)) => {
                [5, 15, 25, 35].into_iter().for_each(|time| context.schedule(time, true))
            }
            (Traffic::Broadcasts, _) => {}
        }
        Ok(0)
    }

    fn handle(
        &self,
        count: &mut u64,
        &passes_on: &bool,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        *count += 1;
        match self.0 {
            Traffic::Ring => {
                let delay = 1 + context.rng().below(15);
                context.send(LpId((context.lp().0 + 1) % self.1), delay.into(), true);
            }
            Traffic::Broadcasts if passes_on => {
                (0..self.1).for_each(|lp| context.send(LpId(lp), 1, false))
            }
            Traffic::Broadcasts => {}
        }
        Ok(())
    }
}

fn median_time(
    passes: usize,
    mut run: impl FnMut() -> Result<(), Error>,
) -> Result<Duration, Error> {
    let timed = |_| {
        let started = Instant::now();
        run().map(|()| started.elapsed())
    };
    let mut times = (0..passes).map(timed).collect::<Result<Vec<_>, _>>()?;
    times.sort();
    Ok(times[passes / 2])
}

fn small_runs() -> Result<(), Error> {
    let simulation = || Simulation::new(&Bench(Traffic::Ring, 16)).end(500);
    let events = simulation().run()?.summary.counters.committed_events();
    let default = median_time(10_000, || simulation().run().map(drop))?;
    let sequential = median_time(10_000, || simulation().sequential().run().map(drop))?;
    let threads = median_time(100, || simulation().threads(2).run().map(drop))?;
    println!(
        "{events} events: no settings {default:.1?}, sequential {sequential:.1?}, 2 threads {threads:.1?}"
    );
    Ok(())
}

fn broadcast() -> Result<(), Error> {
    for lps in [10_000, 40_000, 250_000, 1_000_000] {
        let model = &Bench(Traffic::Broadcasts, lps);
        let peak = Simulation::new(model).sequential().run()?.summary.sequential_peak_buffers;
        let demand = Demand::new(lps).workers(2).peak_buffers(peak.unwrap_or_default());
        let tight =
            || Simulation::new(model).threads(2).memory_bytes(demand.bytes::<Bench>()).run();
        let sequential =
            median_time(PASSES, || Simulation::new(model).sequential().run().map(drop))?;
        let parallel = median_time(PASSES, || tight().map(drop))?;
        let (ratio, put_off) =
            (parallel.div_duration_f64(sequential), tight()?.summary.counters.starvations);
        println!(
            "{lps} LPs: sequential {sequential:.1?}, 2 threads {parallel:.1?} ({ratio:.1} times), put off {put_off} times"
        );
    }
    Ok(())
}

/// Linux alone says.
fn resident_kibibytes() -> Option<u32> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.split("VmRSS:").nth(1)?.split_whitespace().next()?.parse().ok()
}

fn nodes() -> Result<(), Error> {
    const LPS_PER_NODE: u32 = 1000;
    for nodes in [10, 100, 1000] {
        let (model, cluster) = (&Bench(Traffic::Ring, nodes * LPS_PER_NODE), Cluster::new(nodes));
        let (before, started) = (resident_kibibytes(), Instant::now());
        let simulation = Simulation::new(model).threads(1).end(200);
        let mut run = simulation.start_simulated_cluster(&cluster, &Network::new(1, 0..=4))?;
        let counters = run.complete()?.counters;
        let events = counters.committed_events() / u64::from(nodes);
        let (rounds, steps) = (counters.gvt_rounds, run.traffic().round_steps);
        let time = started.elapsed() / nodes;
        let memory =
            resident_kibibytes().zip(before).map_or(0, |(now, before)| (now - before) / nodes);
        println!(
            "{nodes} nodes, each: {events} events, {time:.1?}, {memory} KiB; {rounds} rounds of GVT in {steps} steps, efficiency {:.2}",
            counters.efficiency()
        );
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    match std::env::args().nth(1).as_deref() {
        Some("small-runs") => Ok(small_runs()?),
        Some("broadcast") => Ok(broadcast()?),
        Some("nodes") => Ok(nodes()?),
        _ => Err("name one of small-runs, broadcast and nodes".into()),
    }
}
