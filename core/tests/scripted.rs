//! Rare orders of steps, written out, so that no change to the explorer's seeds can lose them.
#![cfg(not(loom))]

use std::sync::atomic::{AtomicU32, Ordering};
use valleywarp_core::*;

/// LP 0 has a blocking I/O event at time 5, which fails.
#[derive(Default)]
struct FailingRead {
    reads: AtomicU32,
}

impl Model for FailingRead {
    type Time = u64;
    type State = ();
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Init<Self>) -> Result<(), ModelError> {
        if context.lp() == LpId(0) {
            context.send_blocking(LpId(0), 5, ());
        }
        Ok(())
    }

    fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) -> Result<(), ModelError> {
        Ok(())
    }

    fn blocking_io(&self, _: &(), _: &mut (), _: Moment<u64>) -> Result<(), ModelError> {
        // Relaxed: one thread steps all workers.
        self.reads.fetch_add(1, Ordering::Relaxed);
        Err(ModelError::new("no such file"))
    }
}

/// Asks to stop once it has seen GVT reach the event.
struct InterruptAtFive {
    gvt: u64,
}

impl Host<FailingRead> for InterruptAtFive {
    fn progress(&mut self, progress: &Progress<'_, u64>) {
        self.gvt = progress.gvt;
    }

    fn interrupt(&mut self) -> Option<Interrupt> {
        (self.gvt == 5).then_some(Interrupt::AtOnce)
    }
}

#[test]
fn a_failure_of_blocking_io_outlives_the_interrupt_that_overtakes_it() {
    let (model, mut block) = (FailingRead::default(), Block::<65_536>::new());
    let mut engine = Engine::new(&model, &Config::new().workers(2), block.bytes()).unwrap();
    let host = &mut InterruptAtFive { gvt: 0 };
    // The second worker is the first to learn GVT, and starts the next round. The first then
    // reports in that round, and runs the event, in one step.
    for _ in 0..100 {
        for index in [0, 1, 1] {
            let _ = engine.workers()[index].step(host);
        }
    }
    assert_eq!(engine.result().unwrap().unwrap().stop_reason, StopReason::Interrupted);
    assert_eq!(model.reads.load(Ordering::Relaxed), 1, "the interrupt came too early");

    let mut checkpoint = Vec::new();
    let sink = &mut |bytes: &[u8]| {
        checkpoint.extend(bytes);
        Ok(())
    };
    engine.save(&[], &mut [], sink).unwrap();

    engine.resume(u64::MAX).unwrap();
    let error = engine.run(&mut ()).unwrap_err();
    assert_eq!(error.to_string(), "LP 0 at time 5: no such file");
    assert_eq!(model.reads.load(Ordering::Relaxed), 1);
    drop(engine);

    // A restored run has to meet it too.
    let mut engine = Engine::new(&model, &Config::new().workers(2), block.bytes()).unwrap();
    engine.restore(&mut &checkpoint[..], Default::default(), &mut |_| true).unwrap();
    engine.resume(u64::MAX).unwrap();
    assert_eq!(engine.run(&mut ()), Err(error));
}
