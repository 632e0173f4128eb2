//! A panic that no guard can hold ends the run.

use std::time::Duration;
use valleywarp::{Cause, Context, Init, LpId, Model, ModelError, Simulation};

/// A panic's payload that panics again, with another of its kind, when it is dropped.
struct PanicsOnDrop(u32);

impl Drop for PanicsOnDrop {
    fn drop(&mut self) {
        if let Some(left) = self.0.checked_sub(1) {
            std::panic::panic_any(PanicsOnDrop(left));
        }
    }
}

impl Model for PanicsOnDrop {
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
        if context.lp() == LpId(1) { std::panic::panic_any(PanicsOnDrop(2)) } else { Ok(()) }
    }
}

#[test]
fn a_panic_that_escapes_a_step_ends_the_run() {
    let (result, ended) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        result.send(Simulation::new(&PanicsOnDrop(0)).threads(2).run()).ok()
    });
    let error = ended.recv_timeout(Duration::from_secs(10)).expect("the run ends").unwrap_err();
    let cause = error.run_error().map(|error| &error.cause);
    assert_eq!(cause, Some(&Cause::Abandoned), "{error:?}");
}
