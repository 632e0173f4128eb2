//! A preview leaves the run as it was, however it ends.

use crate::script::Script;
use std::panic::{AssertUnwindSafe, catch_unwind};
use valleywarp::cluster::{Cluster, Network};
use valleywarp::{Digest, Simulation};
use valleywarp_tests::Watchdog;

const END: f64 = 20.0;

/// Its `finish` changes what later events make of the state.
fn model() -> Script {
    let mut model = Script::wandering(8, |_, _| Ok(()));
    model.finish = Box::new(|state, _| {
        state.hash ^= 1;
        Ok(())
    });
    model
}

fn unbroken(model: &Script) -> Digest {
    Digest::of(&Simulation::new(model).sequential().end(END).run().unwrap().states).unwrap()
}

#[test]
fn a_run_goes_on_after_a_panic_in_the_closure() {
    let (_watchdog, model) = (Watchdog::start(), model());
    let mut run = Simulation::new(&model).threads(2).end(END).start().unwrap();
    run.advance_to(END / 2.0).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| run.preview(|_| panic!("planted")))).is_err());
    run.advance().unwrap();
    assert_eq!(Digest::of(&run.into_outcome().unwrap().states).unwrap(), unbroken(&model));
}

#[test]
fn so_does_one_on_nodes() {
    let (_watchdog, model) = (Watchdog::start(), model());
    let simulation = Simulation::new(&model).threads(1).end(END);
    let mut run =
        simulation.start_simulated_cluster(&Cluster::new(2), &Network::new(1, 0..=3)).unwrap();
    run.advance_to(END / 2.0).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| run.preview(|_| panic!("planted")))).is_err());
    run.advance_to(END).unwrap();
    run.finish().unwrap();
    assert_eq!(Digest::of(run.states().map(|(_, state)| state)).unwrap(), unbroken(&model));
}
