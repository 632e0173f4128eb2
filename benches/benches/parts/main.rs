//! The kernel's parts, one at a time: `cargo bench -p valleywarp-benches`.

mod gvt;
mod mail;
mod pools;
mod queues;
mod rollback;
mod valley;

use criterion::Criterion;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(30)
        .nresamples(10_000)
        .configure_from_args();
    for bench in
        [pools::bench, valley::bench, queues::bench, mail::bench, gvt::bench, rollback::bench]
    {
        bench(&mut criterion);
    }
    criterion.final_summary();
}

/// Only the pages that are touched cost memory.
fn block(mebibytes: usize) -> Box<[MaybeUninit<u8>]> {
    Box::new_uninit_slice(mebibytes << 20)
}

/// Calls `partner` over and over on a second thread while `measure` runs.
fn with_partner(mut partner: impl FnMut() + Send, measure: impl FnOnce()) {
    /// Also when `measure` panics.
    struct Dismiss<'f>(&'f AtomicBool);

    impl Drop for Dismiss<'_> {
        fn drop(&mut self) {
            // Relaxed: it publishes nothing.
            self.0.store(true, Ordering::Relaxed);
        }
    }

    let is_over = valleywarp_arena::CachePadded(AtomicBool::new(false));
    thread::scope(|scope| {
        let _dismiss = Dismiss(&is_over);
        scope.spawn(|| {
            // Relaxed: see `Dismiss`.
            while !is_over.load(Ordering::Relaxed) {
                partner();
            }
        });
        measure();
    });
}
