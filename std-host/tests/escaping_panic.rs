//! A panic that no guard can hold ends the run.

use std::time::Duration;
use valleywarp::{Context, Init, LpId, Model, ModelError, Simulation};

/// A panic's payload that panics again, with another of its kind, when it is dropped.
struct Hydra(u32);

impl Drop for Hydra {
    fn drop(&mut self) {
        if let Some(heads) = self.0.checked_sub(1) {
            std::panic::panic_any(Hydra(heads));
        }
    }
}

impl Model for Hydra {
    type Time = u64;
    type State = ();
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Init<Self>) -> Result<(), ModelError> {
        context.schedule(1, ());
        Ok(())
    }

    fn handle(&self, _: &mut (), _: &(), context: &mut Context<Self>) -> Result<(), ModelError> {
        if context.lp() == LpId(1) { std::panic::panic_any(Hydra(2)) } else { Ok(()) }
    }
}

#[test]
fn a_panic_that_escapes_a_step_ends_the_run() {
    let (result, ended) = std::sync::mpsc::channel();
    std::thread::spawn(move || result.send(Simulation::new(&Hydra(0)).threads(2).run().is_err()));
    assert_eq!(ended.recv_timeout(Duration::from_secs(10)), Ok(true));
}
